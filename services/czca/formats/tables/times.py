"""Times as people write them. Without an offset, a time is Central European."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from czca.formats.tables.cell_text import Cell
from czca.market.periods import CET, HOUR
from czca.market.value_checks import FIRST_YEAR, LAST_YEAR, quoted

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH_NUMBERS = {spelling: n for n, name in enumerate(_MONTHS, 1) for spelling in (name, name[:3])}
_NAMED_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "cest": 2, "mesz": 2, "eest": 3, "west": 1}
MARKET_CLOCK = "cet"
_HOURS_AHEAD = {MARKET_CLOCK: 0, "mez": 0, "eet": 1, "wet": -1}
"""Of market time. Europe's clocks all change at the same moment."""
_CLOCK_IN_HEADING = re.compile(
    r"(?:^|[\s_(\[]|(?=utc)|(?-i:(?<=[a-z])(?=[A-Z])))(?:in )?(utc|gmt|cet|mez|eet|wet)"
    r"(?:[/_](?:cest|mesz|eest|west))?[)\]]?$|^(utc|cet|eet)(?:[ _]|(?=time|date))",
    re.IGNORECASE,
)
_SAME_CLOCKS = {"gmt": "utc", "mez": "cet", "mesz": "cet", "cest": "cet", "eest": "eet"}
_CLOCKS_BY_OFFSETS = {(0, 0): "utc", (0, 1): "wet", (1, 2): MARKET_CLOCK, (2, 3): "eet"}
"""In winter and in summer."""
_DASH = re.compile(r"\s[-\u2013]\s")

_DATES = [
    r"(?P<year>\d{4})(?P<by>[-/.])(?P<month>\d\d?)(?P=by)(?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
    r"(?P<first>\d\d?)(?P<by>[-/])(?P<second>\d\d?)(?P=by)(?P<year>\d{4}|\d\d)",
    r"(?P<day>\d\d?)\.?[- ](?P<month>[a-z]{3,9})\.?[- ](?P<year>\d{4}|\d\d)",
    r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
]
_CLOCK = (
    r"(?:(?:t|,? )(?P<hour>\d\d?)[:.]?(?P<minute>\d\d)(?::?(?P<seconds>\d\d(?:[.,]\d{1,9})?))?"
    r" ?(?P<half>[ap]m)?"
    r" ?\(?(?:(?:utc|gmt)?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
    r"|(?P<zone>[a-z]{1,4}))?\)?)?"
)
_FORMS = [re.compile(form + _CLOCK, re.ASCII) for form in _DATES]


class Unsettled(NamedTuple):
    """A clock time in the hour that autumn repeats or spring lacks. Only its row or series can place it."""

    clock: datetime
    """In market time."""
    repeated: bool
    hours_ahead: int = 0
    """Of the clock by which it was written."""

    @property
    def written(self) -> datetime:
        return self.clock + self.hours_ahead * HOUR

    @property
    def instants(self) -> tuple[datetime, datetime]:
        """In autumn, as summer time and then as winter time."""
        first, second = (self.clock.replace(tzinfo=CET, fold=fold).astimezone(UTC) for fold in (0, 1))
        return first, second

    @property
    def reason(self) -> str:
        time, (one, two, three) = f"{self.written:%Y-%m-%d %H:%M}", (n + self.hours_ahead for n in (1, 2, 3))
        if self.repeated:
            return f"{time} happens twice that night. Add the offset: +0{two}:00 or +0{one}:00."
        return f"{time} does not exist: the clocks go from 0{two}:00 to 0{three}:00 that night."


def from_clock(clock: datetime) -> datetime | Unsettled:
    """The instant of a Central European clock time."""
    first, second = Unsettled(clock, True).instants
    return first if first == second else Unsettled(clock, repeated=first < second)


def typed_time(text: str) -> datetime:
    """A flag's or a form's ISO 8601 time. Without an offset, Central European time. Raises ValueError."""
    try:
        written = datetime.fromisoformat(text).replace(microsecond=0)
        time = written.astimezone(UTC) if written.tzinfo else from_clock(written)
    except (ValueError, OverflowError):
        raise ValueError("write the day and time like 2026-03-10T10:00.") from None
    if isinstance(time, Unsettled):
        raise ValueError(time.reason)
    return time


def split_clock(heading: str) -> tuple[str, str | None]:
    """A heading such as `start (UTC)` without its time zone, and that zone if it names one."""
    if match := _CLOCK_IN_HEADING.search(heading):
        return _CLOCK_IN_HEADING.sub("", heading).strip(), clock_named(match[1] or match[2])
    return heading, None


