"""The limits on a single text, number or time. Each check gives the reason for a refusal, or None."""

import re
from datetime import UTC, datetime
from decimal import Decimal

from czca.market.periods import local_text

MAX_TEXT_LENGTH = 200
MAX_MW = 1_000_000
MAX_PRICE = 1_000_000
MAX_PERIOD_DAYS = 366
FIRST_YEAR, LAST_YEAR = 1990, 2199

_EARLIEST, _LATEST = datetime(FIRST_YEAR, 1, 1, tzinfo=UTC), datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC)
# Controls, line breaks, overrides of the writing direction, and what UTF-8 or XML cannot carry.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]")


def quoted(text: object) -> str:
    """A user's text as a message shows it: short, and with control characters spelt out."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def text_violation(text: str) -> str | None:
    if not text:
        return "it is empty. Give a name."
    if len(text) > MAX_TEXT_LENGTH:
        return f"{quoted(text)} has {len(text)} characters. Use at most {MAX_TEXT_LENGTH}."
    if not text.isprintable() and _UNPRINTABLE.search(text):  # the first test is the quick one
        return f"{quoted(text)} holds a control character. Remove it."
    if text != text.strip():
        return f"{quoted(text)} begins or ends with a space. Remove it."
    return None


def number_violation(
    value: Decimal | int, least: Decimal | int, most: Decimal | int, places: int
) -> str | None:
    if isinstance(value, Decimal) and not value.is_finite():
        return f"{value} is not a number."
    if value < least:
        return f"{value} is {'negative' if value < 0 <= least else 'too low'}. The least is {least}."
    if value > most:
        return f"{value} is above the limit of {most}."
    if value != round(value, places):
        return f"{value} has more than {places} decimals. Round it."
    return None


def year_violation(instant: datetime) -> str | None:
    if not _EARLIEST <= instant < _LATEST:
        return f"the year {instant.year} is not between {FIRST_YEAR} and {LAST_YEAR}."
    return None


def time_violation(instant: datetime, grid_minutes: int) -> str | None:
    if instant.utcoffset() is None:
        return f"{instant.isoformat()} has no UTC offset. Add one."
    if violation := year_violation(instant):
        return violation
    if (instant - _EARLIEST).total_seconds() % (grid_minutes * 60):
        shown = instant.isoformat() if instant.second or instant.microsecond else local_text(instant)
        return f"{shown} is off the grid of {grid_minutes}-minute market time units (MTU). Move it onto it."
    return None
