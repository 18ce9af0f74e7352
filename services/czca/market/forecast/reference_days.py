"""Which earlier days may stand for a delivery day (Core 7, Greece-Italy 9(3), Italy North 8(4))."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cache

from czca.market.periods import DAY, at_local, local_day
from czca.market.rules.rulebook import HolidayRules

_CUSTOMARY_CATEGORIES = {"IE": "optional", "ME": "orthodox", "MK": "orthodox", "SE": "de_facto"}
"""Of the `holidays` package. Other countries' categories hold half days, or days of a minority."""
_CUSTOMARY_DATES = {"DK": ((6, 5), (12, 24), (12, 31)), "NO": ((12, 24),)}
"""Month and day, where no category holds just these."""
_REGIONAL_CATEGORIES = {"CH": ("public", "de_facto", "optional"), "ES": ("public",), "GB": ("public",)}
"""Here the regions make the law, and a day that over two thirds of them keep counts as national."""
RESULTS_KNOWN_AT = time(13)
SUBSTITUTE_DAYS = 28
SATURDAY, SUNDAY = 5, 6


def national_holidays(zone: str, year: int) -> frozenset[date] | None:
    """None if the zone is of no known country."""
    # A zone's name starts with its country's code: SE4, IT_NORD, and DE_LU for Germany.
    country = re.match(r"[A-Z]{2}(?![A-Za-z])", zone)
    return _of_country(country[0], year) if country else None


@cache
def _of_country(country: str, year: int) -> frozenset[date] | None:
    import holidays  # slow to import, and many auctions need no calendar

    categories = {"public", _CUSTOMARY_CATEGORIES.get(country, "public")}
    try:
        calendar = holidays.country_holidays(country, years=year, language="en_US", categories=categories)
    except NotImplementedError:
        return None
    # Some calendars list every Sunday, as Swedish law does. Here a plain Sunday is a weekend day.
    days = {day for day, name in calendar.items() if name != "Sunday"}
    days.update(date(year, *month_and_day) for month_and_day in _CUSTOMARY_DATES.get(country, ()))
    if regional := _REGIONAL_CATEGORIES.get(country):
        kept = Counter(
            day
            for region in calendar.subdivisions
            for day in holidays.country_holidays(country, region, year, categories=regional)
        )
        days.update(day for day, regions in kept.items() if 3 * regions > 2 * len(calendar.subdivisions))
    return frozenset(days)


@dataclass(frozen=True, slots=True)
class KnownDays:
    """The days from which a reference day may come."""

    earliest: date
    latest: date

    @classmethod
    def at(cls, gate_closure: datetime, first_delivery_day: date) -> "KnownDays":
        """Results are known from 13:00 on the day before. A delivery day's never are, at any gate."""
        gate_day = local_day(gate_closure)
        latest = gate_day + DAY if gate_closure >= at_local(gate_day, RESULTS_KNOWN_AT) else gate_day
        return cls(
            min(gate_day, first_delivery_day) - SUBSTITUTE_DAYS * DAY, min(latest, first_delivery_day - DAY)
        )

    @classmethod
    def day_ahead(cls, delivery_day: date) -> "KnownDays":
        """For a gate on the morning before delivery."""
        return cls.at(at_local(delivery_day - DAY), delivery_day)


def days_back(latest: date, count: int) -> Iterator[date]:
    return (latest - n * DAY for n in range(count))


class Calendar:
    """A day is a holiday if it is one in any of the zones: nationally, or by the rule book's amendments."""

    def __init__(self, zones: Iterable[str], amendments: Sequence[HolidayRules] = ()) -> None:
        self._amendments = {
            zone: [each for each in amendments if each.applies_to(zone)] for zone in sorted(zones)
        }
        self._by_year: dict[int, set[date]] = {}

    def is_holiday(self, day: date) -> bool:
        if day.year not in self._by_year:
            self._by_year[day.year] = {d for zone in self._amendments for d in self._holidays(zone, day.year)}
        return day in self._by_year[day.year]

    def reference_days(self, delivery_day: date, known: KnownDays) -> list[date]:
        """The reference day, and then its substitutes."""
        days = days_back(known.latest, (known.latest - known.earliest).days + 1)
        if self.is_holiday(delivery_day):
            return [day for day in days if day.weekday() == SUNDAY or self.is_holiday(day)]
        if delivery_day.weekday() >= SATURDAY:
            return [day for day in days if day.weekday() >= SATURDAY]
        return [day for day in days if day.weekday() < SATURDAY and not self.is_holiday(day)]

    def warnings(self, year: int) -> list[str]:
        return [
            f"No national holidays are known for {zone}, so its reference days follow the weekdays alone."
            for zone, amendments in self._amendments.items()
            if national_holidays(zone, year) is None
            and not any(day.year == year for each in amendments for day in each.add)
        ]

    def _holidays(self, zone: str, year: int) -> set[date]:
        added = {day for each in self._amendments[zone] for day in each.add}
        removed = {day for each in self._amendments[zone] for day in each.remove}
        return (added | (national_holidays(zone, year) or set())) - removed
