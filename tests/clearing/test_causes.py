"""Why a bid or a border got no more, and what more CZC would have been worth."""

from dataclasses import replace
from decimal import Decimal

import pytest

from czca.clearing.methods import clear
from czca.formats.results.czc_values import czc_values
from czca.market.causes import cause_text, causes_in
from czca.market.inputs.rows import DayAheadPrice, NetworkElement
from czca.market.result import Reason
from czca.market.rules.rulebook import LimitRules, Method
from tests.support.cases import (
    band,
    bid,
    border,
    border_result,
    case,
    causes,
    demand,
    interval,
    with_rules,
    worked,
)
from tests.support.mixed_cases import mixed_case
from tests.support.random_cases import moved


def exchange(capacity_mw=1000, value=0, min_local_mw=0, **fields):
    rows = [bid("local", "DK2", 100, 20), bid("foreign", "SE4", 100, 5), demand("DK2", 50, min_local_mw)]
    return case(rows, border("SE4", "DK2", capacity_mw, value), **fields)


def test_a_bid_behind_a_full_border_is_told_so_and_keeps_its_reason():
    row = clear(worked("09")).bids[1]
    assert (row.cause, row.reason) == ("border_limit (SE4 to DK2)", Reason.NOT_NEEDED)


LINE = NetworkElement("line", *interval((0, 24)), Decimal(10), {"SE4": Decimal("0.5"), "DK2": Decimal(0)})
HELD_BACK = {
    "local_minimum (DK2)": exchange(min_local_mw=30),
    "exchange_limit (SE4 to DK2)": exchange(exchange_limits=[band("SE4", "DK2", 20)]),
    "network_element (line)": exchange(network_elements=[LINE]),
    "local_minimum (DK2); network_element (line)": exchange(min_local_mw=30, network_elements=[LINE]),
    "energy_value (SE4 to DK2)": exchange(value=16),
}


@pytest.mark.parametrize("cause", HELD_BACK)
def test_a_bid_and_its_border_name_all_that_binds(cause):
    result = clear(HELD_BACK[cause])
    assert causes(result)["foreign"] == border_result(result).cause == cause


def test_a_protected_local_minimum_is_what_keeps_an_export_back():
    rows = [bid("only", "SE4", 100, 5), demand("SE4", 80, 60, price=20), demand("DK2", 100)]
    protected = case(
        rows, border("SE4", "DK2", 1000), rules={"limit": LimitRules(protect_local_minimums=True)}
    )
    assert border_result(clear(protected)).cause == "local_minimum (SE4)"


def test_a_flow_based_energy_value_comes_with_the_element_that_makes_it():
    assert causes(clear(worked("13")))["b2"] == "energy_value (DE_LU to AT); network_element (line-1)"


def test_a_block_is_held_back_by_a_limit_if_one_hour_beyond_it_would_pay_for_both():
    rows = [bid("block", "SE4", 900, 5, hours=(10, 12)), bid("local", "DK2", 300, 30), demand("DK2", 200)]
    assert causes(clear(case(rows, border("SE4", "DK2", 1000))))["block"] == "border_limit (SE4 to DK2)"


def test_a_border_at_its_limit_needs_no_cause_and_one_that_is_not_needed_says_so():
    assert [border_result(clear(exchange(mw))).cause for mw in (300, 1000)] == [None, "no_gain"]


def test_a_border_whose_provider_is_sold_out_says_so():
    rows = [bid("foreign", "SE4", 20, 5), bid("local", "DK2", 100, 20), demand("DK2", 50)]
    assert border_result(clear(case(rows, border("SE4", "DK2", 1000)))).cause == "no_bids_left"


def local(*bids, need_mw=50, hours=(10, 11), price=None):
    return case(*bids, demand("DK2", need_mw, hours=hours, price=price))


