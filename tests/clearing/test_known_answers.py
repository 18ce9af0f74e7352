"""Cases whose answers were worked out by hand, or published by the market."""

import csv
from datetime import datetime
from decimal import Decimal
from statistics import mean

import pytest

import czca
from tests.support.cases import CASES, DOWN, causes, day_ahead_prices, prices, with_rules

# name: cost, MW bought, (exchanged, shared) MW of each allocation, upward prices
WORKED = {
    "01-exchange": (4000, 500, [(200, 0)], {"DK2": 20, "SE4": 5}),
    "02-sharing": (5300, 400, [(0, 100)], {"DK2": 20, "SE4": 5}),
    "03-tie-goes-to-energy": (7000, 500, [], {"DK2": 20, "SE4": 5}),
    "04-marginal-values-meet": (4120, 500, [(80, 0)], {"DK2": 14, "SE4": 6}),
    "05-no-netting": (1100, 140, [(30, 0), (70, 0)], {"DK2": 5, "SE4": 5}),
    "06-local-minimum": (4750, 500, [(150, 0)], {"DK2": 20, "SE4": 5}),
    "07-indivisible": (360, 60, [], {"DK2": 6, "SE4": 6}),
    "08-block": (1000, 50, [], {"DK2": 10, "SE4": 10}),
    "09-scarcity": (612800, 440, [(200, 0)], {"DK2": 55, "SE4": 5}),
    "10-transit": (1000, 80, [(60, 0), (60, 0)], {"SE3": 5, "SE4": 17, "DK2": 20}),
    "11-flow-based": (1030, 80, [(50, 0)], {"AT": 20, "DE_LU": 5}),
    "12-co-optimised": (-181500, 150, [(100, 0)], {"DK2": 40, "SE4": 5}),
    "13-flow-based-coupling": (-558900, 150, [(140, 0)], {"AT": 40, "CZ": 0, "DE_LU": 5}),
    "14-combined-bid": (-175820, 100, [], {"DK2": 42, "SE4": 0}),
    "15-order-book-forecast": (-181500, 150, [(100, 0)], {"DK2": 40, "SE4": 5}),
    "16-family": (4945, 1000, [], {"DK2": 5, "SE4": 5}),
    "17-priced-shortfall": (3350, 50, [(50, 0)], {"DK2": 60, "SE4": 5}),
    "18-marginal-block": (200, 10, [], {"DK2": 2, "SE4": 0}),
    "19-sharing-pays": (5300, 400, [(0, 100)], {"DK2": 20, "SE4": 5}),
}

REAL_COSTS = {
    "de-at-2024-03-13": "398929.01",
    "de-at-2024-03-20-as-tendered": "553886.20",
    "de-at-2024-03-31": "874660.11",
    "italy-2025-04-02-energy-only": "-2307672381.28",
    "italy-2025-04-09": "-2240400335.06",
}


def cleared(folder, **rules):
    return czca.clear(with_rules(czca.read_case(folder), **rules))


def published(folder):
    with (folder / "published.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [row | {key: datetime.fromisoformat(row[key]) for key in ("start", "end")} for row in rows]


@pytest.mark.parametrize("name", WORKED)
def test_a_worked_case_gives_its_answer(name):
    result = cleared(CASES / name)
    bought_mw = sum(row.accepted_mw for row in result.bids)
    allocations = [(row.exchange_mw, row.sharing_mw) for row in result.allocations]
    assert (result.cost, bought_mw, allocations, prices(result)) == WORKED[name]
    assert (result.status, result.lower_bound, result.gap) == ("optimal", result.cost, 0)


def test_downward_capacity_takes_czc_towards_its_provider():
    result = cleared(CASES / "05-no-netting")
    assert {(row.from_zone, row.to_zone) for row in result.allocations} == {("SE4", "DK2")}
    assert prices(result, direction=DOWN) == {"DK2": 5, "SE4": 15}


def test_shared_capacity_earns_congestion_income_only_under_edition_2():
    names = "01-exchange", "02-sharing", "19-sharing-pays"
    assert [cleared(CASES / name).allocations[0].congestion_income for name in names] == [3000, 0, 1500]


def test_a_relieved_network_element_counts_for_nothing():
    assert cleared(CASES / "11-flow-based").allocations[0].energy_value == Decimal("3.6")


def test_co_optimised_czc_is_worth_the_same_to_both_markets():
    result = cleared(CASES / "12-co-optimised")
    assert day_ahead_prices(result) == {"DK2": 65, "SE4": 30}
    assert (result.allocations[0].czc_price, result.allocations[0].energy_value) == (35, 35)
    assert [row.flow_mw for row in result.day_ahead.flows] == [200]


@pytest.mark.parametrize("name", REAL_COSTS)
def test_a_real_case_costs_its_known_optimum(reference_data, name):
    assert cleared(reference_data / "cases" / "real" / name).cost == Decimal(REAL_COSTS[name])


@pytest.mark.parametrize("edition", [1, 2])
def test_the_german_austrian_tender_gives_its_published_prices_and_exchanges(reference_data, edition):
    folder = reference_data / "cases" / "real" / "de-at-2024-03-20-as-tendered"
    zones = cleared(folder, edition=edition).zones
    products = published(folder)
    assert len(products) == 12
    for product in products:
        own = [
            r
            for r in zones
            if r.direction == product["direction"] and product["start"] <= r.start < product["end"]
        ]
        price = max(mean(row.price for row in own if row.zone == zone) for zone in ("AT", "DE_LU"))
        assert price == Decimal(product["marginal_price"])
        assert {-row.net_import_mw for row in own if row.zone == "AT"} == {
            int(product["austrian_net_export_mw"])
        }


@pytest.mark.parametrize("edition", [1, 2])
def test_italys_order_books_give_the_published_day_ahead_prices(reference_data, edition):
    folder = reference_data / "cases" / "real" / "italy-2025-04-02-energy-only"
    expected = {(row["zone"], row["start"]): Decimal(row["price"]) for row in published(folder)}
    assert len(expected) == 168
    zones = cleared(folder, edition=edition).day_ahead.zones
    assert {(row.zone, row.start): row.price for row in zones} == expected


def test_a_calabrian_bid_is_kept_out_by_a_local_minimum(reference_data):
    result = cleared(reference_data / "cases" / "real" / "italy-2025-04-09")
    assert "local_minimum" in causes(result)["IT_CALA-aFRR-down-80"]
