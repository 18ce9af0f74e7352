"""Numbers as people write them: with a decimal point or comma, and with or without thousands separators."""

import re
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property

from czca.formats.tables.cell_text import Cell
from czca.market.value_checks import quoted

_TOO_LARGE = Decimal(10) ** 18
_FLOAT_NOISE = Decimal("1e-9")
_NEARLY_WHOLE = Decimal("1e-6")
"""Of a volume that a frame or a workbook has worked out."""
_FINEST_PLACES = 6
_UNITS = [Decimal(1).scaleb(-places) for places in range(_FINEST_PLACES + 1)]

_PLAIN = re.compile(r"-?[0-9]{1,15}(?:\.(?:[0-9]{1,2}|[0-9]{4,15}))?|-?0\.[0-9]{3}")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WITH_MARK = {
    mark: re.compile(
        # One separator throughout, or the point in 1 000.125 could pass for another.
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([{group} '])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, group in (".,", ",.")
}
_LOOKALIKES = str.maketrans("\u2212\u2013\u202f\u2009\u2019", "--  '")
_EURO = re.compile(r"^(?:€|EUR) ?| ?(?:€|EUR)$")


class NumberReader:
    """Reads one file's numbers. What `1.500` means is settled by the other numbers of that file."""

    def __init__(self, cells: Iterable[Cell], delimiter: str | None) -> None:
        self._cells = cells
        self._comma_separated = delimiter == ","

    def decimal(self, cell: Cell, places: int) -> Decimal:
        """Cents and whole MW must be exact. Finer numbers are rounded to the six decimals that we keep."""
        value = cell if isinstance(cell, Decimal) else self._parse(cell, places)
        if value.is_nan():
            raise ValueError("NaN is not a number. Give one.")
        if not value.is_finite() or abs(value) >= _TOO_LARGE:
            raise ValueError(f"{quoted(cell)} is too large.")
        rounded = value.quantize(_UNITS[places], ROUND_HALF_UP)
        if rounded == value:
            return value + 0
        noise = _NEARLY_WHOLE if isinstance(cell, Decimal) and not places else _FLOAT_NOISE
        if places >= _FINEST_PLACES or abs(rounded - value) <= noise:
            return rounded + 0
        violation = f"has more than {places} decimals" if places else "is not a whole number"
        grouped = isinstance(cell, str) and _AMBIGUOUS.fullmatch(cell)
        raise ValueError(
            f"{quoted(cell)} {violation}. Round it{', or drop the separator' if grouped else ''}."
        )

    def _parse(self, cell: str, places: int) -> Decimal:
        if _PLAIN.fullmatch(cell):
            return Decimal(cell)
        text = _tidy(cell)
        marks = _possible_marks(text)
        if not marks:
            raise ValueError(f"{quoted(cell)} is not a number. Write it like 1234.5, converted to MW or EUR.")
        ambiguous = _AMBIGUOUS.fullmatch(text)
        mark = self._settle(text, ambiguous[1], places) if ambiguous else marks[0]
        return Decimal(re.sub(f"[^0-9eE+{mark}-]", "", text).replace(",", "."))

    def _settle(self, text: str, separator: str, places: int) -> str:
        if len(self._marks_in_use) == 1:
            return next(iter(self._marks_in_use))
        if self._comma_separated and not self._marks_in_use:
            # The clean form has a decimal point, but no reason to pad 1.5 to 1.500.
            clean_fraction = separator == "." and not text.endswith("0")
            if clean_fraction or (separator == "," and not places):
                return "."
        fraction = text.rstrip("0").rstrip(separator) if text.endswith("0") else text + "0"
        raise ValueError(
            f"{quoted(text)} can be read with a decimal mark or a thousands separator, and the rest of the "
            f"file does not settle which. Write {text.replace(separator, '')} or {fraction}."
        )

    @cached_property
    def _marks_in_use(self) -> set[str]:
        texts = {_tidy(cell) for cell in set(self._cells) if isinstance(cell, str)}
        return {marks[0] for marks in map(_possible_marks, texts) if len(marks) == 1}


def _tidy(cell: str) -> str:
    return _EURO.sub("", cell.translate(_LOOKALIKES).strip())


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, form in _WITH_MARK.items() if len(text) < 100 and form.fullmatch(text)]
