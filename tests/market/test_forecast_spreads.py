from dataclasses import replace
from datetime import date, time
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from czca.market.forecast.forecaster import history_days
from czca.market.forecast.history import actual_spreads
from czca.market.forecast.make import make_forecast
from czca.market.forecast.outcome import Technique
from czca.market.forecast.reference_days import Calendar, KnownDays
from czca.market.inputs.rows import Capacity, EnergyValue
from czca.market.periods import Period, at_local
from czca.market.products import Border
from czca.market.rules.rulebook import AdaptiveMarkup, BorderRules, ForecastRules, Method
from tests.support.cases import interval, number
from tests.support.forecasts import WEDNESDAY, before, day_prices, de_at, spreads, values

SPRING, AUTUMN = date(2024, 3, 31), date(2024, 10, 27)
EVERY_OPTION = ForecastRules(
    reference_weights=(number(0.3), number(0.2)),
    mean_weight=number(0.5),
    mean_days=35,
    carry_over_hours=8,
    factor=number(0.9),
    added_amount=number(-3),
    zero_spread_markup=number(0.1),
    adaptive_markup=AdaptiveMarkup(cap=number(20)),
)


def with_options(by_day, **options):
    return make_forecast(de_at(spreads(by_day), rules={"forecast": ForecastRules(**options)}))


def contributions(forecast):
    return {part.option: part.mean_value for part in forecast.bases[0].contributions}


@pytest.mark.parametrize(
    ("delivery", "reference"),
    [
        ("03-13", "03-12"),
        ("03-31", "03-30"),
        ("04-01", "03-31"),
        ("04-02", "03-28"),
        ("05-01", "04-28"),
        ("06-08", "06-02"),
        ("08-16", "08-14"),
    ],
)
def test_the_reference_day_is_the_latest_of_its_kind_on_either_side(delivery, reference):
    day = date.fromisoformat(f"2024-{delivery}")
    found = Calendar(["DE_LU", "AT"]).reference_days(day, KnownDays.day_ahead(day))
    assert str(found[0]) == f"2024-{reference}"


def test_a_plain_swedish_sunday_is_a_weekend_day_and_national_day_is_a_holiday():
    calendar = Calendar(["SE4", "DK2"])
    assert not calendar.is_holiday(date(2024, 6, 9))
    assert calendar.is_holiday(date(2024, 6, 6))


def test_a_zone_of_no_known_country_has_no_holidays_and_is_named():
    calendar = Calendar(["NORTH", "IT_NORD"])
    assert not calendar.is_holiday(date(2024, 5, 17))  # Norway's national day
    assert ["NORTH" in warning for warning in calendar.warnings(2024)] == [True]


def test_the_value_is_the_positive_spread_of_the_reference_day():
    prices = day_prices("DE_LU", before(1), 10) + day_prices("AT", before(1), range(24))
    forecast = make_forecast(de_at(prices))
    assert values(forecast) == [0] * 11 + list(range(1, 14))
    assert [(b.technique, b.reference_days) for b in forecast.bases] == [
        (Technique.PRICE_SPREAD, (before(1),))
    ]
    assert forecast.missing == forecast.warnings == ()


@pytest.mark.parametrize(
    ("gate_day", "clock", "value"),
    [(2, time(12, 59), 2), (2, time(13), 1), (1, time(23), 1), (-3, time(9), 1)],
)
def test_results_are_known_from_13_00_on_the_day_before_but_never_the_delivery_days(gate_day, clock, value):
    case = de_at(spreads({before(2): 2, before(1): 1, WEDNESDAY: 99}), gate=at_local(before(gate_day), clock))
    assert set(values(make_forecast(case))) == {value}


def test_an_incomplete_reference_day_gives_way_to_an_earlier_one_with_a_warning():
    prices = spreads({before(2): 7, before(1): [5] * 24})[:-1]
    forecast = make_forecast(de_at(prices))
    assert set(values(forecast)) == {7}
    (warning,) = forecast.warnings
    assert "2024-03-12 is missing or incomplete; 2024-03-11 is used" in warning


