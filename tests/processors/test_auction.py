"""The processors together, from the gate to the notices."""

import subprocess
import sys
from dataclasses import replace
from decimal import Decimal

import pytest

from czca.clearing.methods import clear
from czca.market.firmness.entries import Firmness
from czca.market.result import ProvisionalAllocation, Status
from czca.market.rules.rulebook import Coupling, LimitRules, Method
from czca.messages.auctions import (
    Alert,
    AuctionReady,
    AuctionResult,
    CouplingAnswer,
    CouplingRequest,
    FirstStepResult,
)
from czca.messages.ledger import LedgerChanged
from czca.messages.publications import (
    AvailableCzcPublication,
    BspNotice,
    ResultPublication,
)
from czca.messages.submissions import Acknowledgement
from czca.processor_contract import SolverFailed
from czca.processors import clearing_calls
from czca.processors.auction import AUCTION
from czca.processors.forecast import FORECAST
from czca.processors.intake import INTAKE
from czca.processors.registry import PROCESSORS
from czca.service.replay.documents import script_of
from czca.streaming.catalogue import load_catalogue, load_codec
from tests.support.market_day import (
    AFRR_UP,
    INPUTS,
    REGION,
    RULES,
    bid,
    both_bids,
    capacity,
    case_of,
    closing,
    deadline,
    demand,
    first_step,
    hour,
    opening,
    orders,
    sdac,
    submission,
    tso,
    up_to_the_gate,
)
from tests.support.memory import MemoryHost, solve_inline

TENTH = LimitRules(share=Decimal("0.1"))
INVERTED = replace(RULES, method=Method.INVERTED)
OUTSIDE = replace(RULES, method=Method.CO_OPTIMISED, coupling=Coupling.OUTSIDE, limit=TENTH)
COUPLED = replace(INPUTS, energy_values=())
FORESEEN = replace(COUPLED, reference_bids=both_bids(-1))
SHORT_OF_WIND = (bid(mw=40), both_bids()[1])


@pytest.fixture
def host():
    return MemoryHost(*PROCESSORS.values())


def result(host, auction_id="a"):
    (only,) = [m for m in host.messages(AuctionResult) if m.auction_id == auction_id]
    return only


def firm_mw(host, auction_id="a"):
    return sum(row.allocated_mw for row in result(host, auction_id).result.allocations)


def alerts(host):
    return [alert.kind for alert in host.messages(Alert)]


def positions(host):
    rows = (row for change in host.messages(LedgerChanged) for row in change.entries)
    return [(row.state, row.allocated_mw, row.held_mw, row.returned_mw) for row in rows]


def failing(function):
    def solve(work, seconds):
        if work.func is function:
            raise SolverFailed("It took too long.")
        return solve_inline(work, seconds)

    return solve


def play(host, case):
    script = script_of(case, REGION, "a")
    host.send(script.opening, *script.inputs, *script.closings)


@pytest.mark.parametrize("method", Method)
def test_the_service_gives_the_result_of_clear(host, method):
    play(host, case := replace(case_of(method), warnings=("A unit could not be converted.",)))
    assert result(host).result == clear(case)
    assert firm_mw(host) == 40
    assert not alerts(host)


@pytest.mark.parametrize("method", Method)
def test_nothing_that_is_not_confidential_names_a_bsp_or_a_bid(host, method):
    host.solve = failing(clearing_calls.procure) if method is Method.INVERTED else solve_inline
    play(host, case := replace(case_of(method), warnings=("Vindkraft's unit could not be converted.",)))
    open_topics = [topic.name for topic in load_catalogue().topics if not topic.confidential]
    codec = load_codec()
    text = b"".join(codec.encode(message) for topic in open_topics for message in host.messages(topic))
    assert host.messages(ResultPublication)
    assert not [name for each in case.bids for name in each.key if name.encode() in text]


def test_each_bsp_gets_its_own_results_and_the_market_the_rest(host):
    host.send(*up_to_the_gate(), closing())
    notices = {n.bsp: [(b.bid_id, b.accepted_mw) for b in n.bids] for n in host.messages(BspNotice)}
    assert notices == {"Vindkraft": [("wind-1", 60)], "Gasturbine": [("gas-1", 40)]}
    (public,) = host.messages(ResultPublication)
    assert [(row.allocated_mw, row.czc_price) for row in public.allocations] == [(60, 15)]
    assert {(row.capacity_mw, row.limit_mw) for row in public.terms.limits} == {(600, 60)}
    assert {row.value for row in public.terms.energy_values} == {2}
    assert not public.degraded
    assert positions(host) == [(Firmness.FIRM, 60, 60, 0)]


def test_the_gate_that_closes_first_is_served_first(host):
    host.send(*up_to_the_gate("a"), *up_to_the_gate("b", replace(RULES, name="belt"), bids=SHORT_OF_WIND))
    host.send(closing("b"), closing("a"))
    assert (firm_mw(host, "b"), firm_mw(host, "a")) == (40, 20)
    assert result(host, "a").terms.limits[0].limit_mw == 20


