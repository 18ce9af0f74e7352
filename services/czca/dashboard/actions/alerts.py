"""Acknowledging and resolving an alert, and sending a dead letter again."""

from czca.dashboard.actions.request import AUDITED, TIMEOUT_S, Answer, Request, confirmation, preview
from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Page, Text
from czca.dashboard.state.incidents import DEAD_LETTER, Incident
from czca.market.case import CaseError
from czca.messages.actions import AlertAction
from czca.service import dead_letters
from czca.service.repairs import head


def preview_acknowledgement(request: Request) -> Page:
    alert = _alert(request)
    change = "It stays listed, and shows that you are looking into it."
    return preview(
        f"Acknowledge {_name(alert)}", change, Text(alert.text), confirmation("Acknowledge", AUDITED)
    )


def acknowledge(request: Request) -> Answer:
    return _send(request, resolves=False)


def preview_resolution(request: Request) -> Page:
    alert = _alert(request)
    change = "It leaves the list of what needs a person, for everybody and for good."
    return preview(f"Resolve {_name(alert)}", change, Text(alert.text), confirmation("Resolve", AUDITED))


def resolve(request: Request) -> Answer:
    return _send(request, resolves=True)


def preview_resending(request: Request) -> Page:
    letter_id = request.visit.query.get("letter", "")
    message = dead_letters.resendable(request.client, letter_id)
    letters = (
        e for e in request.visit.snapshot.incidents if (e.kind, e.message_id) == (DEAD_LETTER, letter_id)
    )
    change = (
        f"Its {type(message).__name__} for {message.region} is sent again, with the right key and partition. "
        "The service judges it as of now."
    )
    form = confirmation("Send it again", "Reason, for the dashboard's log")
    return preview("Resend a dead letter", change, *(Text(each.text) for each in letters), form)


def resend(request: Request) -> Answer:
    client = request.client
    message = dead_letters.resendable(client, request.visit.query.get("letter", ""))
    return Answer.of(filter(None, [dead_letters.resend(client, message, TIMEOUT_S)]), "It is sent again.")


def _alert(request: Request) -> Incident:
    wanted = request.visit.query.get("alert")
    if found := next(
        (e for e in request.visit.snapshot.incidents if e.alert_id and e.alert_id == wanted), None
    ):
        return found
    raise CaseError("There is no such alert, or it is resolved.")


def _name(alert: Incident) -> str:
    return f"alert {alert.alert_id}: {words.phrase(alert.kind).lower()}"


def _send(request: Request, *, resolves: bool) -> Answer:
    alert = _alert(request)
    action = AlertAction(
        **head(alert.region, request.actor, request.reason), alert_id=alert.message_id, resolves=resolves
    )
    done = "It is resolved." if resolves else "It is acknowledged."
    return request.send(action, done)
