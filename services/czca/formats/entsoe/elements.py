"""Reading XML from outside: within limits, with entities and the network off, and errors that name a line."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from decimal import Decimal
from typing import Any

from czca.formats.problems import Problems, Source, closest
from czca.formats.tables.numbers import NumberReader
from czca.formats.tables.times import instant_with_offset
from czca.formats.text_files import as_it_looks, decode, file_error, marked_encoding
from czca.market.value_checks import quoted

MAX_XML_BYTES = 64 * 2**20
MAX_TAGS = 4_000_000
"""Opening tags, closing tags and attributes."""
MAX_DEPTH = 256
"""libxml2's own limit."""

_BROWSER_NOTE = r"This XML file does not appear to have any style information[^<]*"
_START = re.compile(rf"[\s\ufeff]*(?:{_BROWSER_NOTE})?(?=<[?!A-Za-z])(?:<\?xml\s[^>]*\?>)?")
_DECLARED = re.compile(
    rb"""\s*<\?xml[^>]*encoding\s*=\s*["']((?:iso-8859|windows|cp|latin|euc|gb|shift)[\w-]+)""", re.IGNORECASE
)
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")
_NUMBERS = NumberReader((), None)


class Violation(Exception):
    """What is wrong with one element."""

    def __init__(self, line: int | None, name: str, reason: str) -> None:
        super().__init__(reason)
        self.line, self.name, self.reason = line, name, reason


@contextmanager
def noting_violations(source: Source) -> Iterator[None]:
    """Note a violation that ends the reading of one series, and go on to the next."""
    try:
        yield
    except Violation as violation:
        source.refuse(violation.reason, violation.line, violation.name)


class Element:
    """An element whose children are found by their names, whatever the namespace. Methods raise Violation."""

    def __init__(self, node: Any) -> None:
        self.namespace, _, self.name = node.tag.lstrip("{").rpartition("}")
        self.line: int | None = node.sourceline
        self._children: dict[str, list[Any]] = {}
        for child in node:
            # Version 7.4 renamed every Measure_Unit.
            name = child.tag.rpartition("}")[2].replace("_Measurement_Unit", "_Measure_Unit")
            self._children.setdefault(name, []).append(child)

    def has(self, name: str) -> bool:
        return name in self._children

    def all(self, name: str) -> Iterator["Element"]:
        return map(Element, self._children.get(name, ()))

    def child(self, name: str) -> "Element":
        return Element(self._only(name))

    def text(self, name: str) -> str:
        if text := (self._only(name).text or "").strip():
            return text
        raise self.violation(name, "the element is empty. Give its value.")

    def optional(self, name: str) -> str | None:
        return ((self._only(name).text or "").strip() or None) if self.has(name) else None

    def number(self, name: str, places: int) -> Decimal:
        text = self.text(name)
        if not _DECIMAL.fullmatch(text) or len(text) > 100:
            raise self.violation(name, f"{quoted(text)} is not a number. Write it like 1234.5.")
        try:
            return _NUMBERS.decimal(Decimal(text), places)
        except ValueError as error:
            raise self.violation(name, str(error)) from None

    def time(self, name: str) -> datetime:
        try:
            return instant_with_offset(self.text(name))
        except ValueError as error:
            raise self.violation(name, str(error)) from None

    def expect(self, name: str, allowed: Collection[str], advice: str) -> None:
        """An optional code must be one of these."""
        if (code := self.optional(name)) and code not in allowed:
            raise self.violation(name, f"it is {quoted(code)}, not {' or '.join(allowed)}. {advice}")

    def refuse_misspelt(self, known: Collection[str]) -> None:
        """An optional element under a slightly wrong name would be passed over, and its meaning with it."""
        for name in self._children:
            if name not in known and (meant := closest(name, known, cutoff=0.9, by_prefix=False)):
                raise self.violation(name, f"the element is unknown. Did you mean {meant}?")

    def violation(self, name: str, reason: str) -> Violation:
        return Violation(self._children[name][-1].sourceline if self.has(name) else self.line, name, reason)

    def _only(self, name: str) -> Any:
        if not self.has(name):
            raise self.violation(name, f"the element is missing from this {self.name}. Add it.")
        if len(self._children[name]) > 1:
            raise self.violation(name, "the element is there twice. Keep one.")
        return self._children[name][0]


def is_xml(data: bytes) -> bool:
    return bool(_START.match(data[:2000].decode(marked_encoding(data) or "latin-1", errors="ignore")))


def parse(data: bytes, file: str, problems: Problems) -> Element:
    """The root of a file that `is_xml`. Raises CaseError."""
    if len(data) > MAX_XML_BYTES:
        raise file_error(
            file, f"it is larger than the limit of {MAX_XML_BYTES // 2**20} MB for XML. Split it."
        )
    if data.count(b"<") + data.count(b"=") > MAX_TAGS:
        raise file_error(file, f"it has more than the limit of {MAX_TAGS:,} tags and attributes. Split it.")
    text = _decoded(data, file, problems)
    if start := _START.match(text):
        text = "\n" * start[0].count("\n") + text[start.end() :]
    if (at := text.find("<!DOCTYPE")) >= 0:
        reason = "it has a DOCTYPE, as a web page does and no ENTSO-E document. Entities are never read."
        raise file_error(file, reason, text.count("\n", 0, at) + 1)
    from lxml import etree  # slow to import, and most cases have no XML

    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=False,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        return Element(etree.fromstring(text.encode(), parser))
    except etree.XMLSyntaxError as error:
        cause = " ".join(error.msg.split())[:200]
        reason = f"it is not well-formed XML: {cause}. Mend it, or fetch it again."
        if "depth" in cause:
            reason = f"its elements are nested deeper than the limit of {MAX_DEPTH}."
        raise file_error(file, reason, error.lineno) from None


def _decoded(data: bytes, file: str, problems: Problems) -> str:
    """An editor changes the encoding and leaves the declaration, so that counts only where bytes do not."""
    if declared := _DECLARED.match(data):
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(LookupError, UnicodeDecodeError):
                return as_it_looks(data.decode(encoding))
    return decode(data, file, problems)