def test_without_any_whole_day_the_hours_that_have_capacity_are_enough():
    prices = [row for row in spreads({before(1): range(24)}) if row.zone == "DE_LU" or row.price == 10]
    capacity = [Capacity("DE_LU", "AT", *interval((10, 11), WEDNESDAY), number(100))]
    assert values(make_forecast(de_at(prices, capacity=capacity))) == [10]


def test_substitutes_reach_28_days_before_the_gate_and_then_the_border_is_missing():
    assert set(values(make_forecast(de_at(spreads({before(29): 4}))))) == {4}
    forecast = make_forecast(de_at(spreads({before(30): 4})))
    (missing,) = forecast.missing
    assert forecast.values == ()
    assert all(part in missing for part in ("DE_LU to AT", "reference day 2024-03-12", "supply"))


def test_a_border_without_capacity_needs_no_value():
    closed = [Capacity("DE_LU", "AT", *interval((0, 24), WEDNESDAY), number(0))]
    assert make_forecast(de_at(capacity=closed)).missing == ()


@pytest.mark.parametrize(
    ("reference", "hours", "delivery", "expected"),
    [
        (before(1, SPRING), 24, SPRING, [0, 1, 3, 4]),
        (SPRING, 23, date(2024, 4, 1), [0, 1, 1, 2]),
        (before(1, AUTUMN), 24, AUTUMN, [0, 1, 2, 2]),
        (AUTUMN, 25, date(2024, 11, 2), [0, 1, 2, 4]),
    ],
)
def test_hours_are_matched_by_clock_time(reference, hours, delivery, expected):
    assert values(make_forecast(de_at(spreads({reference: range(hours)}), delivery)))[:4] == expected


def test_an_hourly_price_holds_for_its_quarters():
    assert values(make_forecast(de_at(spreads({before(1): range(24)}), minutes=15)))[3:9] == [
        0,
        1,
        1,
        1,
        1,
        2,
    ]


def test_quarters_are_averaged_before_the_spread_is_taken():
    prices = spreads({before(1): [-10, 10, 10, 10.01] * 24}, minutes=15)
    assert set(values(make_forecast(de_at(prices)))) == {Decimal("5.0025")}


def test_an_auction_weeks_ahead_takes_the_latest_day_of_each_kind_before_its_gate():
    history = spreads({date(2024, 2, day): day for day in range(20, 30)})
    week = {"day": date(2024, 3, 11), "last_day": date(2024, 3, 17), "method": Method.ECONOMIC_EFFICIENCY}
    forecast = make_forecast(de_at(history, gate=at_local(date(2024, 2, 27), time(9)), **week))
    assert values(forecast)[::24] == [27] * 5 + [25] * 2


def test_supplied_values_replace_the_forecast_mtu_by_mtu_and_take_no_markup():
    supplied = [EnergyValue("DE_LU", "AT", *interval((1, 2), WEDNESDAY), number(50))]
    rules = {"forecast": ForecastRules(markup=number(1))}
    forecast = make_forecast(de_at(spreads({before(1): 5}), rules=rules, energy_values=supplied))
    assert values(forecast)[:3] == [6, 50, 6]
    assert [basis.technique for basis in forecast.bases] == [Technique.PRICE_SPREAD, Technique.SUPPLIED]


def test_reference_days_and_the_mean_are_weighted_and_each_part_is_published():
    forecast = with_options(
        {before(1): 10, before(2): 20, before(3): 60},
        reference_weights=(number(0.5), number(0.3)),
        mean_weight=number(0.2),
        mean_days=3,
        factor=number(2),
        added_amount=number(-4),
        markup=number(1),
    )
    assert set(values(forecast)) == {(5 + 6 + 6) * 2 - 4 + 1}
    assert forecast.bases[0].reference_days == (before(1), before(2))
    assert contributions(forecast) == {
        "reference_weights": 11,
        "mean_weight": 6,
        "factor": 17,
        "added_amount": -4,
        "never_negative": 0,
        "markup": 1,
    }


