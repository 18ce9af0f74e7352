"""The four methods through the processors, on cases that use every rule."""

import random
from collections import Counter
from dataclasses import replace
from decimal import Decimal

import pytest

from czca.clearing.methods import clear
from czca.market.forecast.make import make_forecast
from czca.market.inputs.rows import DayAheadPrice
from czca.market.rules.rulebook import Coupling, LimitRules, Method
from czca.messages.auctions import AuctionResult, CouplingRequest
from czca.processors.registry import PROCESSORS
from czca.service.replay.documents import script_of
from czca.studies.comparison.variants import auctions_under
from tests.support.cases import band, bid, border, case, demand, interval, order, worked
from tests.support.memory import MemoryHost
from tests.support.mixed_cases import extended_case
from tests.support.random_cases import moved, with_wrong_forecasts


def played(auction):
    host, script = MemoryHost(*PROCESSORS.values()), script_of(auction, "region", "a")
    host.send(script.opening, *script.inputs, *script.closings)
    return host


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", Method)
def test_the_service_gives_the_result_of_clear_on_any_case(method, seed):
    (auction,) = auctions_under(method, with_wrong_forecasts(seed))
    assert [message.result for message in played(auction).messages(AuctionResult)] == [clear(auction)]


@pytest.mark.parametrize("name", ["13", "14", "15", "16", "19"])
def test_the_service_gives_a_worked_cases_answer(name):
    assert [message.result for message in played(worked(name)).messages(AuctionResult)] == [
        clear(worked(name))
    ]


@pytest.mark.parametrize("seed", range(12))
def test_the_service_gives_the_result_of_clear_with_every_option(seed):
    auction = replace(extended_case(seed), held_czc=(), first_step_demand=())
    assert [message.result for message in played(auction).messages(AuctionResult)] == [clear(auction)]


@pytest.mark.parametrize("method", Method)
def test_the_delivery_days_own_prices_change_no_methods_forecast_however_late_the_gate(method):
    (auction,) = auctions_under(method, with_wrong_forecasts(1))
    auction = replace(auction, gate_closure=auction.period.start)
    own = (DayAheadPrice(z, *interval((0, 24)), Decimal(500 * n)) for n, z in enumerate(auction.rules.zones))
    informed = replace(auction, day_ahead_prices=(*auction.day_ahead_prices, *own))
    assert make_forecast(informed) == make_forecast(auction)
    assert not make_forecast(auction).missing


def test_the_operator_is_told_the_sharing_bands_and_local_minimums():
    auction = case(
        [bid("a", "SE4", 100, 5), demand("SE4", 50), demand("DK2", 80, min_local_mw=30)],
        border("SE4", "DK2", 600, None, hours=(10, 11)),
        sharing=[band("SE4", "DK2", 25, hours=(10, 11))],
        exchange_limits=[band("SE4", "DK2", 15, hours=(10, 11))],
        method=Method.CO_OPTIMISED,
        rules={"coupling": Coupling.OUTSIDE},
    )
    (request,) = played(auction).messages(CouplingRequest)
    assert {row.zone: row.min_local_mw for row in request.inputs.demand} == {"DK2": 30, "SE4": 0}
    assert (request.inputs.sharing, request.inputs.exchange_limits) == (
        auction.sharing,
        auction.exchange_limits,
    )


@pytest.mark.parametrize("seed", range(4))
def test_cooperations_of_all_methods_that_close_in_one_millisecond_are_served_in_turn(seed):
    """Each wants 25 MW of the 60 that the border allows."""
    bids = [bid("foreign", "SE4", 25, 5), bid("local", "DK2", 25, 50)]
    books = [order("hydro", "SE4", "sell", 2000, 30), order("load", "DK2", "buy", 1000, 32)]
    shared = case(
        [*bids, demand("DK2", 25), *books],
        border("SE4", "DK2", 600, 2, hours=(10, 11)),
        reference_bids=(*moved(bids, -7), *moved(bids, -1)),
        rules={"limit": LimitRules(share=Decimal("0.1"))},
    )
    turns = random.Random(seed).sample(list(Method), len(Method))
    host, closings = MemoryHost(*PROCESSORS.values()), {}
    for method in Method:
        (auction,) = auctions_under(method, shared)
        script = script_of(replace(auction, rules=replace(auction.rules, name=method)), "region", method)
        host.send(script.opening, *script.inputs)
        closings[method] = script.closings
    instant = host.now
    for method in turns:
        for closing in closings[method]:
            host.send(closing, at=instant)
    firm_mw = Counter()
    for message in host.messages(AuctionResult):
        firm_mw[message.auction_id] += sum(row.allocated_mw for row in message.result.allocations)
    assert list(firm_mw.items()) == list(zip(turns, [25, 25, 10, 0], strict=True))
