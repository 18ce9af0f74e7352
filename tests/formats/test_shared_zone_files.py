"""The column `tso` of bids, unit offers and demand."""

from dataclasses import replace
from decimal import Decimal

import pytest

import czca
from czca.formats.cases.folder import read_case, write_case
from czca.market.case import CaseError
from czca.market.inputs.checks import demand_violations
from czca.market.rules.parties import Interconnector, Share, Tso, party_violations
from tests.support.cases import accepted, bid, demand
from tests.support.delivery import exchange
from tests.support.shared_zones import EAST, PARTIES, need, shared

CHOOSE = "several TSOs share DK2. Name one of 'East', 'West'."


def read_back(case, folder):
    write_case(case, folder / "case")
    return read_case(folder / "case")


def test_a_shared_zones_case_reads_back_equal_and_clears_for_the_sum(tmp_path):
    case = read_back(shared(), tmp_path)
    assert (case.bids, case.demand) == (shared().bids, shared().demand)
    assert czca.clear(case) == czca.clear(exchange())


def test_local_minimums_add_up():
    result = czca.clear(shared(need("East", 200, min_local_mw=150), need("West", 100, min_local_mw=30)))
    assert accepted(result)["b1"] == 180


def test_a_tso_without_demand_is_named_in_the_results_warnings():
    (warning,) = czca.clear(shared(need("East", 200))).warnings
    assert warning.startswith("West has stated no demand for aFRR up in DK2 in 1 MTU")
    assert not czca.clear(shared(need("East", 200), need("West", 0))).warnings


@pytest.mark.parametrize(
    ("case", "problem"),
    [
        (shared(need(None, 300)), f"demand.csv, line 2, tso: it is not given, and {CHOOSE}"),
        (shared(need("DK2", 300)), f"'DK2' is no TSO of the zone, and {CHOOSE}"),
        (shared(bids=[bid("b1", "DK2", 300, 20)]), f"bids.csv, line 2, tso: it is not given, and {CHOOSE}"),
        (shared(need("East", 200), need("East", 100)), "line 3, start: it overlaps"),
        (shared(need("East", 200, price=50), need("West", 100)), "line 3, price: East gives 50.00"),
        (shared(need("East", 10**6), need("West", 1)), "more than 1,000,000 MW in all"),
        (shared(need("East", 1), replace(demand("SE4", 5), tso="Svk")), "line 4, start: it overlaps"),
    ],
)
def test_what_cannot_be_added_up_or_paid_is_refused(tmp_path, case, problem):
    with pytest.raises(CaseError) as error:
        read_back(case, tmp_path)
    assert problem in str(error.value)


@pytest.mark.parametrize(
    "west",
    [need("West", 0, price=7), need("West", 9, price=10_000), need("West", 9, price=7, hours=(11, 12))],
)
def test_prices_must_agree_only_between_mw_that_are_needed_at_the_same_time(west):
    case = shared(need("East", 200), west, rules={"price_limit": Decimal(10_000)})
    assert not list(demand_violations(case.demand, case.rules, case.period))


def test_a_unit_offer_passes_its_tso_to_its_bid(tmp_path):
    write_case(shared(), tmp_path / "case")
    offers = tmp_path / "case" / "unit_offers.csv"
    text = (
        "unit,bsp,zone,product,direction,start,end,technical_min_mw,technical_max_mw,schedule_mw,"
        "ramp_mw_per_minute,price,tso\nu,Gas,DK2,aFRR,up,2026-06-10 10:00,2026-06-10 11:00,0,100,50,2,9,"
    )
    offers.write_text(text + "East")
    assert [each.tso for each in read_case(offers.parent).bids if each.bsp == "Gas"] == ["East"]
    offers.write_text(text)
    with pytest.raises(CaseError, match=r"unit_offers\.csv, line 2, tso: it is not given"):
        read_case(offers.parent)


@pytest.mark.parametrize(("heading", "cell"), [("tso", "#N/A"), ("TSO,tso", "A,B"), ("tso_name", "A")])
def test_without_a_shared_zone_the_column_is_neither_written_nor_read(tmp_path, heading, cell):
    write_case(exchange(), tmp_path / "case")
    for path in (tmp_path / "case" / name for name in ("bids.csv", "demand.csv")):
        header, *rows = path.read_text().splitlines()
        assert "tso" not in header
        path.write_text("\n".join([f"{header},{heading}", *(f"{row},{cell}" for row in rows)]))
    case = read_case(tmp_path / "case")
    assert (case.bids, case.demand) == (exchange().bids, exchange().demand)


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"curtailment_key": (Share("DK2"),)}, f"curtailment_key: {CHOOSE}"),
        ({"curtailment_key": (Share("TSO of DK2"),)}, f"curtailment_key: {CHOOSE}"),
        ({"interconnectors": (Interconnector("L", ("DK2", "SE4"), owners=(Share("DK2"),)),)}, CHOOSE),
        ({"tsos": (EAST, Tso("DK2", ("DK2",)))}, "stands for a zone that it shares"),
        ({"tsos": (Tso("East", ("DK2", "DK2")),)}, "DK2 is listed more than once"),
    ],
)
def test_a_shared_zone_stands_for_no_tso_in_a_rule_book(change, violation):
    (found,) = party_violations(replace(PARTIES, **change), ("DK2", "SE4"))
    assert violation in found