def test_provisional_czc_counts_against_the_limit_until_it_is_returned(host):
    host.send(sdac(orders=orders()), *up_to_the_gate("a", INVERTED, FORESEEN, SHORT_OF_WIND), first_step("a"))
    host.send(*up_to_the_gate("b"), closing("b"), closing("a"), *up_to_the_gate("c"), closing("c"))
    assert [firm_mw(host, name) for name in "abc"] == [40, 0, 20]


def test_step_1_is_announced_and_step_2_returns_what_it_does_not_need(host):
    host.send(sdac(orders=orders()), *up_to_the_gate("a", INVERTED, FORESEEN, SHORT_OF_WIND), first_step())
    assert [row.allocated_mw for row in host.messages(AvailableCzcPublication)[0].allocations] == [60]
    assert not host.messages(BspNotice)
    host.send(closing())
    assert positions(host) == [(Firmness.PROVISIONAL, 60, 60, 0), (Firmness.FIRM, 60, 40, 20)]


def test_step_2_buys_for_the_latest_demand(host):
    host.send(sdac(orders=orders()), *up_to_the_gate("a", INVERTED, FORESEEN), first_step())
    host.send(tso(replace(FORESEEN, demand=(demand(25),)), revision=2), closing())
    assert firm_mw(host) == 25


def test_an_order_book_that_is_sent_again_is_not_solved_again(host):
    host.send(sdac(orders=orders()), *up_to_the_gate("a", INVERTED, FORESEEN), first_step(), closing())
    assert host.send(*host.messages(AuctionReady)) == []


@pytest.mark.parametrize(
    ("inputs", "kind"),
    [
        (replace(INPUTS, energy_values=()), "forecast_missing"),
        (replace(INPUTS, capacity=()), "capacity_missing"),
        (replace(INPUTS, capacity=(replace(capacity(), start=hour(1)[0]),)), "capacity_missing"),
        (replace(INPUTS, demand=()), "demand_missing"),
    ],
)
def test_without_an_input_the_border_gets_no_czc_and_the_result_is_marked(host, inputs, kind):
    host.send(*up_to_the_gate(inputs=inputs), closing())
    assert firm_mw(host) == 0
    assert alerts(host) == [kind]
    assert result(host).fallbacks == (host.messages(Alert)[0].text,)
    assert host.messages(ResultPublication)[0].degraded


@pytest.mark.parametrize("method", Method)
def test_an_auction_to_which_nobody_sent_anything_still_has_a_result(host, method):
    case = case_of(method)
    host.send(opening("a", case.rules, case.period), closing(gate_time=case.gate_closure))
    assert result(host).result.cost == 0
    assert "demand_missing" in alerts(host)


def test_when_nothing_can_be_computed_every_zone_buys_locally(host):
    def broken(work, seconds):
        raise SolverFailed("Its process kept dying.")

    host.solve = broken
    host.send(*up_to_the_gate(), closing())
    found = result(host).result
    assert (found.status, found.cost, found.allocations) == (Status.FALLBACK, 2000, ())
    assert alerts(host) == ["forecast_missing", "solver_failed"]


@pytest.mark.parametrize(("function", "provisional_mw"), [("allocate", 0), ("procure", 60)])
def test_a_failure_in_either_step_ends_in_a_local_result_that_holds_nothing(host, function, provisional_mw):
    host.solve = failing(getattr(clearing_calls, function))
    host.send(sdac(orders=orders()), *up_to_the_gate("a", INVERTED, FORESEEN), first_step(), closing())
    assert result(host).result.status is Status.FALLBACK
    assert alerts(host) == ["solver_failed"]
    assert sum(returned_mw for *_, returned_mw in positions(host)) == provisional_mw
    host.solve = solve_inline
    host.send(*up_to_the_gate("b"), closing("b"))
    assert firm_mw(host, "b") == 60


def test_a_search_that_was_cut_short_keeps_its_result_and_raises_an_alert(host):
    def hurried(work, seconds):
        value = solve_inline(work, seconds)
        return replace(value, status=Status.DEADLINE) if work.func is clearing_calls.procure else value

    host.solve = hurried
    host.send(*up_to_the_gate(), closing())
    assert (firm_mw(host), alerts(host)) == (60, ["search_cut_short"])


def test_a_result_that_fails_verification_never_leaves(host, monkeypatch):
    def strict(auction, result, *_):
        return ["Too much CZC."] if result.allocations else []

    monkeypatch.setattr("czca.clearing.methods.check_result", strict)
    host.send(*up_to_the_gate(), closing())
    assert (positions(host), alerts(host)) == ([], ["solver_failed"])
    assert "Too much CZC." in result(host).fallbacks[0]


