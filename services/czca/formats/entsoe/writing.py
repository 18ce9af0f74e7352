"""What all the documents that we write have in common. A node is a name, and a value or further nodes."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from lxml import etree

from czca.formats.entsoe.codes import CodingSchemeType, ContractType, ReasonCodeType, RoleType
from czca.market.periods import Period

Node = tuple[str, Any]
"""One whose value is None is left out."""

_LONGEST_ID = 60
_LONGEST_REASON = 512
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_NAMESPACE = "urn:iec62325.351:tc57wg16:"


class Eic(str):
    """A value that is written with its coding scheme."""


@dataclass(frozen=True, slots=True)
class Occasion:
    """What a set of documents is about, and when it was made."""

    key: str
    """The same for each revision of the same documents."""
    created_at: datetime
    revision: int = 1
    decided_at: datetime | None = None

    def document_id(self, *subject: str) -> str:
        return hashlib.sha256(repr((self.key, *map(str, subject))).encode()).hexdigest()[:32]


class Document(NamedTuple):
    file_name: str
    text: str


def document(title: Sequence[str], root: str, version: str, nodes: Sequence[Node]) -> Document:
    """The first node is the mRID, which ends the file's name."""
    namespace = _NAMESPACE + version
    element = etree.Element(f"{{{namespace}}}{root}", nsmap={None: namespace})
    _append(element, namespace, nodes)
    text = etree.tostring(element, encoding="UTF-8", xml_declaration=True, pretty_print=True).decode()
    words = (re.sub(r"[^A-Za-z0-9_-]", "_", word)[:30] for word in title)
    return Document(f"{'_'.join(words)}_{nodes[0][1][:16]}.xml", text)


def _append(parent: Any, namespace: str, nodes: Iterable[Node]) -> None:
    for name, value in nodes:
        if value is None:
            continue
        child = etree.SubElement(parent, f"{{{namespace}}}{name}")
        if isinstance(value, list):
            _append(child, namespace, value)
            continue
        child.text = f"{value:f}" if isinstance(value, Decimal) else str(value)
        if isinstance(value, Eic):
            child.set("codingScheme", CodingSchemeType.EIC.value)


def participant(side: str, code: str, role: RoleType | None) -> list[Node]:
    return [
        (f"{side}_MarketParticipant.mRID", Eic(code)),
        (f"{side}_MarketParticipant.marketRole.type", role),
    ]


def moment(instant: datetime | None) -> str | None:
    return None if instant is None else f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def interval(start: datetime, end: datetime) -> list[Node]:
    return [(name, f"{at.astimezone(UTC):%Y-%m-%dT%H:%MZ}") for name, at in (("start", start), ("end", end))]


def periods(period: Period, points: Mapping[int, list[Node]]) -> Iterator[Node]:
    """A Period for each unbroken run of MTUs, with a point at every position."""
    for _, run in groupby(enumerate(sorted(points)), key=lambda pair: pair[1] - pair[0]):
        mtus = [mtu for _, mtu in run]
        head: list[Node] = [
            ("timeInterval", interval(period.start_of(mtus[0]), period.start_of(mtus[-1] + 1))),
            ("resolution", f"PT{period.mtu_minutes}M"),
        ]
        listed = (("Point", [("position", position), *points[mtu]]) for position, mtu in enumerate(mtus, 1))
        yield "Period", [*head, *listed]


def contract_type(period: Period) -> ContractType:
    days = len(period.days)
    if days in (365, 366):
        return ContractType.YEARLY
    if 28 <= days <= 31:
        return ContractType.MONTHLY
    return {1: ContractType.DAILY, 7: ContractType.WEEKLY}.get(days, ContractType.LONG_TERM)


def identifier(text: str | None) -> str | None:
    """None for an id that the schemas have no room for. Cutting it could make it another's."""
    return text if text and len(text) <= _LONGEST_ID and not _NOT_XML.search(text) else None


def reasons(code: ReasonCodeType, text: str | None = None) -> list[Node]:
    """A long text goes on in further reasons. What XML cannot hold is written as an escape."""
    legal = _NOT_XML.sub(lambda match: f"\\u{ord(match[0]):04x}", text or "")
    pieces = [legal[at : at + _LONGEST_REASON] for at in range(0, len(legal), _LONGEST_REASON)]
    return [("Reason", [("code", code), ("text", piece or None)]) for piece in pieces or [""]]
