"""The kinds of `Alert`. They are words and no enum, so that an old reader survives a new one."""

SHORTFALL = "shortfall"
SUBSTITUTE_REFERENCE_DAY = "substitute_reference_day"
FORECAST_INCOMPLETE = "forecast_incomplete"
LOAD_CUT = "load_cut_for_reserves"
CAPACITY_BELOW_HELD = "capacity_below_held"
USE_REPORTED_EARLY = "use_reported_early"
CURTAILMENT_UNCOVERED = "curtailment_uncovered"

RAISED_BY = {
    "scheduler": ("declaration_refused", "tick_refused"),
    "intake": (
        "gate_event_refused",
        "gate_missed",
        "gate_late",
        "gate_closed_early",
        "first_step_closed_early",
    ),
    "auction": (
        "forecast_missing",
        "capacity_missing",
        "demand_missing",
        "solver_failed",
        "search_cut_short",
        "coupling_unanswered",
        "long_over",
        SHORTFALL,
        SUBSTITUTE_REFERENCE_DAY,
        FORECAST_INCOMPLETE,
        LOAD_CUT,
    ),
    "firmness": ("outcome_not_booked", CAPACITY_BELOW_HELD, USE_REPORTED_EARLY),
    "settlement": (
        "curtailment_unpriced",
        "benefit_unknown",
        "outcome_not_settled",
        "prices_too_late",
        CURTAILMENT_UNCOVERED,
    ),
    "publication": ("deadline_at_risk", "deadline_missed"),
}
