"""The check of a curtailment's cost: it passes the model's answers, and no falsified one."""

import random
from dataclasses import replace
from decimal import Decimal

import pytest

from czca.clearing import restoration
from czca.clearing.errors import ClearingFailed
from czca.clearing.methods import clear
from czca.market.auction import Route, build_auction
from czca.market.firmness.changes import CzcVolume
from czca.market.forecast.outcome import Forecast
from czca.market.settlement.curtailment import Replacement, Restoration, Uncovered
from czca.verifier import Routing, check_restoration
from tests.support.cases import AFRR, UP, bid, border, case, demand, interval
from tests.support.random_cases import random_case

HOUR = interval((10, 11))
CASE = case(
    bid("far", "SE4", 80, 1),
    bid("near", "DK2", 30, 10),
    bid("whole", "DK2", 50, 30, min_volume_mw=50),
    *(bid(name, "DK2", 40, 40, exclusive_group="g") for name in ("one", "other")),
    *(bid(name, "DK2", 40, 50, linked_group="l") for name in ("left", "right")),
    bid("child", "DK2", 40, 60, parent_bid_id="whole"),
    demand("DK2", 100, price=500),
    border("SE4", "DK2", 2000),
)
"""80 MW are imported and 20 of `near` are accepted. A cut of 30 leaves 50 on the border."""


def cut(row, mw):
    return CzcVolume("a", row.from_zone, row.to_zone, row.product, row.direction, row.start, row.end, mw)


def taken(bid_id, mw, cost):
    return Replacement("DK2-bsp", bid_id, "DK2", mw, Decimal(cost))


def short(mw, cost):
    return Uncovered("DK2", AFRR, UP, *HOUR, mw, Decimal(cost))


@pytest.fixture(scope="module")
def result():
    return clear(CASE)


def faults(result, *rows, imported_mw=50, earlier=()):
    claim = Restoration(
        (cut(result.allocations[0], 30),),
        *(tuple(row for row in rows if isinstance(row, kind)) for kind in (Replacement, Uncovered)),
    )
    route = Route("SE4", "DK2", AFRR, UP, CASE.period.span(result.allocations[0]).start)
    routing = Routing({route: imported_mw}, {}, {})
    return check_restoration(build_auction(CASE, Forecast()), result, (*earlier, claim), routing)


def test_a_true_restoration_passes(result):
    assert faults(result, taken("near", 10, 100), taken("one", 15, 600), short(5, 2500)) == []


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ([taken("near", 30, 300)], "10 MW still open"),
        ([taken("nobody", 30, 300), short(30, 15_000)], "no such bid"),
        ([taken("whole", 30, 900)], "its minimum"),
        ([taken("one", 15, 600), taken("other", 15, 600)], "exclusive group"),
        ([taken("left", 30, 1500)], "linked group"),
        ([taken("child", 30, 1800)], "its parent"),
        ([taken("one", 30, "1200.01")], "its own price"),
        ([replace(taken("one", 30, 1200), zone="SE4")], "another zone"),
        ([taken("one", 29, 1160)], "neither covered nor reported"),
        ([taken("one", 30, 1200), short(1, 500)], "than is missing"),
        ([short(30, 300)], "the demand's price"),
    ],
)
def test_a_false_restoration_is_refused(result, rows, fault):
    found = faults(result, *rows)
    assert found
    assert all(fault in each for each in found)


def test_cover_cannot_come_over_curtailed_czc(result):
    assert "curtailed" in faults(result, imported_mw=80)[0]


def test_a_second_restoration_cannot_take_what_the_first_took(result):
    first = Restoration((cut(result.allocations[0], 30),), (taken("one", 30, 1200),), ())
    assert "10 MW still open" in faults(result, taken("one", 30, 1200), imported_mw=20, earlier=[first])[0]


def test_a_fault_of_the_model_never_leaves(result, monkeypatch):
    monkeypatch.setattr(restoration, "open_bids", lambda bids, *_: bids)
    with pytest.raises(ClearingFailed, match="still open"):
        restoration.restore(CASE, result, [cut(result.allocations[0], 30)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_check_raises_no_false_alarm_on_two_curtailments_of_a_random_auction(seed):
    rng, market = random.Random(seed), random_case(seed)
    cleared, earlier = clear(market), []
    for _ in range(2):
        rows = [row for row in cleared.allocations if row.allocated_mw > 1 and rng.random() < 0.7]
        if cuts := [cut(row, row.allocated_mw // 2) for row in rows]:
            earlier.append(restoration.restore(market, cleared, cuts, earlier))
            assert earlier[-1].cuts == tuple(cuts)
