"""The days on which a whole country is off work, by law or by custom†."""

import re
from collections import Counter
from datetime import date
from functools import cache

_CUSTOMARY_CATEGORIES = {"IE": "optional", "ME": "orthodox", "MK": "orthodox", "SE": "de_facto"}
"""Of the `holidays` package. Other countries' categories hold half days, or days of a minority."""
_CUSTOMARY_DATES = {"DK": ((6, 5), (12, 24), (12, 31)), "NO": ((12, 24),)}
"""Month and day, where no category holds just these."""
_REGIONAL_CATEGORIES = {"CH": ("public", "de_facto", "optional"), "ES": ("public",), "GB": ("public",)}
"""Here the regions make the law, and a day that over two thirds of them keep counts as national."""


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
