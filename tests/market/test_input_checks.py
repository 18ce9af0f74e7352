from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from czca.market.inputs.bids import BidKind
from czca.market.inputs.checks import bid_violations, reference_bid_violations
from czca.market.inputs.registry import row_violations
from czca.market.inputs.rows import DayAheadPrice, NetworkElement
from czca.market.products import Product
from czca.market.rules.rulebook import BidRules, BorderRules, Method
from czca.market.zones import EIC_CODES, zone_name
from tests.support.cases import DAY, band, bid, border, case, demand, interval, order

YESTERDAY = DAY - timedelta(days=1)


def violations(check, rows, method=Method.MARKET_BASED, **rules):
    setting = case(method=method, rules=rules)
    return list(check(rows, setting.rules, setting.period))


def places(check, rows, **rules):
    return [(violation.index, violation.field) for violation in violations(check, rows, **rules)]


def price(zone, hours):
    return DayAheadPrice(zone, *interval(hours, YESTERDAY), Decimal("-5.125"))


def test_bids_of_every_kind_pass():
    bids = [
        bid("a", "DK2", 10, 0, hours=(0, 24), min_volume_mw=10, linked_group="l", exclusive_group="x"),
        bid("b", "DK2", 1, 10_000, linked_group="l"),
        bid("c", "DK2", 5, "0.01", parent_bid_id="a"),
        bid("a", "SE4", 5, 1, linked_group="l", exclusive_group="x"),
    ]
    assert violations(bid_violations, bids) == []


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("zone", "SE3", "not among the rule book's zones"),
        ("product", Product.RR, "not among the rule book's products"),
        ("volume_mw", -1, "negative"),
        ("volume_mw", 0, "The least is 1"),
        ("volume_mw", 10**30, "above the limit"),
        ("min_volume_mw", 11, "more than the volume"),
        ("price", Decimal("10000.01"), "above the limit of 10000"),
        ("price", Decimal("-0.01"), "negative"),
        ("price", Decimal("1.005"), "more than 2 decimals"),
        ("price", Decimal("NaN"), "not a number"),
        ("bid_id", "", "empty"),
        ("bid_id", "x" * 201, "at most 200"),
        ("bsp", "a\x1b[2J", "control character"),
        ("linked_group", " l", "space"),
        ("start", interval((10.5,))[0], "off the grid"),
        ("start", interval((-1,))[0], "outside the contracting period"),
        ("start", interval()[0].replace(tzinfo=None), "no UTC offset"),
        ("start", interval()[0].replace(year=1), "the year 1"),
        ("end", interval((25,))[0], "outside the contracting period"),
        ("end", interval()[0], "not after the start"),
        ("parent_bid_id", "nobody", "not among this BSP's bids"),
        ("parent_bid_id", "b", "its own parent"),
    ],
)
def test_a_bad_value_is_one_fault_of_its_own_row_and_field(field, value, cause):
    bids = [bid("a", "DK2", 10, 5), replace(bid("b", "DK2", 10, 5), **{field: value})]
    (violation,) = violations(bid_violations, bids, products=(Product.AFRR,))
    assert (violation.index, violation.field) == (1, field)
    assert cause in violation.reason


def test_ids_and_parents_belong_to_one_bsp():
    bids = [bid("a", "DK2", 1, 1), bid("a", "DK2", 1, 1), bid("b", "SE4", 1, 1, parent_bid_id="a")]
    assert places(bid_violations, bids) == [(1, "bid_id"), (2, "parent_bid_id")]


def test_a_long_chain_of_parents_passes_until_it_closes():
    chain = [bid(f"b{n}", "DK2", 1, 1, parent_bid_id=f"b{n + 1}") for n in range(5000)]
    assert places(bid_violations, [*chain, bid("b5000", "DK2", 1, 1)]) == []
    assert places(bid_violations, [*chain, bid("b5000", "DK2", 1, 1, parent_bid_id="b7")]) == [
        (7, "parent_bid_id")
    ]


def test_two_bids_cannot_be_both_linked_and_exclusive():
    bids = [bid(name, "DK2", 1, 1, linked_group="l", exclusive_group="x") for name in "ab"]
    assert places(bid_violations, bids) == [(1, "exclusive_group")]


def test_a_co_optimised_bid_lasts_one_mtu():
    (violation,) = violations(bid_violations, [bid("a", "DK2", 1, 1, hours=(10, 12))], Method.CO_OPTIMISED)
    assert "All TSOs 3(4)" in violation.reason


