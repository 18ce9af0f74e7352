"""What to do about each kind of concern."""

from typing import NamedTuple

from czca.dashboard.state.records import AuctionRecord


class Step(NamedTuple):
    text: str
    action: str | None = None
    """The one that does it, if there is one."""


_STEPS = {
    Step("Check Kafka, and the network to it"): ("kafka_silent", "workers_unknown"),
    Step("Wait"): ("reading",),
    Step("Start the worker again, and read its log"): ("no_worker", "worker_stopped"),
    Step("Check the workers, and read their logs"): (
        *("stalled_or_solving", "clock_stopped", "result_overdue", "tick_refused"),
        *("deadline_at_risk", "deadline_missed", "curtailment_unpriced", "benefit_unknown"),
    ),
    Step("Get what it lacks, or postpone its gate", "postpone"): ("inputs_lacking", "not_ready"),
    Step("Run `czca close`, or cancel it", "cancel"): ("gate_overdue",),
    Step("Correct the input, and rerun", "correct"): (
        *("forecast_missing", "capacity_missing", "demand_missing", "implausible", "degraded"),
        "load_cut_for_reserves",
    ),
    Step("Rerun the auction", "rerun"): ("correction_waiting", "solver_failed", "fallback", "rerun_failed"),
    Step("Open a further round", "round"): (
        "shortfall",
        "demand_uncovered",
        "curtailment_uncovered",
        "below_local_minimum",
        "hold_expired",
    ),
    Step("Approve, rerun or withdraw it", "approve"): ("result_held",),
    Step("Confirm the curtailment", "curtail"): ("capacity_below_held",),
    Step("Send it again, or have its sender mend it", "resend"): ("dead_letter",),
    Step("Check the result, and withdraw it if it is wrong"): (
        "gate_late",
        "awarded_twice",
        "outcome_not_booked",
    ),
    Step("Check the gate, and open another auction if need be"): ("gate_event_refused", "gate_missed"),
    Step("Tell the parties that it concerns"): (
        *("gate_closed_early", "first_step_closed_early", "award_change_lapsed", "scarcity_share_used"),
    ),
    Step("Ask the party that it names"): (
        *("sender_refused", "bids_left_out", "coupling_unanswered", "use_reported_early", "long_over"),
    ),
    Step("Check the feed of day-ahead results and orders"): (
        *("substitute_reference_day", "forecast_incomplete", "orders_missing"),
    ),
    Step("Book the amounts as manual lines"): ("outcome_not_settled", "prices_too_late"),
    Step("Correct the rule book, and declare it again"): ("declaration_refused", "search_cut_short"),
    Step("Finish the upgrade"): ("upgrade_needed",),
    Step("Give the worker a registered key"): ("service_key_refused",),
    Step("Return the CZC that is no longer needed"): ("review_due",),
    Step("Resolve some, or use the command line"): ("too_many_alerts",),
}
NEXT_STEPS = {kind: step for step, kinds in _STEPS.items() for kind in kinds}
UNKNOWN = Step("Look it up in the manual, under Monitoring")


def next_step(kind: str, record: AuctionRecord | None) -> Step:
    """The usual one, unless the auction's state rules it out."""
    step = NEXT_STEPS.get(kind, UNKNOWN)
    if record is None:
        return step
    if step.action == "round" and record.held and not record.final:
        step = NEXT_STEPS["result_held"]
    if step.action == "approve" and record.sources.lacks_correction:
        step = NEXT_STEPS["correction_waiting"]
    if step.action == "round" and (running := [each for each in record.rounds if not each.final]):
        return Step(f"Wait for {running[0].auction_id}")
    if step.action in ("rerun", "correct") and record.rounds:
        return Step("Cancel or withdraw its further rounds, and then rerun it")
    return step
