"""What a person can do from the dashboard. Each action sends what the command line sends."""

from collections.abc import Mapping

from czca.dashboard.actions import alerts, cover, gates, inputs, runs
from czca.dashboard.actions.request import Action
from czca.dashboard.people import Role

_OPERATOR, _EITHER = frozenset([Role.OPERATOR]), frozenset([Role.OPERATOR, Role.APPROVER])
ACTIONS: Mapping[str, Action] = {
    "check": Action(_EITHER, gates.preview_check, gates.check),
    "postpone": Action(_OPERATOR, gates.preview_postponement, gates.postpone),
    "cancel": Action(_OPERATOR, gates.preview_cancellation, gates.cancel),
    "correct": Action(_OPERATOR, inputs.preview_correction, inputs.correct),
    "rerun": Action(_OPERATOR, runs.preview_rerun, runs.rerun),
    "approve": Action(frozenset([Role.APPROVER]), runs.preview_approval, runs.approve),
    "withdraw": Action(_EITHER, runs.preview_withdrawal, runs.withdraw),
    "curtail": Action(_OPERATOR, cover.preview_curtailment, cover.curtail),
    "round": Action(_OPERATOR, cover.preview_round, cover.open_round),
    "acknowledge": Action(_EITHER, alerts.preview_acknowledgement, alerts.acknowledge),
    "resolve": Action(_OPERATOR, alerts.preview_resolution, alerts.resolve),
    "resend": Action(_OPERATOR, alerts.preview_resending, alerts.resend),
}