def test_a_cooperation_limits_validity():
    bids = [bid(f"b{hours}", "DK2", 1, 1, hours=(0, hours)) for hours in (1, 2, 4, 5)]
    limits = BidRules(min_validity_minutes=120, max_validity_minutes=240)
    assert places(bid_violations, bids, bids=limits) == [(0, "end"), (3, "end")]


@pytest.mark.parametrize(("index", "kind"), list(enumerate(BidKind)))
def test_a_cooperation_limits_kinds(index, kind):
    terms = [{}, {"min_volume_mw": 1}, {"hours": (0, 2)}, {"exclusive_group": "x"}, {"linked_group": "l"}]
    bids = [bid(f"b{n}", "DK2", 2, 1, **t) for n, t in enumerate([*terms, {"parent_bid_id": "b0"}])]
    allowed = BidRules(kinds=tuple(other for other in BidKind if other is not kind))
    refused = [i for i, _ in places(bid_violations, bids, bids=allowed)]
    assert refused == ([0, 2, 3, 4, 5] if kind is BidKind.DIVISIBLE else [index])


def test_reference_bids_lie_before_the_period_and_may_repeat_an_id_on_another_day():
    bids = [bid("a", "DK2", 1, 1, day=DAY - timedelta(days=n)) for n in (2, 1, 1, 0)]
    assert sorted(places(reference_bid_violations, bids)) == [(2, "bid_id"), (3, "start")]


def test_a_row_may_reach_beyond_the_period():
    assert places(row_violations, border("DK2", "SE4", 100, None, hours=(-2400, 2400))) == []


def test_a_row_of_another_day_passes_only_if_it_can_leave_no_hole():
    tomorrow = demand("DK2", 5, hours=(44, 48))
    assert places(row_violations, [demand("DK2", 5, hours=(0, 24)), tomorrow]) == []
    assert places(row_violations, [demand("DK2", 5, hours=(0, 20)), tomorrow]) == [(1, "start")]


def test_every_row_inside_a_longer_one_overlaps_it():
    rows = [demand("DK2", 5, hours=hours) for hours in ((3, 4), (0, 24), (8, 9))]
    assert places(row_violations, [*rows, demand("SE4", 5)]) == [(0, "start"), (2, "start")]


def test_prices_may_mix_resolutions_and_zones_but_not_overlap():
    rows = [price("DK2", (0, 1)), price("DK2", (1, 1.25)), price("FR", (0, 1))]
    assert places(row_violations, rows) == []
    assert places(row_violations, [*rows, price("DK2", (0.75, 1))]) == [(3, "start")]
    assert places(row_violations, [price("DKK", (0, 1))]) == [(0, "zone")]


@pytest.mark.parametrize(
    ("row", "field"),
    [
        (demand("DK2", 5, min_local_mw=6), "min_local_mw"),
        (demand("DK2", 5, price=10_001), "price"),
        (border("DK2", "DK2", 5)[0], "to_zone"),
        (border("DK2", "SE4", -5)[0], "capacity_mw"),
        (border("DK2", "SE4", 5, value=-1)[1], "value"),
        (band("DK2", "SE4", 5, Product.FCR), "product"),
        (order("o", "DK2", "buy", 1, 1, hours=(23, 25)), "end"),
        (order("o", "DK2", "buy", "0.0000001", 1), "volume_mw"),
        (NetworkElement("e", *interval(), Decimal(5), {"DK2": Decimal(0)}), "ptdf_SE4"),
        (NetworkElement("e", *interval(), Decimal(5), {"DK2": Decimal(0), "SE4": Decimal(11)}), "ptdf_SE4"),
    ],
)
def test_a_bad_row_names_its_field(row, field):
    assert places(row_violations, [row]) == [(0, field)]


def test_fcr_may_be_shared_over_dc():
    rows = [band("DK2", "SE4", 5, Product.FCR)]
    assert places(row_violations, rows, borders=(BorderRules("SE4", "DK2", dc=True),)) == []


@pytest.mark.parametrize("code", EIC_CODES.values())
def test_every_eic_code_has_its_check_character(code):
    alphabet = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"
    total = sum(alphabet.index(character) * (16 - n) for n, character in enumerate(code[:15]))
    assert code[15:] == alphabet[36 - (total - 1) % 37]


def test_zones_resolve_from_codes_and_spellings():
    assert {zone_name(text) for text in ("DE-LU", "de_lu", "BZN|DE-LU", "10Y1001A1001A82H")} == {"DE_LU"}
    assert zone_name("SE_4") == "SE4"
    assert zone_name("north", ["North", "South"]) == "North"
    assert zone_name("DE") == "DE"
