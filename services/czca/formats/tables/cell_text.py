"""Texts with a meaning of their own in a cell, and keeping users' text apart from them."""

from decimal import Decimal

Cell = str | Decimal
"""A workbook's numbers stay numbers, since they need no guess at a decimal mark."""

FAILED_FORMULA = "#VALUE!"
STRUCK_THROUGH = "#STRUCK!"

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_BLANKS = frozenset({"", "-", "\u2013", "n/e", "n/a", "na", "nan", "null", "none"})
_LONGEST_BLANK = max(map(len, _BLANKS))
_ERRORS = frozenset({FAILED_FORMULA, "#N/A", "#REF!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"})


def is_blank(cell: Cell) -> bool:
    """Empty, or what platforms, databases and data frames write for no value."""
    return isinstance(cell, str) and cell.lower() in _BLANKS


def why_no_value(cell: Cell) -> str | None:
    """Of a cell that is filled, but must not be read."""
    if cell == STRUCK_THROUGH:
        return "the cell is struck through. Delete its row, or remove the stroke if the row holds."
    return "the cell's formula failed, or was never calculated. Give its value." if cell in _ERRORS else None


def escape(text: str) -> str:
    """A leading apostrophe keeps `=1+1` from being run, and a group named `none` from vanishing."""
    if len(text) > _LONGEST_BLANK and text[0].isalnum():  # as nearly every id is
        return text
    bare = text.lstrip("'")
    special = bare.startswith(_FORMULA_STARTS) or why_no_value(bare) or (bare and is_blank(bare))
    return "'" + text if special else text


def unescape(cell: Cell) -> str:
    text = str(cell)
    return text[1:] if text.startswith("'") and escape(text[1:]) == text else text
