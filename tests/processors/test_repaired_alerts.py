"""A repaired day leaves no critical alert open, and one that is half repaired does."""

from dataclasses import replace

import pytest

from czca.messages.actions import StatusRequest
from czca.messages.readiness import Readiness
from tests.support.cases import bid
from tests.support.delivery import auction, exchange, time
from tests.support.repairs import (
    cleared,
    correction,
    further_round,
    head,
    open_alerts,
    rerun,
    round_bids,
    round_closure,
    with_demand,
)

SHORT = with_demand(exchange(), "DK2", 580)
"""DK2 lacks 80 MW."""


def test_a_rerun_resolves_the_alerts_of_the_run_that_it_replaces():
    host = cleared(SHORT)
    host.send(rerun(dry_run=True))
    assert open_alerts(host)["shortfall"].run == 1
    host.send(rerun())
    assert open_alerts(host)["shortfall"].run == 2
    host.send(correction(exchange()), rerun(2))
    assert open_alerts(host) == {}


@pytest.mark.parametrize(("offered_mw", "left"), [(80, set()), (50, {"shortfall", "demand_uncovered"})])
def test_a_round_resolves_the_shortfall_and_names_what_it_leaves(offered_mw, left):
    host = cleared(
        SHORT, further_round(), round_bids(bid("spare", "DK2", offered_mw, 35)), time(9), round_closure()
    )
    assert set(open_alerts(host)) == left


def test_a_zone_that_has_had_a_demand_is_missed_until_it_sends_one():
    def missing(case):
        host = cleared(exchange(), *auction(case, "b")[:-1])
        found = host.send(StatusRequest(**head(), auction_id="b"))
        return next(each for each in found if isinstance(each, Readiness)).missing

    without = replace(exchange(), demand=tuple(row for row in exchange().demand if row.zone != "SE4"))
    assert missing(without)[0].startswith("No demand has come for SE4")
    assert missing(with_demand(exchange(), "SE4", 0)) == ()
