"""A curtailment is priced on the part of the auction that it concerns, at the cost of the whole."""

import random

import pytest

from czca.clearing.methods import clear
from czca.clearing.restoration import restore
from czca.market.firmness.changes import CzcVolume
from czca.market.settlement.concerned import concerned_part
from tests.support.cases import bid, border, case, demand
from tests.support.random_cases import random_case

LATER = {"hours": (15, 16)}


def cut(row, volume_mw):
    return CzcVolume(
        "a", row.from_zone, row.to_zone, row.product, row.direction, row.start, row.end, volume_mw
    )


def test_it_has_the_bids_of_the_hour_and_those_on_which_they_depend():
    whole = case(
        demand("DK2", 50),
        demand("DK2", 5, **LATER),
        border("SE4", "DK2", 2000),
        bid("far", "SE4", 50, 1),
        bid("child", "DK2", 50, 10, parent_bid_id="parent"),
        bid("parent", "DK2", 1, 10, linked_group="l", **LATER),
        bid("leg", "DK2", 1, 10, linked_group="l", exclusive_group="e", **LATER),
        bid("rival", "DK2", 5, 1, exclusive_group="e", **LATER),
        bid("stranger", "DK2", 5, 90, **LATER),
    )
    result = clear(whole)
    cuts = [cut(result.allocations[0], 10)]
    part, its_result = concerned_part(whole, result, cuts)
    assert {each.bid_id for each in whole.bids} - {each.bid_id for each in part.bids} == {"stranger"}
    assert [row.volume_mw for row in restore(part, its_result, cuts).uncovered] == [10]


@pytest.mark.parametrize("seed", range(12))
def test_its_restoration_is_that_of_the_whole(seed):
    dice, whole = random.Random(seed), random_case(seed)
    result, earlier = clear(whole), []
    rows = [row for row in result.allocations if row.allocated_mw]
    for row in dice.sample(rows, min(4, len(rows))):
        cuts = [cut(row, dice.randint(1, row.allocated_mw))]
        expected = restore(whole, result, cuts, earlier)
        assert restore(*concerned_part(whole, result, cuts), cuts, earlier) == expected
        earlier.append(expected)
