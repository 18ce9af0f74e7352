"""Worked cases for the two-step methods, as shown in docs/explanation/two-steps.md.

SE4 sells energy at 30 and DK2 at 40, so each MW of the 1,000 MW border is worth 10 to energy. DK2 needs
80 MW of aFRR, which costs 25 there and 5 in SE4: every MW that SE4 offers is worth importing.
Without CZC for balancing, DK2's load of 1,500 MW at 100 gives a day-ahead cost of
1,000 x 30 + 500 x 40 - 1,500 x 100 = -100,000.
"""

from datetime import timedelta
from decimal import Decimal

import pytest

from czca.clearing.methods import clear
from czca.market.rules.rulebook import BorderRules, LimitRules, Method
from tests.support.cases import (
    DAY,
    accepted,
    allocated_mw,
    bid,
    border,
    case,
    demand,
    long_blocks,
    order,
    prices,
)

TWO_STEPS = [Method.INVERTED, Method.ECONOMIC_EFFICIENCY]
YESTERDAY = DAY - timedelta(days=1)


def offers(foreign_mw, day=DAY):
    return [bid("local", "DK2", 80, 25, day=day), bid("foreign", "SE4", foreign_mw, 5, day=day)]


def worked(method, forecast_mw, actual_mw, **rules):
    day = YESTERDAY if method is Method.ECONOMIC_EFFICIENCY else DAY
    return case(
        offers(actual_mw),
        demand("DK2", 80),
        border("SE4", "DK2", 1000, None, hours=(10, 11)),
        order("hydro", "SE4", "sell", 2000, 30, day=day),
        order("gas", "DK2", "sell", 2000, 40, day=day),
        order("load", "DK2", "buy", 1500, 100, day=day),
        reference_bids=offers(forecast_mw, YESTERDAY),
        method=method,
        rules={"limit": LimitRules(share=Decimal("0.1"))} | rules,
    )


def provisional_and_firm_mw(result):
    return allocated_mw(result.provisional, "SE4", "DK2"), allocated_mw(result.allocations, "SE4", "DK2")


@pytest.mark.parametrize("method", TWO_STEPS)
def test_a_right_forecast_is_used_in_full(method):
    result = clear(worked(method, forecast_mw=50, actual_mw=50))
    assert provisional_and_firm_mw(result) == (50, 50)
    assert result.provisional[0].energy_value == 10
    assert prices(result) == {"DK2": 25, "SE4": 5}
    assert result.cost == 50 * 5 + 30 * 25 + 50 * 10 - 100_000


@pytest.mark.parametrize(
    ("method", "lost_to_energy_mw"), [(Method.INVERTED, 70), (Method.ECONOMIC_EFFICIENCY, 50)]
)
def test_a_forecast_too_high_returns_czc(method, lost_to_energy_mw):
    """Only economic efficiency returns it in time for the day-ahead market."""
    result = clear(worked(method, forecast_mw=70, actual_mw=50))
    assert provisional_and_firm_mw(result) == (70, 50)
    assert prices(result) == {"DK2": 25, "SE4": 25}
    assert result.cost == 50 * 5 + 30 * 25 + lost_to_energy_mw * 10 - 100_000


@pytest.mark.parametrize("method", TWO_STEPS)
def test_a_forecast_too_low_binds(method):
    result = clear(worked(method, forecast_mw=20, actual_mw=50))
    assert provisional_and_firm_mw(result) == (20, 20)
    assert accepted(result) == {"local": 60, "foreign": 20}
    assert prices(result) == {"DK2": 25, "SE4": 5}
    assert result.cost == 20 * 5 + 60 * 25 + 20 * 10 - 100_000


@pytest.mark.parametrize("method", TWO_STEPS)
@pytest.mark.parametrize(("activation_value", "expected_mw"), [(2, 0), (3, 50), (500, 50)])
def test_an_activation_value_lowers_the_weight_of_czc_but_not_below_zero(
    method, activation_value, expected_mw
):
    """Importing saves 20, against 10 for energy and a threshold of 12."""
    rule = BorderRules("SE4", "DK2", threshold=Decimal(12), activation_value=Decimal(activation_value))
    result = clear(worked(method, 50, 50, borders=(rule,)))
    assert provisional_and_firm_mw(result) == (expected_mw, expected_mw)
    assert result.day_ahead.flows[0].flow_mw == 1000 - expected_mw


def test_economic_efficiency_buys_a_week_long_block():
    result = clear(long_blocks(7))
    assert accepted(result) == {"local": 30, "foreign": 50}  # the limit is 5% of 1,000 MW
    assert provisional_and_firm_mw(result) == (50 * 168, 50 * 168)
    assert result.cost == 168 * (50 * 5 + 30 * 25 + 50 * 10 - 100_000)


@pytest.mark.slow
def test_economic_efficiency_buys_a_month_through_its_clock_change():
    """October has 745 hours, and each bid is a block over all of them."""
    result = clear(long_blocks(31))
    assert provisional_and_firm_mw(result) == (50 * 745, 50 * 745)
    assert {(row.zone, row.price) for row in result.zones} == {("DK2", 25), ("SE4", 5)}
    assert result.cost == 745 * (50 * 5 + 30 * 25 + 50 * 10 - 100_000)