CHEAP = bid("it", "DK2", 30, 4)
OWN_TERMS = {
    "price": local(bid("it", "DK2", 30, 9), bid("other", "DK2", 50, 5)),
    "demand_price": local(bid("it", "DK2", 30, 9), price=8),
    "not_needed": local(bid("it", "DK2", 80, 9)),
    "lost_to_block": local(CHEAP, bid("other", "DK2", 50, 6, hours=(10, 12)), hours=(10, 12)),
    "lost_to_minimum": local(CHEAP, bid("other", "DK2", 50, 6, min_volume_mw=50)),
    "lost_to_group": local(CHEAP, bid("other", "DK2", 50, 6, min_volume_mw=50, exclusive_group="g")),
    "minimum_volume": local(bid("it", "DK2", 200, 4, min_volume_mw=200), bid("other", "DK2", 50, 6)),
    "block": local(bid("it", "DK2", 50, 4, hours=(10, 12)), bid("other", "DK2", 50, 6)),
    "exclusive_group": local(
        replace(CHEAP, exclusive_group="g"), bid("big", "DK2", 50, 5, exclusive_group="g")
    ),
    "parent_rejected": local(
        replace(CHEAP, parent_bid_id="dear"), bid("dear", "DK2", 1, 900), bid("other", "DK2", 50, 6)
    ),
}


@pytest.mark.parametrize("cause", OWN_TERMS)
def test_a_bid_that_no_limit_holds_back_is_told_what_it_lost_to(cause):
    assert causes(clear(OWN_TERMS[cause]))["it"] == cause


def test_any_name_survives_in_a_cause():
    places = {"network_element": ["Vierraden (220 kV); N-1", "b"], "lottery": []}
    assert causes_in(cause_text(places)) == {"network_element": "Vierraden (220 kV); N-1, b", "lottery": ""}


EASED = {
    "border_limit": lambda c: replace(
        with_rules(
            c,
            limit=LimitRules(share=Decimal(1)),
            borders=tuple(
                replace(b, max_allocation_mw=None, basis_mw=None, new_interconnector_mw=Decimal(0))
                for b in c.rules.borders
            ),
        ),
        capacity=[replace(row, capacity_mw=Decimal(50_000)) for row in c.capacity],
    ),
    "network_element": lambda c: replace(
        c, network_elements=[replace(row, ram_mw=Decimal(50_000)) for row in c.network_elements]
    ),
    "local_minimum": lambda c: replace(c, demand=[replace(row, min_local_mw=0) for row in c.demand]),
    "exchange_limit": lambda c: replace(c, exchange_limits=()),
    "control_block": lambda c: with_rules(c, control_blocks=()),
    "sharing_band": lambda c: replace(c, sharing=[replace(row, max_mw=50_000) for row in c.sharing]),
}


NO_LIMIT_BINDS = {8, 31}


@pytest.mark.parametrize(
    "seed", [seed for seed in range(1, 36) if seed % 6 < 3 and seed not in NO_LIMIT_BINDS]
)
def test_easing_the_limits_that_a_cause_names_lowers_the_cost(seed):
    auction = mixed_case(seed)
    assert auction.rules.method is Method.MARKET_BASED
    result = clear(auction)
    named = {frozenset(causes_in(row.cause).keys() & EASED.keys()) for row in (*result.bids, *result.borders)}
    assert any(named)
    for limits in sorted(filter(None, named), key=sorted)[:4]:
        eased = auction
        for limit in limits:
            eased = EASED[limit](eased)
        assert clear(eased).cost < result.cost, limits


@pytest.mark.parametrize(("capacity_mw", "value", "saving"), [(300, 3, 15), (1000, 3, 0), (1000, 16, 15)])
def test_the_value_for_balancing_is_what_one_more_mw_would_save(capacity_mw, value, saving):
    assert border_result(clear(exchange(capacity_mw, value))).balancing_value == saving


def test_the_actual_value_for_energy_is_the_spread_or_else_comes_from_the_shadow_prices():
    actual = [DayAheadPrice(zone, *interval(), Decimal(price)) for zone, price in (("SE4", 30), ("DK2", 37))]
    grid = [*moved([replace(LINE, shadow_price=Decimal(2))], -1), replace(LINE, shadow_price=Decimal(9))]
    for elements, value in (((), 7), (grid, Decimal("4.5"))):
        auction = exchange(value=3, day_ahead_prices=actual, network_elements=elements)
        row = czc_values(auction, clear(auction))[10]
        assert (row.forecast_energy_value, row.actual_energy_value) == (3, value)
