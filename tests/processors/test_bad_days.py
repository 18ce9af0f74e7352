"""Random bad days, with late and repeated messages and processors that lag. `make bad-days` plays more."""

from collections import Counter
from dataclasses import replace
from functools import cache

import pytest

from czca.messages.actions import Approval, TransferConfirmation
from czca.messages.auctions import Alert, AuctionResult
from czca.messages.ledger import CapacityNotice, LedgerChanged
from czca.messages.publications import BspNotice
from czca.messages.runs import AwardChanged, RoundOrdered, RunChanged, RunCleared
from czca.messages.settlements import SettlementBooked, StatementIssued
from czca.messages.submissions import Acknowledgement
from tests.support.bad_days import checks, twins
from tests.support.bad_days.player import BadDay
from tests.support.bad_days.twins import Twins
from tests.support.repairs import rerun

SEEDS = range(12)
ANSWERED = (
    *("Approval", "correction", "Rerun", "Withdrawal", "FurtherRound", "BidSubmission"),
    *("CurtailmentConfirmation", "TransferConfirmation", "UnavailabilityReport", "ManualBooking"),
    *("AlertAction", "capacity", "curtail", "return", "use", "release", "uptake"),
)
OUTCOMES = (
    *(f"run {state}" for state in ("held", "published", "replaced", "withdrawn", "cancelled", "failed")),
    *("transfer booked", "transfer reversed", "unavailability booked", "unavailability reversed"),
    *("hold_expired", "capacity_below_held", "round published", "curtailment replaced"),
    *("award_change_lapsed", "statement", "credit_note", "debit_note"),
)


@cache
def steps_of(seed):
    return BadDay(seed).play().steps


@pytest.mark.parametrize("seed", SEEDS)
def test_whatever_happens_the_ledger_the_awards_and_the_money_are_right(seed):
    assert checks.findings(steps_of(seed)) == {}


@pytest.mark.parametrize("seed", [*range(4), 75])  # In 75 the rerun needs exactly the CZC that is left to it.
def test_a_rerun_pays_what_the_right_inputs_would_have_and_a_withdrawal_nothing(seed):
    assert list(Twins(seed).findings()) == []


@pytest.mark.slow
def test_without_the_rerun_and_the_withdrawal_the_payments_are_wrong(monkeypatch):
    for action in ("rerun", "withdrawal"):
        monkeypatch.setattr(twins, action, lambda: rerun(dry_run=True))
    assert len(list(Twins(1).findings())) == 2


@pytest.mark.slow
def test_the_seeds_reach_every_action_accepted_and_refused_under_every_rule_book():
    reached = sum((checks.reached(steps_of(seed)) for seed in SEEDS), Counter())
    wanted = {*OUTCOMES, *(f"{name} {verdict}" for name in ANSWERED for verdict in ("accepted", "refused"))}
    assert wanted - reached.keys() == set()
    days = [BadDay(seed) for seed in SEEDS]
    rules = [case.rules for day in days for case in day.cases.values()]
    assert len({(each.approval.hold, each.approval.approvers) for each in rules}) == 6
    assert len({(each.approval.at_deadline, each.awards.penalty_factor) for each in rules}) == 4
    assert len({each.method for each in rules}) == 4
    assert {day.is_real for day in days if day.lag} == {True, False}


def lost(_):
    return []


def twice(m):
    return [m, m]


def one_euro_more(m):
    return [replace(m, lines=(replace(m.lines[0], amount=m.lines[0].amount + 1), *m.lines[1:]))]


def held_too_much(m):
    return [
        replace(
            m,
            entries=tuple(
                replace(e, allocated_mw=e.allocated_mw + 1, held_mw=e.held_mw + 1) for e in m.entries
            ),
        )
    ]


def bought_too_much(m):
    demand = tuple(replace(row, volume_mw=row.volume_mw + 1) for row in m.inputs.demand)
    return [replace(m, inputs=replace(m.inputs, demand=demand))]


def awarded_again(m):
    return [m, replace(m, auction_id="again")]


def alert(kind):
    return lambda m, _: isinstance(m, Alert) and m.kind == kind


def answer_to(kind, accepted=True):
    return lambda m, cause: (
        isinstance(cause, kind) and isinstance(m, Acknowledgement) and m.accepted == accepted
    )


def any_of(kind, where=lambda m: True):
    return lambda m, _: isinstance(m, kind) and where(m)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "which", "doctor"),
    [
        (checks.ledger_adds_up, any_of(LedgerChanged, lambda m: m.reversed), lost),
        (checks.ledger_adds_up, any_of(LedgerChanged), held_too_much),
        (
            checks.traded_czc_is_not_taken,
            any_of(LedgerChanged),
            lambda m: [replace(m, at=checks.DAY_AHEAD_GATE)],
        ),
        (
            checks.others_czc_is_known,
            any_of(RunCleared),
            lambda m: [replace(m, outcome=replace(m.outcome, held_before=()))],
        ),
        (checks.excess_has_an_alert, alert("capacity_below_held"), lost),
        (checks.uncovered_has_an_alert, alert("demand_uncovered"), lost),
        (checks.uncovered_has_an_alert, any_of(RoundOrdered), bought_too_much),
        (checks.no_mw_is_awarded_twice, any_of(AuctionResult), awarded_again),
        (checks.awards_change_as_agreed, answer_to(TransferConfirmation), lost),
        (checks.awards_change_as_agreed, any_of(AwardChanged, lambda m: m.reverses), lost),
        (checks.money_sums_to_zero, any_of(SettlementBooked, lambda m: m.lines), one_euro_more),
        (checks.payments_follow_the_results, any_of(SettlementBooked, lambda m: m.reverses), lost),
        (checks.payments_follow_the_results, any_of(SettlementBooked, lambda m: m.month), twice),
        (checks.payments_follow_the_results, any_of(SettlementBooked, lambda m: m.actor), twice),
        (checks.lag_moves_no_money, any_of(SettlementBooked, lambda m: "/ledger/" in m.message_id), twice),
        (
            checks.statements_equal_the_lines,
            any_of(StatementIssued),
            lambda m: [replace(m, total=m.total + 1)],
        ),
        (checks.statements_equal_the_lines, any_of(StatementIssued, lambda m: m.corrects), lost),
        (checks.held_results_stay_inside, answer_to(Approval), lost),
        (
            checks.refusals_and_repeats_change_nothing,
            any_of(Acknowledgement),
            lambda m: [replace(m, accepted=False)],
        ),
        (checks.refusals_and_repeats_change_nothing, answer_to(Approval, accepted=False), lost),
        (checks.the_latest_word_is_right, any_of(CapacityNotice, lambda m: "/run-" in m.message_id), lost),
        (checks.the_latest_word_is_right, any_of(BspNotice, lambda m: m.withdrawn), lost),
        (checks.every_auction_ends, any_of(RunChanged, lambda m: m.state == "cancelled"), lost),
        (checks.every_auction_ends, any_of(SettlementBooked), twice),
    ],
    ids=lambda value: value.__name__.strip("<>"),
)
def test_each_check_fails_on_a_day_that_was_doctored_against_it(check, which, doctor):
    def doctored(step):
        outputs = (new for m in step.outputs for new in (doctor(m) if which(m, step.event) else [m]))
        return replace(step, outputs=tuple(outputs))

    assert any(list(check([step and doctored(step) for step in steps_of(seed)])) for seed in SEEDS)
