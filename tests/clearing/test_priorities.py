"""The goals that a rule book may rank above the cost."""

from dataclasses import replace
from decimal import Decimal

import pytest

from czca.clearing.methods import clear
from czca.market.rules.rulebook import LimitRules
from czca.market.rules.rulebook_checks import rulebook_violations
from tests.support.cases import (
    AFRR,
    MFRR,
    accepted,
    bid,
    border,
    border_result,
    case,
    demand,
    prices,
    with_rules,
    worked,
)

A_FIFTH = LimitRules(scarcity_share=Decimal("0.2"))


def scarce(local_mw=40, local_price=20, demand_price=None):
    """DK2 needs 300 MW. The limit is 200 MW, and 400 MW in scarcity."""
    return case(
        [bid("local", "DK2", local_mw, local_price), bid("foreign", "SE4", 700, 5)],
        [demand("DK2", 300, price=demand_price), demand("SE4", 200)],
        border("SE4", "DK2", 2000),
        rules={"limit": A_FIFTH},
    )


def test_the_scarcity_share_gives_what_avoids_the_shortfall_and_not_what_is_cheaper():
    short = worked("09")
    result = clear(
        replace(
            with_rules(short, limit=A_FIFTH),
            bids=(short.bids[0], replace(short.bids[1], volume_mw=700)),
            energy_values=[replace(row, value=Decimal(0)) for row in short.energy_values],
        )
    )
    row = border_result(result)
    assert (row.limit_mw, row.allocated_mw, row.scarcity_mw, result.shortfall_cost) == (200, 260, 60, 0)
    assert prices(result) == {"DK2": 20, "SE4": 5}
    assert result.warnings[0].startswith("the scarcity share is used on SE4 to DK2: up to 60 MW")


def test_it_stays_unused_while_local_bids_can_cover_the_demand_however_dear():
    assert border_result(clear(scarce(100, 9_000))).allocated_mw == 200


def test_it_is_not_spared_by_buying_above_the_demands_price():
    assert accepted(clear(scarce(100, 90, demand_price=60))) == {"foreign": 500}


def test_an_indivisible_local_bid_is_bought_before_a_zone_goes_short():
    """Going short of the last 10 MW would cost less than that bid."""
    rows = [bid("local", "DK2", 100, 50, min_volume_mw=100), bid("foreign", "SE4", 700, 5)]
    result = clear(
        case(rows, demand("DK2", 210, price=100), border("SE4", "DK2", 2000), rules={"limit": A_FIFTH})
    )
    assert (accepted(result), result.shortfall_cost) == ({"local": 100, "foreign": 110}, 0)


def test_it_has_a_limit_of_its_own():
    result = clear(with_rules(scarce(), limit=LimitRules(scarcity_share=Decimal("0.11"))))
    assert (border_result(result).allocated_mw, sum(row.shortfall_mw for row in result.zones)) == (220, 40)


@pytest.mark.parametrize(
    ("order", "mw"),
    [((), {AFRR: 10, MFRR: 50}), ((AFRR,), {AFRR: 40, MFRR: 20}), ((MFRR,), {AFRR: 10, MFRR: 50})],
)
def test_products_take_czc_in_their_order_or_else_by_value(order, mw):
    """Of the 60 MW, aFRR wants 40 and saves 5 on each; mFRR wants 50 and saves 25."""
    rows = [
        row
        for product, need_mw, price in ((AFRR, 40, 10), (MFRR, 50, 30))
        for row in (
            demand("DK2", need_mw, product=product),
            bid(f"local {product}", "DK2", 100, price, product),
            bid(f"foreign {product}", "SE4", 100, 5, product),
        )
    ]
    result = clear(case(rows, border("SE4", "DK2", 600), rules={"limit": LimitRules(product_order=order)}))
    assert {row.product: row.allocated_mw for row in result.allocations} == mw


@pytest.mark.parametrize(("is_protected", "exported_mw"), [(False, 50), (True, 20)])
def test_a_zone_exports_its_local_minimum_only_if_allowed_and_with_a_warning(is_protected, exported_mw):
    result = clear(
        case(
            [bid("only", "SE4", 50, 5), demand("SE4", 50, min_local_mw=30, price=10), demand("DK2", 50)],
            border("SE4", "DK2", 1000),
            rules={"limit": LimitRules(protect_local_minimums=is_protected)},
        )
    )
    assert border_result(result).allocated_mw == exported_mw
    warning = "less than the local minimum is held in SE4, aFRR up: it lacks up to 30 MW"
    assert any(each.startswith(warning) for each in result.warnings) != is_protected


@pytest.mark.parametrize(
    ("limit", "why"),
    [
        (LimitRules(scarcity_share=Decimal("0.1")), "must be above the ordinary share"),
        (LimitRules(scarcity_share=Decimal(20)), "Write 0.2 for 20%"),
        (replace(A_FIFTH, product_order=(AFRR,)), "Keep one of the two"),
        (LimitRules(product_order=(AFRR, AFRR)), "listed twice"),
    ],
)
def test_senseless_priorities_are_refused(limit, why):
    (violation,) = rulebook_violations(replace(scarce().rules, limit=limit))
    assert why in violation
