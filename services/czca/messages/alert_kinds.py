"""The kinds of `Alert`. They are words and no enum, so that an old reader survives a new one."""

from typing import Literal, get_args

_Runtime = Literal["upgrade_needed"]
_Identity = Literal["sender_refused"]
_Scheduler = Literal["declaration_refused", "tick_refused", "service_key_refused", _Identity]
_Intake = Literal[
    "gate_event_refused",
    "gate_missed",
    "gate_late",
    "gate_closed_early",
    "first_step_closed_early",
    "correction_waiting",
    "bids_left_out",
    _Identity,
]
_Auction = Literal[
    "forecast_missing",
    "capacity_missing",
    "demand_missing",
    "solver_failed",
    "search_cut_short",
    "coupling_unanswered",
    "long_over",
    "shortfall",
    "substitute_reference_day",
    "forecast_incomplete",
    "load_cut_for_reserves",
    "below_local_minimum",
    "scarcity_share_used",
    "orders_missing",
    "not_ready",
    "implausible",
    _Identity,
]
_Firmness = Literal[
    "outcome_not_booked",
    "capacity_below_held",
    "use_reported_early",
    "result_held",
    "hold_expired",
    "rerun_failed",
    "demand_uncovered",
    "awarded_twice",
    "award_change_lapsed",
    "review_due",
    _Identity,
]
_Settlement = Literal[
    "curtailment_unpriced",
    "benefit_unknown",
    "outcome_not_settled",
    "prices_too_late",
    "curtailment_uncovered",
]
_Publication = Literal["deadline_at_risk", "deadline_missed"]

AlertKind = _Runtime | _Scheduler | _Intake | _Auction | _Firmness | _Settlement | _Publication
_OWN = {
    "scheduler": get_args(_Scheduler),
    "intake": get_args(_Intake),
    "forecast": get_args(_Identity),
    "auction": get_args(_Auction),
    "firmness": get_args(_Firmness),
    "settlement": get_args(_Settlement),
    "publication": get_args(_Publication),
}
RAISED_BY: dict[str, tuple[str, ...]] = {name: (*own, *get_args(_Runtime)) for name, own in _OWN.items()}

ON_COVER: tuple[AlertKind, ...] = ("shortfall", "curtailment_uncovered")
"""A further round answers these."""

Severity = Literal["critical", "warning", "info"]
_CRITICAL: tuple[AlertKind, ...] = (
    "upgrade_needed",
    "service_key_refused",
    "gate_event_refused",
    "gate_missed",
    "gate_late",
    "gate_closed_early",
    "first_step_closed_early",
    "correction_waiting",
    "not_ready",
    "load_cut_for_reserves",
    "orders_missing",
    "forecast_missing",
    "capacity_missing",
    "demand_missing",
    "solver_failed",
    "coupling_unanswered",
    "shortfall",
    "implausible",
    "outcome_not_booked",
    "capacity_below_held",
    "result_held",
    "hold_expired",
    "rerun_failed",
    "demand_uncovered",
    "awarded_twice",
    "award_change_lapsed",
    "outcome_not_settled",
    "curtailment_uncovered",
    "deadline_missed",
)
_INFO: tuple[AlertKind, ...] = ("substitute_reference_day", "review_due")


def severity_of(kind: str) -> Severity:
    """Critical means that reserves, CZC or money are wrong or missing until somebody acts."""
    if kind in _CRITICAL:
        return "critical"
    return "info" if kind in _INFO else "warning"