def clock_named(text: str) -> str | None:
    """The time zone that a text such as `CET/CEST` or `Europe/Helsinki` names, if we can read times in it."""
    if re.fullmatch(r"(?:Europe|Etc)/[A-Za-z_]{1,30}", text):
        with suppress(ZoneInfoNotFoundError, ValueError):
            winter, summer = (datetime(2026, month, 1, tzinfo=ZoneInfo(text)).utcoffset() for month in (1, 7))
            return _CLOCKS_BY_OFFSETS.get(((winter or timedelta()) // HOUR, (summer or timedelta()) // HOUR))
    name = re.sub("/(?:cest|mesz|eest|west)$", "", text.lower())
    name = _SAME_CLOCKS.get(name, name)
    return name if name in _CLOCKS_BY_OFFSETS.values() else None


def split_interval(text: str) -> list[str]:
    """The start and the end, of a cell that has both."""
    return _DASH.split(text, maxsplit=1)


def instant_with_offset(text: str) -> datetime:
    """An ISO 8601 time that leaves nothing to settle, as XML has them."""
    with suppress(ValueError):
        instant = datetime.fromisoformat(text)
        if instant.tzinfo and FIRST_YEAR <= instant.year <= LAST_YEAR:
            return instant.astimezone(UTC)
    years = f"between {FIRST_YEAR} and {LAST_YEAR}"
    raise ValueError(f"{quoted(text)} is not a time in UTC {years}. Write it like 2026-06-10T08:00Z.")


def is_time(cell: Cell) -> bool:
    return _parts(cell) is not None


def unix_time(text: str) -> datetime | None:
    """In seconds or milliseconds. Such a column is never read, but it can contradict another."""
    match = re.fullmatch(r"([12][0-9]{9})(?:000)?", text)
    return datetime.fromtimestamp(int(match[1]), UTC) if match else None


def names_its_clock(cell: Cell) -> bool:
    return bool({"sign", "zone"} & (_parts(split_interval(str(cell))[0]) or {}).keys())


class TimeReader:
    """Reads one file's times. What `03/04/2026` means is settled by its other dates or the delivery days."""

    def __init__(self, cells: Iterable[Cell], delivery_days: Sequence[date], day_first: bool = False) -> None:
        """`day_first` says that the file's publisher writes it so."""
        self._published_day_first = day_first
        self._cells = cells
        self._delivery_days = delivery_days

    def time(self, cell: Cell, clock: str = MARKET_CLOCK) -> datetime | Unsettled:
        """`clock` is the time zone of a cell that names none."""
        parts = _parts(cell)
        if parts is None:
            raise ValueError(f"{quoted(cell)} is not a date and time. Write it like 2026-06-10T10:00+02:00.")
        day_first = True
        if "first" in parts and len(_readings(parts)) > 1 and int(parts["first"]) != int(parts["second"]):
            if self._day_first is None:
                one, other = _readings(parts).values()
                either = f"{quoted(cell)} can be {one:%d %B} or {other:%d %B}"
                raise ValueError(f"{either}, and nothing here settles which. Write {one} or {other}.")
            day_first = self._day_first
        elif "first" in parts:
            day_first = next(iter(_readings(parts)), True)
        try:
            return _instant(_day(parts, day_first), parts, clock)
        except (ValueError, KeyError):
            years = f"between {FIRST_YEAR} and {LAST_YEAR}"
            raise ValueError(f"{quoted(cell)} is not a real date and time {years}, in CET or UTC.") from None

    @cached_property
    def _day_first(self) -> bool | None:
        found = (_parts(cell) for cell in set(self._cells))
        readings = [_readings(parts) for parts in found if parts and "first" in parts]
        proven = {order for reading in readings if len(reading) == 1 for order in reading}
        if self._published_day_first and not proven:
            return True
        if proven or not self._delivery_days:
            return proven.pop() if len(proven) == 1 else None
        last = self._delivery_days[-1] + timedelta(days=1)
        for history_days in (0, 28):
            first = self._delivery_days[0] - timedelta(days=history_days)
            near = [o for o in (True, False) if all(first <= days[o] <= last for days in readings if days)]
            if len(near) == 1:
                return near[0]
        return None


def _parts(cell: Cell) -> dict[str, str] | None:
    text = " ".join(str(cell).lower().split())
    for form in _FORMS:
        if match := form.fullmatch(text):
            return {name: part for name, part in match.groupdict().items() if part}
    return None


def _readings(parts: dict[str, str]) -> dict[bool, date]:
    """The dates that exist, by whether the day comes first."""
    days = {}
    for day_first in (True, False):
        with suppress(ValueError):
            days[day_first] = _day(parts, day_first)
    return days


def _day(parts: dict[str, str], day_first: bool) -> date:
    names = ("day", "month") if "day" in parts else ("first", "second") if day_first else ("second", "first")
    day, month = (parts[name] for name in names)
    year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(year)
    return date(year, _MONTH_NUMBERS.get(month) or int(month), int(day))


def _instant(day: date, parts: dict[str, str], default_zone: str) -> datetime | Unsettled:
    hour, minute = int(parts.get("hour", 0)), int(parts.get("minute", 0))
    seconds = float(parts.get("seconds", "0").replace(",", "."))
    if (
        minute > 59
        or seconds >= 60
        or (hour, minute, seconds) > (24, 0, 0)
        or ("half" in parts and hour > 12)
    ):
        raise ValueError(hour)
    if "half" in parts:
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    clock = datetime.combine(day, time()) + timedelta(hours=hour, minutes=minute, seconds=seconds)
    if "sign" in parts:
        offset = timedelta(hours=int(parts["hours"]), minutes=int(parts.get("minutes", 0)))
        offset = -offset if parts["sign"] == "-" else offset
    elif (zone := parts.get("zone", default_zone)) in _HOURS_AHEAD:
        local = from_clock(clock - _HOURS_AHEAD[zone] * HOUR)
        if not isinstance(local, Unsettled):
            return local
        # People write CET all year for market time; in the repeated hour it means winter time.
        winter = local.repeated and "zone" in parts
        return local.instants[1] if winter else local._replace(hours_ahead=_HOURS_AHEAD[zone])
    else:
        offset = _NAMED_OFFSETS[zone] * HOUR
    return clock.replace(tzinfo=timezone(offset)).astimezone(UTC)
