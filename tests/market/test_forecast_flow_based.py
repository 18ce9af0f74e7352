from dataclasses import replace
from decimal import Decimal

import pytest

from czca.market.forecast.make import make_forecast
from czca.market.forecast.outcome import MovedDay, Technique
from czca.market.inputs.rows import NetworkElement
from czca.market.rules.rulebook import ForecastRules, Method
from tests.support.cases import interval, number
from tests.support.forecasts import WEDNESDAY, before, de_at, spreads, values


def element(day, shadow_price, load=0.3, ram_mw=15, name="line", hours=(0, 24)):
    price = None if shadow_price is None else number(shadow_price)
    ptdf = {"DE_LU": number(load), "AT": number(0)}
    return NetworkElement(name, *interval(hours, day), number(ram_mw), ptdf, price)


def test_the_value_is_load_times_shadow_price_and_relief_earns_nothing():
    elements = [element(before(1), 12.34, load=0.1234), element(before(1), 40, load=-0.2, name="relieved")]
    forecast = make_forecast(de_at(spreads({before(1): 99}), network_elements=elements))
    assert set(values(forecast)) == {Decimal("1.522756")}
    assert forecast.bases[0].technique is Technique.SHADOW_PRICES


def test_the_delivery_days_own_shadow_prices_and_prices_change_no_forecast():
    def forecast(actual):
        elements = [element(before(1), 12), element(WEDNESDAY, actual, ram_mw=7)]
        return make_forecast(de_at(spreads({WEDNESDAY: actual}), network_elements=elements))

    assert forecast(1) == forecast(500)
    assert set(values(forecast(1))) == {Decimal("3.6")}


def test_without_earlier_elements_the_delivery_days_rows_state_the_reference_period():
    case = de_at(network_elements=[element(WEDNESDAY, 12)])
    assert set(values(make_forecast(case))) == {Decimal("3.6")}
    marked_up = replace(case.rules, forecast=ForecastRules(markup=number(1)))
    assert set(values(make_forecast(replace(case, rules=marked_up)))) == {Decimal("4.6")}


def test_results_that_are_too_old_do_not_let_the_delivery_days_shadow_prices_in():
    forecast = make_forecast(de_at(network_elements=[element(before(60), 1), element(WEDNESDAY, 12)]))
    assert forecast.values == ()
    assert "reference day 2024-03-12" in forecast.missing[0]


def test_margins_come_from_the_delivery_day_or_else_from_the_reference_day():
    elements = [element(before(1), 12, ram_mw=15), element(WEDNESDAY, None, ram_mw=7, hours=(0, 23))]
    forecast = make_forecast(de_at(network_elements=elements))
    assert [(e.start, e.end, e.ram_mw) for e in forecast.network_elements] == [
        (*interval((0, 23), WEDNESDAY), 7),
        (*interval((23, 24), WEDNESDAY), 15),
    ]
    assert forecast.margin_days == (MovedDay(WEDNESDAY, before(1)),)


def test_an_hour_takes_its_quarters_mean_value_and_their_tightest_margin():
    quarters = [
        element(before(1), 10 * (q % 4), 1, 20 - q % 4, hours=(q / 4, q / 4 + 0.25)) for q in range(96)
    ]
    forecast = make_forecast(de_at(network_elements=quarters))
    assert set(values(forecast)) == {15}
    assert [e.ram_mw for e in forecast.network_elements] == [17] * 24


def test_margins_without_shadow_prices_take_the_price_spread_with_a_warning():
    forecast = make_forecast(de_at(spreads({before(1): 5}), network_elements=[element(WEDNESDAY, None)]))
    assert set(values(forecast)) == {5}
    assert "no shadow prices" in forecast.warnings[0]


@pytest.mark.parametrize("method", [Method.MARKET_BASED, Method.CO_OPTIMISED])
def test_a_flow_based_grid_without_margins_is_missing_and_closed_both_ways(method):
    forecast = make_forecast(de_at(method=method, network_elements=[element(before(60), 1)]))
    for border in (("DE_LU", "AT"), ("AT", "DE_LU")):
        loaded = [(e.start, e.end, e.ram_mw) for e in forecast.network_elements if e.load(*border)]
        assert loaded == [(*interval((0, 24), WEDNESDAY), 0)]
    assert "no margins" in forecast.missing[-1]
