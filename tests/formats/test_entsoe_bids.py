from pathlib import Path

import pytest

from tests.support.entsoe import BSP, bid_document, bid_series, eic, offer

EXAMPLES = Path(__file__).parents[2] / "examples/bid-documents"
TEN = offer(10, 5)
ONE_BID = bid_document(bid_series("a", offer(10, 5, 2)))
AT_10, AT_11 = "@2026-06-10T10:00+02:00", "@2026-06-10T11:00+02:00"


@pytest.fixture
def bids(convert):
    return lambda *series, **header: convert(bid_document(*series, **header), to="bids")


@pytest.mark.parametrize("version", range(1, 7))
def test_every_version_gives_the_same_bid(bids, version):
    assert bids(bid_series("a", offer("10.0", "5.25", 2)), version=version).printed.splitlines()[1] == (
        f"a,{BSP},DK2,aFRR,up,2026-06-10T10:00+02:00,2026-06-10T11:00+02:00,10,5.25,2,,,"
    )


def test_an_indivisible_bids_minimum_is_its_volume(convert):
    run = convert(EXAMPLES / "simple-7.1.xml", to="bids")
    assert run.columns("direction", "volume_mw", "min_volume_mw") == ["up 20 0", "up 30 10", "down 15 15"]


def test_groups_and_parts_become_groups_and_parents(convert):
    run = convert(EXAMPLES / "groups-7.4.xml", to="bids")
    assert run.columns("exclusive_group") == ["turbine", "turbine", "", "", "", ""]
    assert run.columns("linked_group") == ["", "", "battery", "battery", "", ""]
    assert run.columns("parent_bid_id") == ["", "", "", "", "", "first-step"]
    assert run.said == ""


def test_a_block_is_one_bid_and_any_other_series_one_for_each_position(convert):
    assert convert(EXAMPLES / "hours-7.6.xml", to="bids").columns(
        "bid_id", "product", "end", "volume_mw"
    ) == [
        "block mFRR 12:00+02 40",
        f"hourly{AT_10} mFRR 11:00+02 10",
        f"hourly{AT_11} mFRR 12:00+02 15",
    ]


def test_an_inclusive_group_is_a_linked_one(bids):
    assert bids(bid_series("a", TEN, inclusive="g")).columns("linked_group") == ["g"]


def test_fingrids_aggregation_number_links_no_fcr_bids(bids):
    def fcr(linked):
        return bids(bid_series("a", TEN, business="C26", zone="FI", linked=linked), process="A52")

    assert (fcr("3").columns("linked_group"), fcr("g").columns("linked_group")) == ([""], ["g"])
    assert "aggregation number" in fcr("3").said
    assert "accepted all or none" in fcr("g").said
    assert bids(bid_series("a", TEN, linked="3")).columns("linked_group") == ["3"]


def test_parts_are_ordered_by_price_and_do_not_shut_each_other_out(bids):
    parts = [bid_series(f"p{price}", offer(5, price), multipart="m", exclusive="x") for price in (9, 3, 6)]
    run = bids(*parts)
    assert run.columns("parent_bid_id") == ["p6", "", "p3"]
    assert run.columns("exclusive_group") == ["", "x", ""]


def test_a_group_of_hourly_series_holds_hour_by_hour(bids):
    run = bids(*(bid_series(name, TEN, TEN, exclusive="x") for name in "ab"))
    assert run.columns("exclusive_group") == [f"x{AT_10}", f"x{AT_11}"] * 2
    assert "at each time by itself" in run.said


def test_a_bid_for_both_directions_is_a_linked_pair_that_costs_the_same(bids):
    run = bids(bid_series("a", offer(10, "5.01"), direction="A03", exclusive="x"))
    assert run.columns("bid_id", "direction", "price", "linked_group", "exclusive_group") == [
        "a/up up 2.51 a/both x",
        "a/down down 2.50 a/both",
    ]
    assert "half its price" in run.said


def test_a_withdrawn_or_empty_bid_is_left_out_with_a_warning(bids):
    run = bids(
        bid_series("a", TEN, status="A13"), bid_series("b", offer(0, 5)), bid_series("c", TEN, status="A06")
    )
    assert run.columns("bid_id") == ["c"]
    assert "'a' is withdrawn" in run.said
    assert "'b' is for 0 MW" in run.said


def test_the_business_type_may_name_the_product(bids):
    assert bids(bid_series("a", TEN, business="A98"), process=None).columns("product") == ["RR"]