def test_a_short_history_spreads_the_weight_over_what_is_known_and_says_so():
    forecast = with_options({before(1): 10}, reference_weights=(number(0.4),) * 2, mean_weight=number(0.2))
    assert set(values(forecast)) == {10}
    assert len(forecast.warnings) == 2


def test_a_value_is_never_negative_and_a_zero_spread_has_its_own_markup():
    history = {before(1): [0, 2, 9] * 8}
    forecast = with_options(
        history, added_amount=number(-5), markup=number(1), zero_spread_markup=number(0.1)
    )
    assert values(forecast)[:3] == [Decimal("0.1"), 1, 5]


def test_a_border_direction_may_have_options_of_its_own():
    own = BorderRules("DE_LU", "AT", forecast=ForecastRules(factor=number(3)))
    rules = {"forecast": ForecastRules(markup=number(1)), "borders": (own,)}
    assert set(values(make_forecast(de_at(spreads({before(1): 5}), rules=rules)))) == {15}


def test_what_was_unusual_in_the_last_known_hour_is_carried_over_and_halves():
    history = {before(2): 0, before(1): [0] * 23 + [64]}  # 32 above that hour's mean
    first, second, third = values(with_options(history, mean_days=2, carry_over_hours=1))[:3]
    assert float(first) == pytest.approx(32 * 0.5**0.5, abs=1e-4)
    assert (float(second), float(third)) == pytest.approx((float(first) / 2, float(first) / 4), abs=1e-4)


def test_the_adaptive_markup_climbs_a_step_a_day_from_its_floor_to_its_cap():
    rules = {"forecast": ForecastRules(factor=number(0), adaptive_markup=AdaptiveMarkup())}
    history = spreads({before(n): 1000 if n <= 6 else 0 for n in range(100)})
    markups = [values(make_forecast(de_at(history, before(n), rules=rules)))[0] for n in range(6, -1, -1)]
    # The first dear day is 24 of 720 hours, and so among the 5% that are left out.
    assert markups == [1, 1, 2, 3, 4, 5, 5]


def test_the_adaptive_markup_settles_at_the_mean_under_forecast():
    history = {before(n): 10 for n in range(1, 100)}
    forecast = with_options(history, factor=number(0.75), adaptive_markup=AdaptiveMarkup())
    assert contributions(forecast)["adaptive_markup"] == Decimal("2.5")


@settings(max_examples=6)
@given(st.randoms(use_true_random=True))
def test_a_forecast_ignores_row_order_its_own_day_and_what_is_older_than_history_days(random):
    def history(days):
        return spreads({before(n): [random.randint(-20, 60) for _ in range(24)] for n in days})

    case = de_at(rules={"forecast": EVERY_OPTION})
    kept = history_days(case.rules) + 1  # the gate is on the day before
    known = history(range(1, kept + 1))
    forecast = make_forecast(replace(case, day_ahead_prices=tuple(known)))
    more = known + history([-1, 0, *range(kept + 1, kept + 20)])
    random.shuffle(more)
    assert make_forecast(replace(case, day_ahead_prices=tuple(more))) == forecast
    assert min(values(forecast)) >= 0
    assert abs(sum(contributions(forecast).values()) - sum(values(forecast)) / 24) < Decimal("0.00001")


def test_actual_spreads_are_each_mtus_own_even_in_the_repeated_hour():
    borders = [Border("DE_LU", "AT"), Border("AT", "DE_LU"), Border("AT", "CZ")]
    rows = actual_spreads(spreads({AUTUMN: range(25)}), borders, Period.of_days(AUTUMN, AUTUMN, 60))
    assert [row.value for row in rows] == [0] * 25 + list(range(25))