def operator(mw, auction_id="a", **changes):
    row = ProvisionalAllocation("SE4", "DK2", *AFRR_UP, *hour(), mw, Decimal(2))
    rows = (replace(row, **changes),)
    return CouplingAnswer(message_id=f"answer-{mw}", region=REGION, auction_id=auction_id, allocations=rows)


def accepted(host, message):
    (answer,) = [m for m in host.send(message) if isinstance(m, Acknowledgement)]
    return answer.accepted


def test_the_operator_gets_anonymous_curves_demand_and_limits(host):
    bids = (*both_bids(), bid("wind-2", "Havvind", mw=30))
    host.send(*up_to_the_gate("a", OUTSIDE, COUPLED, bids), closing())
    (request,) = host.messages(CouplingRequest)
    assert [(s.zone, s.price, s.volume_mw) for s in request.inputs.curves] == [
        ("DK2", 20, 100),
        ("SE4", 5, 130),
    ]
    assert [(row.volume_mw, row.price) for row in request.inputs.demand] == [(100, 10_000)]
    assert {row.limit_mw for row in request.inputs.limits} == {60}
    assert not [name for each in bids for name in each.key if name in repr(request)]
    assert not host.messages(AuctionResult)


def test_bids_are_bought_within_the_operators_first_valid_answer(host):
    host.send(*up_to_the_gate("a", OUTSIDE, COUPLED, SHORT_OF_WIND), closing())
    assert [accepted(host, operator(mw)) for mw in (61, 50, 50, 30)] == [False, True, True, False]
    host.send(deadline())
    assert positions(host) == [(Firmness.FIRM, 50, 40, 10)]
    assert not alerts(host)


@pytest.mark.parametrize(
    "answer",
    [
        operator(-5),
        operator(10**18),
        operator(5, "nobody"),
        operator(5, to_zone="FI"),
        operator(5, from_zone="DK2", to_zone="SE4"),
        operator(5, start=hour(30)[0], end=hour(30)[1]),
        operator(5, end=hour(-1)[0]),
        operator(5, energy_value=Decimal(-1)),
    ],
)
def test_a_senseless_answer_is_rejected(host, answer):
    host.send(*up_to_the_gate("a", OUTSIDE, COUPLED), closing())
    assert not accepted(host, answer)
    assert not host.messages(AuctionResult)


def test_the_answer_must_fit_beside_what_was_allocated_meanwhile(host):
    host.send(*up_to_the_gate("a", OUTSIDE, COUPLED), closing("a"))
    host.send(*up_to_the_gate("b", bids=SHORT_OF_WIND), closing("b"))
    assert [accepted(host, operator(mw)) for mw in (21, 20)] == [False, True]
    assert (firm_mw(host, "b"), firm_mw(host, "a")) == (40, 20)


def test_an_operator_that_never_answers_leads_to_the_fallback(host):
    host.send(*up_to_the_gate("a", OUTSIDE, COUPLED), closing(), deadline())
    assert not accepted(host, operator(10))
    assert result(host).result.status is Status.FALLBACK
    assert alerts(host) == ["coupling_unanswered"]


@pytest.mark.parametrize(("after_the_gate", "results"), [(True, 1), (False, 0)])
def test_a_deadline_that_overtakes_its_order_book_counts_if_it_came_after_the_gate(after_the_gate, results):
    upstream, auction = MemoryHost(INTAKE, FORECAST), MemoryHost(AUCTION)
    upstream.send(*up_to_the_gate("a", OUTSIDE, COUPLED), closing())
    auction.send(deadline(), at=upstream.now if after_the_gate else None)
    auction.send(*upstream.messages(AuctionReady), at=upstream.now)
    assert len(auction.messages(AuctionResult)) == results


def test_inverted_bids_wait_for_an_operator_that_answers_after_their_gate(host):
    rules = replace(INVERTED, coupling=Coupling.OUTSIDE)
    host.send(*up_to_the_gate("a", rules, FORESEEN, SHORT_OF_WIND), first_step(), closing())
    assert [step.volume_mw for step in host.messages(CouplingRequest)[0].inputs.curves] == [100, 100]
    assert not host.messages(FirstStepResult)
    assert accepted(host, operator(50))
    assert positions(host) == [(Firmness.PROVISIONAL, 50, 50, 0), (Firmness.FIRM, 50, 40, 10)]


def test_an_exclusive_group_is_on_the_curve_once(host):
    host.send(*up_to_the_gate("a", OUTSIDE, COUPLED, ()))
    host.send(
        submission(bid("x", exclusive_group="g"), bid("y", mw=50, price=4, exclusive_group="g")), closing()
    )
    assert [(s.price, s.volume_mw) for s in host.messages(CouplingRequest)[0].inputs.curves] == [(4, 50)]


def test_the_workers_own_process_loads_no_solver():
    code = "import sys, czca.service.replay.ephemeral; sys.exit(bool({'pyomo', 'highspy'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
