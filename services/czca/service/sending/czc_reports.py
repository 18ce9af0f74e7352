"""Sends the rows of a file of CZC events, so that each acts once while the file grows or is overwritten.

A return or a curtailment that comes again is a repeat. A capacity or a use is a statement, and acts again
where the same file has stated something else in between: a line may trip, come back, and trip again.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from czca.market.firmness.events import CzcEvent, EventKind
from czca.messages.digest import content_digest
from czca.messages.ledger import CzcReport
from czca.messages.submissions import Acknowledgement
from czca.service.connection import ANSWERS, Connection

STATEMENTS = (EventKind.CAPACITY, EventKind.USE)
_LOOK_BACK = timedelta(days=35)
"""The answers are kept for years, and a report of a trip must not wait until all are read."""


@dataclass(frozen=True, slots=True)
class Reported:
    answer: Acknowledgement
    repeat: bool


def report(
    client: Connection,
    events: Sequence[CzcEvent],
    name: str,
    region: str,
    auction_id: str | None,
    timeout_s: float,
    actor: str | None = None,
) -> list[Reported]:
    answered = [
        answer.caused_by
        for received in client.read(ANSWERS, region=region, since=datetime.now(UTC) - _LOOK_BACK)
        if isinstance(answer := received.message, Acknowledgement) and answer.caused_by
    ]
    ids, known = list(_message_ids(events, name, answered)), set(answered)
    reports = (
        CzcReport(message_id=message_id, region=region, event=event, auction_id=auction_id, actor=actor)
        for message_id, event in zip(ids, events, strict=True)
    )
    answers = client.send_all(reports, timeout_s=timeout_s)
    return [Reported(answer, message_id in known) for message_id, answer in zip(ids, answers, strict=True)]


def _message_ids(events: Sequence[CzcEvent], name: str, answered: Sequence[str]) -> Iterator[str]:
    """`ROW`, or for a statement `ROW#SUBJECT#AFTER`. `answered` are the ids so far, the oldest first."""
    rows = dict(zip(_row_ids(events, name), events, strict=True))
    subjects = {row: _subject(event, name) for row, event in rows.items() if event.event in STATEMENTS}
    history: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for message_id in answered:
        row, _, rest = message_id.partition("#")
        history[subjects.get(row, rest.partition("#")[0])].append((row, message_id))
    places = {row: place for place, row in enumerate(rows)}
    for row, place in places.items():
        if row not in subjects:
            yield row
            continue
        # It holds if all that was stated since also follows it in the file.
        earlier = history[subjects[row]]
        last, message_id = next((each for each in earlier[::-1] if places.get(each[0], 0) <= place), ("", ""))
        yield message_id if last == row else f"{row}#{subjects[row]}#{content_digest(earlier[-1:])}"


def _row_ids(events: Sequence[CzcEvent], name: str) -> Iterator[str]:
    """Two equal rows count twice."""
    seen: Counter[CzcEvent] = Counter()
    for event in events:
        seen[event] += 1
        yield f"file/{content_digest((name, event, seen[event]))}"


def _subject(event: CzcEvent, name: str) -> str:
    what = event.event, event.border, event.product, event.direction, event.start, event.end
    return content_digest((name, what))
