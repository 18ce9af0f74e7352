"""An action's page: its preview, and once its form is sent, the service's answer."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from http import HTTPStatus
from urllib.parse import urlencode

from czca.dashboard.actions import ACTIONS
from czca.dashboard.actions.request import Answer, Request
from czca.dashboard.actions.sender import REFUSALS, UNCERTAIN, Sender
from czca.dashboard.drawing.cards import Card, Link, Links, Page, Text, Tone, empty
from czca.dashboard.views.status import Line
from czca.dashboard.views.visit import Unavailable, Visit, link

SENT = "sent"
"""The parameter that names a form which has been sent."""


def refusal(visit: Visit, sender: Sender | None) -> Page | None:
    """Unless the visitor may take the action that the address names."""
    if (action := ACTIONS.get(visit.query.get("do", ""))) is None:
        return Page([empty("Not found", "There is no such action.")], status=HTTPStatus.NOT_FOUND)
    if visit.query["do"] in visit.actions:
        return None
    why = f"It needs a person who is signed in by name, with the role {' or '.join(sorted(action.roles))}."
    text = why if sender else "Actions are off. `czca dashboard --actions` turns them on."
    return Page([empty("Not allowed", text)], status=HTTPStatus.FORBIDDEN)


def action_page(request: Request, sender: Sender) -> Page:
    visit = request.visit
    if SENT in visit.query:
        sent = sender.answer(request.actor, visit.query[SENT])
        if not (
            sent
            and sent.done()
            and not sent.exception()
            and sent.result().goes_on
            and sent.result().is_accepted
        ):
            return _answer(visit, sent)
        if request.record.sources.dry_run is None:  # The dashboard reads it a moment after its sender.
            return _answer(visit, Future())
    try:
        return ACTIONS[visit.query["do"]].preview(request)
    except Unavailable as unavailable:
        return unavailable.page
    except (*REFUSALS, *UNCERTAIN) as error:
        return _said(visit, "This cannot be done", str(error).splitlines(), "bad")


def unread_answers(sender: Sender, actor: str) -> Iterator[Line]:
    for form_id, query in sender.unread_failures(actor).items():
        address = f"act?{urlencode({**query, SENT: form_id})}"
        yield Line("An action of yours was refused, or got no answer.", Tone.BAD, Link("See why", address))


def _answer(visit: Visit, sent: Future[Answer] | None) -> Page:
    unsure = "It may have been sent, or not. Look at the auction before you try again."
    if sent is None:
        return _said(visit, "No answer is known", [unsure], "warning")
    if not sent.done():
        return Page([Card("Sent", [Text("Waiting for the service's answer.", "lead")])])
    if error := sent.exception():
        cause = (
            str(error)
            if isinstance(error, UNCERTAIN)
            else f"The dashboard has failed with {type(error).__name__}."
        )
        return _said(visit, "No answer", [unsure, cause], "warning")
    answer = sent.result()
    return _said(
        visit, *(("Done", answer.texts, "lead") if answer.is_accepted else ("Refused", answer.texts, "bad"))
    )


def _said(visit: Visit, title: str, texts: Iterable[str], style: str) -> Page:
    again = {
        name: value
        for name, value in visit.query.items()
        if name in ("do", "auction", "run", "region", "alert", "letter")
    }
    links = [Link("Try again", f"act?{urlencode(again)}")] * (title != "Done")
    links += [Link("To the auction", link("auction", key))] if (key := visit.query.get("auction")) else []
    return Page(
        [
            Card(
                title,
                [*(Text(each, style) for each in texts), Links([*links, Link("To the alerts", "alerts")])],
            )
        ]
    )
