from collections import Counter
from datetime import date

import holidays
import pytest

from czca.market.forecast.backtest import backtest
from czca.market.forecast.make import make_forecast
from czca.market.forecast.reference_days import Calendar, KnownDays, national_holidays
from czca.market.periods import Period
from czca.market.products import Border
from czca.market.rules.rulebook import HolidayRules
from czca.market.rules.rulebook_checks import rulebook_violations
from czca.market.zones import EIC_CODES
from tests.support.forecasts import WEDNESDAY, before, de_at, spreads, values

COUNTRIES = sorted({zone[:2] for zone in EIC_CODES})
BY_CUSTOM_IN_2026 = {
    "CH": "04-03 04-06 05-25 12-26",
    "DK": "06-05 12-24 12-31",
    "ES": "04-02",
    "GB": "04-06 08-31",
    "IE": "04-03",
    "ME": "01-06 01-07 01-08 04-10 04-13",
    "MK": "01-06 01-19 04-10 05-29 08-28",
    "NO": "12-24",
    "SE": "06-19 12-24 12-31",
}


def test_the_monday_after_midsummer_is_forecast_from_the_thursday_before():
    monday = date(2026, 6, 22)
    assert Calendar(["SE3", "SE4"]).reference_days(monday, KnownDays.day_ahead(monday))[0] == date(
        2026, 6, 18
    )


def test_each_country_has_its_public_holidays_and_just_these_by_custom():
    beyond = {}
    for country in COUNTRIES:
        public = holidays.country_holidays(country, years=2026)
        days = national_holidays(country, 2026)
        assert {day for day in public if day.weekday() < 6} <= days
        if more := sorted(days - set(public)):
            beyond[country] = " ".join(f"{day:%m-%d}" for day in more)
    assert beyond == BY_CUSTOM_IN_2026


def test_no_country_lacks_a_day_that_over_two_thirds_of_its_regions_keep():
    for country in COUNTRIES:
        regions = holidays.country_holidays(country).subdivisions
        kept = Counter(day for region in regions for day in holidays.country_holidays(country, region, 2025))
        wide = {day for day, count in kept.items() if 3 * count > 2 * len(regions) and day.weekday() < 6}
        assert wide <= national_holidays(country, 2025), country


def test_a_day_that_the_rule_book_adds_is_no_working_day_in_an_auction_or_a_backtest():
    prices = spreads({before(2): 7, before(1): 50, WEDNESDAY: 7})
    added = (HolidayRules(("AT",), add=(before(1),)),)
    assert set(values(make_forecast(de_at(prices)))) == {50}
    forecast = make_forecast(de_at(prices, rules={"holidays": added}))
    assert (set(values(forecast)), forecast.warnings) == ({7}, ())
    report = backtest(prices, [Border("DE_LU", "AT")], Period.of_days(WEDNESDAY, WEDNESDAY, 60), None, added)
    assert report.scores()["reference_day"].mae == 0


@pytest.mark.parametrize(("zones", "stays"), [((), False), (("AT",), True), (("AT", "DE_LU"), False)])
def test_a_removed_day_stays_a_holiday_if_the_other_side_keeps_it(zones, stays):
    may_day = date(2024, 5, 1)
    assert Calendar(["DE_LU", "AT"], [HolidayRules(zones, remove=(may_day,))]).is_holiday(may_day) == stays


def test_holidays_that_leave_no_working_day_leave_the_border_without_a_forecast():
    added = (HolidayRules(add=tuple(before(days) for days in range(1, 40))),)
    (missing,) = make_forecast(de_at(spreads({before(1): 5}), rules={"holidays": added})).missing
    assert "holidays leave none" in missing


@pytest.mark.parametrize(
    ("amendments", "why"),
    [
        ((HolidayRules(("FR",), add=(WEDNESDAY,)),), "FR is not among the zones"),
        ((HolidayRules(add=(WEDNESDAY,)), HolidayRules(("AT",), remove=(WEDNESDAY,))), "added and removed"),
    ],
)
def test_amendments_that_make_no_sense_are_refused(amendments, why):
    (violation,) = rulebook_violations(de_at(rules={"holidays": amendments}).rules)
    assert why in violation
