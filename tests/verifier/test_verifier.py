"""Each test spoils a right result in one way, and expects the violation that names it."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest

from czca.clearing.methods import allocate, clear, fall_back
from czca.market.auction import build_auction
from czca.market.forecast.make import make_forecast
from czca.market.inputs.rows import NetworkElement
from czca.market.products import Product
from czca.market.result import Reason, Status
from czca.market.rules.rulebook import (
    BorderRules,
    ControlBlock,
    LimitRules,
    Method,
    Pricing,
    SubstitutionRule,
)
from czca.verifier import check_first_step, check_result
from tests.support.cases import (
    AFRR,
    DOWN,
    MFRR,
    band,
    bid,
    border,
    case,
    demand,
    interval,
    lottery_ticket,
    order,
)

TEN, ELEVEN = interval()


def auction_of(a_case):
    return build_auction(a_case, make_forecast(a_case))


def violations(a_case, result):
    return check_result(auction_of(a_case), result)


def assert_violation(a_case, result, words):
    found = violations(a_case, result)
    assert any(words in violation for violation in found), found


def edit(holder, table, where, **changes):
    """Changes the rows of a table that match."""
    rows = getattr(holder, table)
    chosen = [row for row in rows if all(getattr(row, name) == value for name, value in where.items())]
    assert chosen
    return replace(holder, **{table: tuple(replace(r, **changes) if r in chosen else r for r in rows)})


def priced(result, zone, price, start=TEN, **where):
    return edit(result, "zones", {"zone": zone, "start": start, **where}, price=Decimal(price))


def at_a_gap(result):
    return replace(result, status=Status.FEASIBLE)


def exchange(capacity_mw=500, value=3, needs=None, more=(), **fields):
    """DK2 needs 80 MW. It imports 50 MW at 5, which is the limit, and buys 30 MW at 20."""
    return case(
        bid("local", "DK2", 100, 20),
        bid("foreign", "SE4", 100, 5),
        needs or demand("DK2", 80),
        border("SE4", "DK2", capacity_mw, value),
        *more,
        **fields,
    )


def at_home(*bids, needs=None, **fields):
    return case(*bids, needs or demand("DK2", 10), **fields)


@pytest.fixture(scope="module")
def right():
    return clear(exchange())


# Rows that make no sense


@pytest.mark.parametrize(
    ("table", "changes", "words"),
    [
        ("bids", {"bid_id": "ghost"}, "'ghost' of 'DK2-bsp': it is not in the auction"),
        ("bids", {"bsp": "other"}, "it has no result"),
        ("bids", {"accepted_mw": -1}, "accepted_mw is negative"),
        ("bids", {"accepted_mw": Decimal("1.5")}, "not a whole number"),
        ("bids", {"remuneration": Decimal("NaN")}, "not a usable number"),
        ("allocations", {"to_zone": "NO2"}, "a zone that is not in the auction"),
        ("allocations", {"to_zone": "SE4"}, "joins a zone to itself"),
        ("allocations", {"start": TEN + timedelta(minutes=7)}, "whole MTUs"),
        ("allocations", {"start": datetime.min.replace(tzinfo=UTC)}, "whole MTUs"),
        ("allocations", {"start": TEN.replace(tzinfo=None)}, "whole MTUs"),
        ("allocations", {"end": ELEVEN + timedelta(hours=1)}, "more than one MTU"),
        ("allocations", {"product": "XYZ"}, "no known product and direction"),
        ("allocations", {"sharing_mw": -5}, "sharing_mw is negative"),
        ("zones", {"price": Decimal(-1)}, "price is negative"),
        ("zones", {"price": Decimal("1e500")}, "price is not a usable number"),
        ("zones", {"product": MFRR, "accepted_mw": 1}, "no bid or demand for this product"),
    ],
)
def test_a_row_that_makes_no_sense_is_named(right, table, changes, words):
    first, *others = getattr(right, table)
    assert_violation(exchange(), replace(right, **{table: (replace(first, **changes), *others)}), words)


@pytest.mark.parametrize("table", ["bids", "allocations", "zones"])
def test_no_row_is_given_twice(right, table):
    rows = getattr(right, table)
    assert_violation(exchange(), replace(right, **{table: (*rows, rows[0])}), "given twice")


def test_a_missing_zone_row_is_named_in_local_time(right):
    assert violations(exchange(), replace(right, zones=right.zones[1:])) == [
        "DK2, aFRR up, 2026-06-10T00:00+02:00: it has no usable zone result."
    ]


def test_rows_of_zeros_and_the_order_of_rows_do_not_matter(right):
    nothing = replace(right.allocations[0], direction=DOWN, exchange_mw=0, congestion_income=Decimal(0))
    padded = replace(
        right,
        bids=right.bids[::-1],
        allocations=(nothing, *right.allocations),
        zones=(replace(right.zones[0], product=MFRR), *right.zones[::-1]),
    )
    assert violations(exchange(), padded) == []


def test_an_id_cannot_forge_a_line_of_the_log(right):
    assert "\n" not in "".join(
        violations(exchange(), edit(right, "bids", {"bid_id": "local"}, bid_id="a\nb"))
    )


# Bids. The result is right for plain bids, and is judged against bids with further terms.


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"cheap": {"volume_mw": 5}}, "6 MW are accepted, more than the 5 MW offered"),
        ({"dear": {"min_volume_mw": 5}}, "4 MW are accepted, below its minimum of 5 MW"),
        ({"cheap": {"exclusive_group": "x"}, "dear": {"exclusive_group": "x"}}, "exclusive group 'x'"),
        ({"cheap": {"linked_group": "l"}, "spare": {"linked_group": "l"}}, "linked group 'l'"),
        ({"cheap": {"parent_bid_id": "spare"}}, "its parent 'spare' is not"),
        ({"spare": {"price": Decimal(6)}}, "out of merit order"),
    ],
)
def test_each_kind_of_bid_keeps_its_terms(terms, words):
    bids = [bid("cheap", "DK2", 6, 5), bid("dear", "DK2", 6, 8), bid("spare", "DK2", 6, 9)]
    assert_violation(
        at_home([replace(b, **terms.get(b.bid_id, {})) for b in bids]), clear(at_home(bids)), words
    )


def test_groups_belong_to_one_bsp():
    bids = [bid("a", "DK2", 5, 5, bsp="one"), bid("a", "DK2", 5, 5, bsp="two")]
    assert violations(at_home([replace(b, exclusive_group="x") for b in bids]), clear(at_home(bids))) == []


def test_equal_bids_are_taken_in_the_order_of_the_lottery():
    a, b = bid("a", "DK2", 10, 5), bid("b", "DK2", 10, 5)
    seeds = {lottery_ticket(a, seed) < lottery_ticket(b, seed): seed for seed in range(20)}
    assert_violation(
        at_home(a, b, seed=seeds[True]), clear(at_home(a, b, seed=seeds[False])), "the lottery puts"
    )


@pytest.mark.parametrize(
    ("bid_id", "reason", "words"),
    [
        ("taken", Reason.NOT_NEEDED, "accepted in full, yet has a reason"),
        ("dear", None, "has no reason"),
        ("large", Reason.PRICE_TOO_HIGH, "not true"),
        *[("dear", reason, "not true") for reason in Reason if reason is not Reason.PRICE_TOO_HIGH],
    ],
)
def test_a_reason_is_given_where_it_is_due_and_is_true(bid_id, reason, words):
    a_case = at_home(
        bid("taken", "DK2", 10, 5), bid("dear", "DK2", 10, 9), bid("large", "DK2", 50, 4, min_volume_mw=50)
    )
    assert_violation(a_case, edit(clear(a_case), "bids", {"bid_id": bid_id}, reason=reason), words)


# Volumes. The result is right for one case, and is judged against a stricter one.


@pytest.mark.parametrize(
    ("stricter", "words"),
    [
        (exchange(needs=demand("DK2", 81)), "1 MW of demand are neither covered nor reported short"),
        (exchange(needs=demand("DK2", 80, min_local_mw=31)), "local minimum leaves room for 49 MW"),
        (
            exchange(capacity_mw=499),
            "SE4 to DK2, 2026-06-10T10:00+02:00: 50 MW are allocated, above the limit",
        ),
        (exchange(exchange_limits=[band("SE4", "DK2", 49)]), "above the exchange limit of 49 MW"),
        (exchange(rules={"control_blocks": (ControlBlock("DK", ("DK2",), 600),)}), "10 MW above half"),
    ],
)
def test_an_exchange_keeps_every_limit(right, stricter, words):
    assert_violation(stricter, right, words)


def test_a_zone_cannot_export_what_it_does_not_have(right):
    assert_violation(
        exchange(), edit(right, "bids", {"bid_id": "foreign"}, accepted_mw=45), "passes on 5 MW more"
    )


def test_downward_capacity_needs_czc_the_other_way(right):
    turned = edit(right, "allocations", {}, from_zone="DK2", to_zone="SE4", direction=DOWN)
    assert_violation(exchange(), turned, "Border DK2 to SE4")


def test_up_and_down_are_not_netted():
    down = [bid("down", "DK2", 10, 1, direction=DOWN), demand("SE4", 10, direction=DOWN)]
    assert_violation(exchange(890, more=down), clear(exchange(900, more=down)), "90 MW are allocated, above")


@pytest.mark.parametrize(("ram_mw", "overloaded"), [("15", False), ("14.9", True)])
def test_czc_loads_a_network_element_and_relief_counts_for_nothing(right, ram_mw, overloaded):
    def line(name, ram_mw, ptdf):
        return NetworkElement(name, TEN, ELEVEN, Decimal(ram_mw), {"SE4": Decimal(ptdf), "DK2": Decimal(0)})

    found = violations(exchange(network_elements=[line("a", ram_mw, "0.3"), line("b", 0, "-0.5")]), right)
    assert [violation.split(",")[0] for violation in found] == ["Network element 'a'"] * overloaded


def test_fcr_crosses_only_a_dc_border():
    rows = (
        bid("a", "SE4", 10, 5, Product.FCR),
        demand("DK2", 10, product=Product.FCR),
        border("SE4", "DK2", 500),
    )
    result = clear(case(*rows, rules={"borders": (BorderRules("DK2", "SE4", dc=True),)}))
    assert_violation(case(*rows), result, "FCR may cross only a DC border")


def sharing(band_mw=30, provider_mw=40, **fields):
    """SE4 holds 40 MW for itself and shares 30 of them."""
    more = [demand("SE4", provider_mw)]
    bands = {"sharing": [band("SE4", "DK2", band_mw)], "exchange_limits": [band("SE4", "DK2", 0)]}
    return exchange(more=more, **bands, **fields)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (sharing(band_mw=29), "above the agreement's band, 29 MW"),
        (sharing(provider_mw=29), "above the provider's demand, 29 MW"),
        (sharing(rules={"control_blocks": (ControlBlock("DK", ("DK2",), 99),)}), "above 30% of the"),
        (sharing(band_mw=31), "cheaper to share 1 MW more from SE4 for DK2, accept 1 MW less in DK2"),
    ],
)
def test_sharing_goes_as_far_as_it_may_and_no_further(other, words):
    assert_violation(other, clear(sharing()), words)


def test_a_zone_shares_only_what_it_holds():
    spoiled = edit(clear(sharing()), "bids", {"bid_id": "foreign"}, accepted_mw=29)
    assert_violation(sharing(), spoiled, "above what the provider holds, 29 MW")


def test_substitution_needs_the_rule_book_a_local_origin_and_the_higher_price():
    allowed = (SubstitutionRule(AFRR, MFRR),)

    def standing_in(min_local_mw=0, substitutions=allowed):
        needs = demand("DK2", 10, min_local_mw, product=MFRR)
        return exchange(needs=needs, rules={"substitutions": substitutions})

    result = clear(standing_in())
    assert_violation(standing_in(substitutions=()), result, "does not let it stand in for mFRR")
    assert_violation(standing_in(min_local_mw=1), result, "only 0 MW were accepted in the zone")
    assert_violation(
        standing_in(), priced(result, "DK2", 9, product=MFRR), "stands in for mFRR at a lower price"
    )


@pytest.mark.parametrize("field", ["demand_mw", "accepted_mw", "net_import_mw", "shortfall_mw"])
def test_a_zone_row_repeats_the_volumes(right, field):
    spoiled = edit(right, "zones", {"zone": "DK2", "start": TEN}, **{field: 7})
    assert_violation(exchange(), spoiled, f"{field} is given as 7")


# Money


@pytest.mark.parametrize(
    ("table", "field"),
    [
        ("bids", "remuneration"),
        ("allocations", "czc_price"),
        ("allocations", "energy_value"),
        ("allocations", "congestion_income"),
    ],
)
def test_money_in_a_row_is_right_to_the_cent(right, table, field):
    wrong = getattr(getattr(right, table)[0], field) + Decimal("0.01")
    assert_violation(exchange(), edit(right, table, {}, **{field: wrong}), f"{field} is not")


@pytest.mark.parametrize("change", [Decimal(2**64) / 10**6, Decimal("1e-20")])
def test_money_neither_wraps_round_nor_is_rounded(right, change):
    spoiled = edit(right, "bids", {"bid_id": "local"}, remuneration=600 + change)
    assert violations(exchange(), edit(right, "bids", {"bid_id": "local"}, remuneration=Decimal(600))) == []
    assert_violation(exchange(), spoiled, "remuneration is not")


@pytest.mark.parametrize("field", ["cost", "bid_cost", "shortfall_cost", "energy_cost"])
def test_each_cost_is_right_to_the_cent(right, field):
    spoiled = replace(right, **{field: getattr(right, field) + Decimal("0.01")})
    assert_violation(exchange(), spoiled, f"The result's {field} is not")


@pytest.mark.parametrize(
    ("lower_bound", "words"),
    [(Decimal("1000.01"), "above the cost"), (Decimal(900), "marked optimal"), (None, "no lower bound")],
)
def test_the_lower_bound_fits_the_cost_of_1000(right, lower_bound, words):
    assert_violation(exchange(), replace(right, lower_bound=lower_bound), words)


def test_pay_as_bid_pays_each_bid_its_own_price_and_no_violation_states_one():
    bids = bid("a", "DK2", 5, "4321.98"), bid("b", "DK2", 5, "8765.43")
    assert violations(at_home(*bids, rules={"pricing": Pricing.PAY_AS_BID}), clear(at_home(*bids))) == [
        "Bid 'a' of 'DK2-bsp' (DK2, aFRR up, 2026-06-10T10:00+02:00): "
        "its remuneration is not accepted MW x hours x its own price."
    ]


# Routing and ties


def test_a_tie_goes_to_energy(right):
    assert_violation(exchange(value=15), right, "a tie goes to energy")


def test_only_an_optimum_must_have_the_cheapest_bids(right):
    assert_violation(exchange(capacity_mw=510), right, "cheaper to accept 1 MW more in SE4")
    bids = [bid("taken", "DK2", 10, 8), bid("left", "DK2", 10, 9)]
    result = edit(clear(at_home(bids)), "bids", {"bid_id": "left"}, reason=Reason.NOT_NEEDED)
    assert violations(at_home(bids[0], replace(bids[1], price=Decimal(7))), at_a_gap(result)) == []


def test_a_free_border_carries_no_circle():
    a_case = exchange(1000, value=0, more=[border("DK2", "SE4", 1000)])
    result = edit(clear(a_case), "allocations", {}, exchange_mw=81)
    back = replace(result.allocations[0], from_zone="DK2", to_zone="SE4", exchange_mw=1)
    assert_violation(
        a_case, at_a_gap(replace(result, allocations=(*result.allocations, back))), "take less CZC"
    )


@pytest.mark.parametrize("field", ["exchange_mw", "sharing_mw"])
def test_no_czc_goes_to_a_zone_that_is_covered(field):
    a_case = case(
        bid("large", "SE4", 50, 1, min_volume_mw=50),
        demand("SE4", 20),
        demand("DK2", 10),
        border("SE4", "DK2", 500),
        sharing=[band("SE4", "DK2", 20)],
    )
    volumes = {"exchange_mw": 0, "sharing_mw": 0, field: 11}
    result = edit(at_a_gap(clear(a_case)), "allocations", {}, **volumes)
    for zone, sign in (("DK2", 1), ("SE4", -1)):
        result = edit(
            result, "zones", {"zone": zone, "start": TEN}, net_import_mw=sign * volumes["exchange_mw"]
        )
    assert_violation(a_case, result, "take less CZC")


def triangle(direct_value, **fields):
    """10 MW go from SE3 to DK2, directly or through SE4 at a value of 2 + 2."""
    return case(
        bid("a", "SE3", 10, 5),
        demand("DK2", 10),
        border("SE3", "DK2", 500, direct_value),
        border("SE3", "SE4", 500, 2),
        border("SE4", "DK2", 500, 2),
        zones=("DK2", "SE3", "SE4"),
        **fields,
    )


def test_the_routing_is_the_cheapest_even_at_a_gap():
    assert_violation(triangle(5), at_a_gap(clear(triangle(3))), "exchange 1 MW more from SE3 for SE4")
    assert_violation(triangle(4), at_a_gap(clear(triangle(5))), "a tie goes to energy")


def test_no_zone_goes_short_while_a_surplus_can_reach_it():
    rows = bid("large", "SE4", 50, 1, min_volume_mw=50), demand("SE4", 20), demand("DK2", 10)
    assert_violation(
        case(*rows, border("SE4", "DK2", 500)), at_a_gap(clear(case(*rows))), "go short by 1 MW less"
    )


# Prices


@pytest.mark.parametrize(
    ("capacity_mw", "zone", "price", "words"),
    [
        (500, "DK2", "19.99", "loses money"),
        (500, "DK2", "20.01", "higher than the least-squares price"),
        (500, "SE4", "5.01", "higher than the least-squares price"),
        (1000, "DK2", "7.90", "at a price spread below"),
        (1000, "DK2", "7.99", "lower than the least-squares price"),
        (1000, "DK2", "8.10", "the price spread is above"),
    ],
)
def test_prices_are_the_lowest_that_meet_the_rules(capacity_mw, zone, price, words):
    """With the border full they are 20 and 5, and otherwise 5 + 3 and 5."""
    a_case = exchange(capacity_mw)
    assert_violation(a_case, priced(clear(a_case), zone, price), words)


def test_a_price_is_rounded_up_to_the_cent():
    a_case = exchange(1000, value="3.001")
    assert violations(a_case, priced(clear(a_case), "DK2", "8.01")) == []
    assert_violation(a_case, priced(clear(a_case), "DK2", "8.00"), "lower than the least-squares price")


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [("14", "6", None), ("14", "5.99", "loses money"), ("14", "6.02", "higher"), ("15", "5", "lower")],
)
def test_a_block_lifts_its_cheapest_hour(first, second, words):
    """The block needs 10 on average, and another bid sets 14 in its first hour."""
    a_case = case(
        bid("block", "DK2", 10, 10, hours=(10, 12)),
        bid("peak", "DK2", 5, 14),
        demand("DK2", 15),
        demand("DK2", 10, hours=(11, 12)),
    )
    result = priced(priced(clear(a_case), "DK2", first), "DK2", second, ELEVEN)
    if words is None:
        assert violations(a_case, result) == []
    else:
        assert_violation(a_case, result, words)


def test_spreads_are_uncapped_only_where_they_must_be(right):
    assert_violation(exchange(), replace(right, uncapped_spreads=(TEN,)), "though they can be capped")
    assert_violation(
        exchange(), replace(right, uncapped_spreads=(TEN + timedelta(minutes=1),)), "no MTU starts"
    )


def test_a_cheaper_way_that_the_grid_cannot_carry_is_no_violation_but_uncaps_the_spreads():
    """The line has room for 0.6 MW more. Each leg of the long way would load it by 0.5, both by 1."""
    zones = ("A", "B", "C", "D", "E")
    ptdf = {zone: Decimal("0.5") if zone in "BD" else Decimal(0) for zone in zones}
    a_case = case(
        bid("a", "A", 10, 5),
        demand("E", 10),
        border("A", "E", 500, 9),
        *[border(*leg, 500, 1) for leg in pairwise(zones)],
        zones=zones,
        network_elements=[NetworkElement("line", TEN, ELEVEN, Decimal("0.6"), ptdf)],
    )
    result = clear(a_case)
    assert violations(a_case, replace(result, uncapped_spreads=(TEN,))) == []
    assert_violation(a_case, replace(result, uncapped_spreads=()), "the price spread is above")


# Fallback


def test_a_fallback_buys_locally_by_merit_order_at_its_highest_bid(right):
    result = fall_back(exchange(), "no result by the deadline")
    assert violations(exchange(), result) == []
    assert_violation(exchange(), replace(right, status=Status.FALLBACK), "allocates CZC")
    assert_violation(exchange(), priced(result, "SE4", 1), "not the highest accepted bid's")
    assert_violation(exchange(), replace(result, lower_bound=Decimal(0)), "has a lower bound")
    scarce = at_home(bid("a", "DK2", 5, 5))
    assert_violation(at_home(bid("a", "DK2", 6, 5)), fall_back(scarce, "why"), "the zone goes short")


# Order books


def coupled(method=Method.CO_OPTIMISED, capacity_mw=500, more=()):
    """Day-ahead prices are 30 in SE4 and 40 in DK2. The border carries 50 MW of CZC and 450 MW of energy."""
    books = [
        order("hydro", "SE4", "sell", 2000, 30),
        order("gas", "DK2", "sell", 1000, 40),
        order("coal", "DK2", "sell", 1000, 40),
        order("load", "DK2", "buy", 1500, 100),
    ]
    a_case = exchange(
        capacity_mw,
        None,
        more=[books, *more],
        method=method,
        rules={"limit": LimitRules(share=Decimal("0.1"))},
    )
    day = timedelta(days=1)
    return replace(
        a_case, reference_bids=tuple(replace(b, start=TEN - day, end=ELEVEN - day) for b in a_case.bids)
    )


@pytest.mark.parametrize(
    ("table", "where", "changes", "words"),
    [
        ("flows", {}, {"flow_mw": Decimal(451)}, "flow and CZC are 1"),
        ("flows", {}, {"flow_mw": Decimal(449)}, "prices differ though the border has room"),
        ("zones", {"zone": "SE4"}, {"price": Decimal(41)}, "flows towards the lower"),
        ("zones", {"zone": "SE4"}, {"price": Decimal("30.01")}, "in the money, but not accepted in full"),
        ("zones", {"zone": "SE4"}, {"price": Decimal("29.99")}, "accepted, but loses money"),
        ("zones", {"zone": "SE4"}, {"net_position_mw": Decimal("450.01")}, "energy does not balance"),
        ("zones", {"zone": "SE4"}, {"zone": "SE3"}, "no usable day-ahead result"),
        ("orders", {"order_id": "load"}, {"accepted_mw": Decimal(1501)}, "more is accepted than its volume"),
        ("orders", {"order_id": "gas"}, {"accepted_mw": Decimal(500)}, "does not share pro rata"),
        ("orders", {"order_id": "gas"}, {"order_id": "oil"}, "no such order"),
    ],
)
def test_the_day_ahead_side_balances_and_fits_its_prices(table, where, changes, words):
    result = clear(coupled())
    assert_violation(
        coupled(), replace(result, day_ahead=edit(result.day_ahead, table, where, **changes)), words
    )


def test_order_books_call_for_a_day_ahead_result():
    assert_violation(coupled(), replace(clear(coupled()), day_ahead=None), "no day-ahead result")


def test_a_block_order_is_accepted_whole_and_never_at_a_loss_but_may_be_rejected():
    def with_block(volume_mw, price):
        return coupled(more=[order("block", "DK2", "sell", volume_mw, price, block=True)])

    result = clear(with_block(100, 35))
    assert_violation(with_block(101, 35), result, "accepted only in part")
    assert_violation(with_block(100, 41), result, "the block is accepted, but loses money")
    assert violations(with_block(9000, 35), clear(coupled())) == []


# Two steps


def test_step_two_stays_within_the_provisional_allocation_and_that_within_the_limit():
    a_case = coupled(Method.INVERTED)
    result = clear(a_case)
    assert_violation(
        a_case, edit(result, "provisional", {}, allocated_mw=49), "above the provisional allocation"
    )
    assert_violation(a_case, edit(result, "provisional", {}, product=MFRR), "provisional allocation of 0 MW")
    assert_violation(a_case, edit(result, "provisional", {}, allocated_mw=51), "above the limit of 50 MW")
    assert_violation(coupled(), result, "has one step")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"allocated_mw": 51}, "above the limit of 50 MW"),
        ({"allocated_mw": 49}, "prices differ though the border has room"),
        ({"allocated_mw": -1}, "negative"),
        ({"product": Product.FCR}, "only a DC border"),
        ({"from_zone": "NO2"}, "not in the auction"),
        ({"energy_value": Decimal(9)}, "energy_value is not"),
    ],
)
def test_a_first_step_keeps_the_limits_and_fits_its_day_ahead_result(changes, words):
    a_case = coupled(Method.INVERTED)
    first_step = allocate(a_case, make_forecast(a_case))
    found = check_first_step(auction_of(a_case), edit(first_step, "allocations", {}, **changes))
    assert any(words in violation for violation in found), found


def test_only_actual_orders_give_a_first_step_a_day_ahead_result():
    inverted = coupled(Method.INVERTED)
    first_step = allocate(inverted, make_forecast(inverted))
    assert check_first_step(auction_of(inverted), replace(first_step, day_ahead=None)) == [
        "The auction has order books, but the first step has no day-ahead result."
    ]
    forecast = replace(auction_of(inverted), rules=replace(inverted.rules, method=Method.ECONOMIC_EFFICIENCY))
    assert check_first_step(forecast, first_step) == [
        "The first step has a day-ahead result, but its method couples no actual orders."
    ]
