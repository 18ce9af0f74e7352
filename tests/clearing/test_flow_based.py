"""Order books that are coupled over network elements, mostly on worked case 13.

There, line-1 has a margin of 450 MW. A MW from DE_LU loads it by 0.5 if it goes to AT, and by 0.2 to CZ.
"""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

import czca
from czca.clearing.methods import clear
from czca.market.inputs.rows import HeldCzc
from czca.market.rules.rulebook import DayAheadRules, EnergyForecast, ForecastRules, Method
from tests.support.cases import (
    allocated_mw,
    border_result,
    day_ahead_prices,
    interval,
    order,
    with_rules,
    worked,
)
from tests.support.random_cases import moved

CORE = worked("13")


def elements(result):
    return {row.element: (row.flow_mw, row.balancing_mw, row.shadow_price) for row in result.elements}


def with_margin(ram_mw, case=CORE):
    first, second = case.network_elements
    return replace(case, network_elements=(replace(first, ram_mw=Decimal(ram_mw)), second))


def test_energy_and_balancing_value_an_elements_margin_alike():
    result = clear(CORE)
    assert elements(result) == {"line-1": (380, 70, 70), "line-2": (200, 0, 0)}
    assert day_ahead_prices(result) == {"AT": 65, "CZ": 44, "DE_LU": 30}
    row = border_result(result, "DE_LU", "AT")
    assert (row.allocated_mw, row.balancing_value, row.energy_value) == (140, 35, 35)


def test_a_borders_capacity_gives_the_limit_and_does_not_hold_energy_back():
    narrow = replace(CORE, capacity=[replace(row, capacity_mw=Decimal(100)) for row in CORE.capacity])
    result = clear(narrow)
    assert allocated_mw(result.allocations, "DE_LU", "AT") == border_result(result, "DE_LU", "AT").limit_mw
    assert max(row.net_position_mw for row in result.day_ahead.zones) > 1000


@pytest.mark.parametrize("method", [Method.MARKET_BASED, Method.INVERTED, Method.ECONOMIC_EFFICIENCY])
def test_every_method_with_order_books_couples_them_over_the_elements(method):
    days = 14 if method is Method.ECONOMIC_EFFICIENCY else 1
    forecast = ForecastRules(energy=EnergyForecast.ORDER_BOOKS if method is Method.MARKET_BASED else None)
    case = replace(
        with_rules(CORE, method=method, forecast=forecast),
        gate_closure=CORE.period.start - timedelta(days=days // 2, hours=15),
        energy_orders=(*CORE.energy_orders, *moved(CORE.energy_orders, -days)),
        reference_bids=moved(CORE.bids, -days) if method.has_two_steps else (),
    )
    result = clear(case)
    assert allocated_mw(result.allocations, "DE_LU", "AT") == 140
    assert elements(result)["line-1"][:2] == (380, 70)


def test_without_a_coupling_an_auction_reports_the_margin_that_it_takes():
    result = clear(worked("11"))
    assert [(row.flow_mw, row.shadow_price) for row in result.elements] == [(None, None)] * 2
    assert max(row.balancing_mw for row in result.elements) == 15


def test_an_earlier_auctions_czc_has_its_margin_first():
    result = clear(replace(CORE, held_czc=(HeldCzc("DE_LU", "AT", *interval(), 100),)))
    assert allocated_mw(result.allocations, "DE_LU", "AT") == 40
    assert result.elements[0].ram_mw == 400


def test_a_negative_margin_forces_trade_that_relieves_it():
    result = clear(with_margin(-30))
    flow_mw, balancing_mw, _ = elements(result)["line-1"]
    assert flow_mw + balancing_mw == -30
    assert {row.zone: row.net_position_mw for row in result.day_ahead.zones}["AT"] > 0


def test_a_cap_on_one_zones_export_has_its_shadow_price():
    cap = replace(CORE.network_elements[0], ram_mw=Decimal(700), ptdf={"AT": 0, "CZ": 0, "DE_LU": Decimal(1)})
    result = clear(replace(CORE, network_elements=[cap], bids=CORE.bids[:1], capacity=()))
    assert elements(result) == {"line-1": (700, 0, 30)}


def test_margins_of_another_day_are_named_where_the_orders_are_the_actual_ones():
    (warning,) = clear(replace(CORE, network_elements=moved(CORE.network_elements, -1))).warnings
    assert "those of 2026-06-09 stand in" in warning


def test_a_grid_that_no_net_positions_fit_is_refused_with_its_elements():
    with pytest.raises(czca.CaseError, match=r"no net positions .* 'line-1' in 1 MTU from") as refused:
        clear(with_margin(-5000))
    assert "line-2" not in str(refused.value)


def test_an_mtu_with_orders_but_without_elements_is_not_a_copper_plate():
    later = order("later", "AT", "sell", 10, 5, hours=(11, 12))
    with pytest.raises(czca.CaseError, match="network elements"):
        clear(replace(CORE, energy_orders=(*CORE.energy_orders, later)))


def test_over_borders_the_elements_limit_only_balancing():
    result = clear(with_rules(with_margin(50), day_ahead=DayAheadRules()))
    assert elements(result)["line-1"] == (None, 50, None)
    assert sum(row.flow_mw for row in result.day_ahead.flows) == 1200


def test_the_gap_is_measured_against_the_balancing_market():
    result = clear(CORE)
    assert (result.balancing_cost, result.day_ahead_surplus) == (140 * 5 + 10 * 40, 560_000)
    assert result.market_size == 150 * 40
    assert replace(result, lower_bound=result.cost - 60).gap == pytest.approx(0.01)


def test_the_result_folder_keeps_the_elements_and_borders(tmp_path):
    czca.write_result(result := clear(CORE), tmp_path / "result")
    assert czca.read_result(tmp_path / "result", CORE) == result