def test_the_mfrr_capacity_markets_own_process_is_mfrr(bids):
    assert bids(bid_series("a", TEN), process="A58").columns("product") == ["mFRR"]


def test_a_price_per_mw_is_in_doubt_unless_a_position_is_an_hour(convert):
    quarters = bid_document(bid_series("a", *[TEN] * 4, hours=(10, 11))).replace("PT60M", "PT15M")
    run = convert(quarters, to="bids")
    assert run.columns("price") == ["5.00"] * 4
    assert "read per MW and hour" in run.said
    per_mwh = quarters.replace("price_Measurement_Unit.name>MAW", "price_Measurement_Unit.name>MWH")
    assert convert(per_mwh, to="bids").said == convert(ONE_BID, to="bids").said == ""


def test_a_bid_that_limits_its_zones_is_warned_about(convert):
    limit = f"<AvailableBiddingZone_Domain>{eic('mRID', 'DK2')}</AvailableBiddingZone_Domain>"
    assert "may serve any zone" in convert(ONE_BID.replace("</Period>", "</Period>" + limit), to="bids").said


def test_the_bsp_is_the_subject_unless_that_is_a_tso(convert):
    provider = eic("provider_MarketParticipant.mRID", "provider")
    document = ONE_BID.replace(BSP, "agent", 1).replace("<divisible>", provider + "<divisible>")
    assert convert(document, to="bids").columns("bsp") == [BSP]
    assert convert(document.replace("A46", "A04"), to="bids").columns("bsp") == ["provider"]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([bid_series("a", offer("1.5", 5))], "quantity.quantity: '1.5' is not a whole number"),
        ([bid_series("a", offer(-1, 5))], "volume_mw: -1 is negative"),
        ([bid_series("a", offer(1, "5.001"))], "has more than 2 decimals"),
        ([bid_series("a", offer(1, None))], "price.amount: the element is missing"),
        ([bid_series("a", offer(1, 5, 2))], "2 MW is more than the volume"),
        ([bid_series("a", TEN)] * 2, "'a' is used twice"),
        ([bid_series("a", TEN, business="B75")], "Only an offer is a bid"),
        ([bid_series("a", TEN, business="A97")], "A97 is mFRR, but the process A51 is aFRR"),
        ([bid_series("a", TEN, status="A65")], "cannot be conditional"),
        ([bid_series("a", TEN, step=5)], "not in steps of 5"),
        ([bid_series("a", TEN, direction="A04")], "flowDirection.direction: it is 'A04'"),
        ([bid_series("a", TEN, divisible="yes")], "divisible: it is 'yes'"),
        ([bid_series("a", TEN, linked="g", inclusive="h")], "can be in one such group"),
        ([bid_series("a", TEN, offer(11, 5), block="A01")], "a block has one volume"),
        ([bid_series("a", TEN, offer(0, 5), TEN, block="A01")], "and no gap"),
        ([bid_series("a", TEN, TEN, linked="g"), bid_series("b", TEN, linked="g")], "have different times"),
        ([bid_series(z, TEN, multipart="m", zone=z) for z in ("DK2", "SE4")], "differ in zone"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bid_that_cannot_be_kept_as_meant_is_refused(bids, series, message):
    error = bids(*series).error
    assert error.startswith("file0, line ")
    assert message in error


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("price.amount", "energy_Price.amount", "'a' is a balancing energy bid"),
        ("EUR", "SEK", "it is 'SEK', not EUR"),
        ("MAW", "KWT", "it is 'KWT', not MAW"),
        ("minimum_Quantity", "minimum_quantity", "Did you mean minimum_Quantity.quantity?"),
        ("Bid_TimeSeries", "BidTimeSeries", "Did you mean Bid_TimeSeries?"),
        ("</Period>", "</Period><Linked_BidTimeSeries/>", "conditional links belong to energy bids"),
        ("A24", "B21", "type: it is 'B21', not A24 or A37 or B40"),
        (":7:4", ":6:0", "is not that of version 7.1 to 7.6"),
    ],
)
def test_a_document_that_is_not_of_capacity_bids_in_euros_is_refused(convert, old, new, message):
    assert message in convert(ONE_BID.replace(old, new), to="bids").error


def test_the_faults_of_all_series_come_at_once(bids):
    assert len(bids(bid_series("a", offer("x", 5)), bid_series("b", offer(-1, 5))).error.splitlines()) == 2
