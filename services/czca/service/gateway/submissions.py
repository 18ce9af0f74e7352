"""The submissions that the gateway has made of files, until their auctions no longer need them.

Each is stored before it is sent. So whatever is sent again has the same id, content and auction, and the
service knows it for a repeat.
"""

import json
import logging
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from czca.market.periods import precise_text
from czca.messages.base import Message
from czca.messages.receipts import answer_id
from czca.messages.submissions import Acknowledgement
from czca.service.gateway.inbox import Taken
from czca.service.gateway.market_view import MarketView
from czca.service.gateway.reading import Submit
from czca.service.gateway.store import Store, from_ms, to_ms

log = logging.getLogger(__name__)

ANSWER_DUE = timedelta(seconds=30)
KEPT = timedelta(days=2)
"""After the gate, in case the market is restored from an older archive."""
GATE_DUE = timedelta(minutes=10)
"""For a restored market to open a gate again that its archive lacks."""
_MOST_AT_ONCE = 50

Send = Callable[[Sequence[Message]], Sequence[datetime]]
"""Stores all or none, and gives their append times."""


class Asked(NamedTuple):
    eic: str
    warnings: list[str]
    """From reading the file, of which the service knows nothing."""


class Submissions:
    """For one connection to the market, which may no longer have all that an earlier one saw."""

    def __init__(self, store: Store, view: MarketView, now: datetime) -> None:
        self._store, self._view, self._connected_at = store, view, now
        self._sent: set[str] = set()
        # A BSP that was told of a rejection may have sold the capacity elsewhere, so that is never resent.
        store.run("UPDATE submissions SET is_answered = 0 WHERE is_answered AND NOT told_rejected")

    def oldest(self) -> datetime | None:
        """The answers must be read from this time on, before any submission is sent."""
        ((at_ms,),) = self._store.run("SELECT min(coalesce(appended_ms, read_ms)) FROM submissions")
        return None if at_ms is None else from_ms(at_ms)

    def has(self, file: Taken) -> bool:
        return bool(self._store.run("SELECT 1 FROM submissions WHERE file_id = ?", file.file_id))

    def auctions_of(self, eic: str, document_id: str) -> list[tuple[str, str]]:
        query = "SELECT DISTINCT region, auction_id FROM submissions WHERE eic = ? AND document_id = ?"
        return self._store.run(f"{query} ORDER BY 1, 2", eic, document_id)

    def names_of(self, eic: str) -> dict[tuple[str, str], str]:
        """Under which the BSP has bid, by region and auction."""
        rows = self._store.run("SELECT DISTINCT region, auction_id, bsp FROM submissions WHERE eic = ?", eic)
        return {(region, auction_id): name for region, auction_id, name in rows}

    def eic_of(self, region: str, auction_id: str, name: str) -> str | None:
        """Of the BSP for which the gateway has bid under that name."""
        query = "SELECT eic FROM submissions WHERE (region, auction_id, bsp) = (?, ?, ?) LIMIT 1"
        return next((eic for (eic,) in self._store.run(query, region, auction_id, name)), None)

    def add(self, file: Taken, outcome: Submit, now: datetime) -> None:
        """Raises Unencodable."""
        store, submission = self._store, outcome.submission
        records = store.encoded(submission)
        answer = answer_id(store.decoded(records))  # As the service will read it.
        with store.transaction():
            store.run(
                "INSERT INTO submissions (file_id, eic, region, auction_id, bsp, document_id, answer_id, "
                "warnings, read_ms) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                *(file.file_id, file.eic, submission.region, submission.auction_id, submission.bsp),
                *(submission.document_id, answer, json.dumps(outcome.warnings), to_ms(now)),
            )
            store.keep(file.file_id, records)

    def send_unanswered(self, send: Send, now: datetime) -> None:
        """Each once, and a BSP's in order. Raises what `send` does."""
        due: list[str] = []
        for file_id, region, auction_id, eic, answer, appended_ms in self._store.run(
            "SELECT file_id, region, auction_id, eic, answer_id, appended_ms FROM submissions "
            "WHERE NOT is_answered ORDER BY number"
        ):
            awaits_gate = not self._view.gate(region, auction_id) and now - self._connected_at < GATE_DUE
            if file_id in self._sent or awaits_gate or len(due) == _MOST_AT_ONCE:
                continue
            if (bsp := self._view.bsp(region, eic, now)) and bsp.doubt:
                continue
            due.append(file_id)
            if appended_ms:
                log.warning("The market has no answer to the file %s of %s. It is sent again.", file_id, eic)
                # A market that has lost it may now reject it, and then the BSP must be told.
                self._store.run("DELETE FROM handled WHERE key = ?", acceptance_key(region, answer))
        if not due:
            return
        times = send([self._store.message(file_id) for file_id in due])
        self._sent.update(due)
        with self._store.transaction():
            for file_id, at in zip(due, times, strict=True):
                self._store.run(
                    "UPDATE submissions SET appended_ms = coalesce(appended_ms, ?) WHERE file_id = ?",
                    *(to_ms(at), file_id),
                )

    def note(self, answer: Acknowledgement) -> Asked | None:
        """None unless it answers one of these."""
        where, key = "WHERE region = ? AND answer_id = ?", (answer.region, answer.message_id)
        for eic, warnings in self._store.run(f"SELECT eic, warnings FROM submissions {where}", *key):
            self._store.run(f"UPDATE submissions SET is_answered = 1 {where}", *key)
            return Asked(eic, json.loads(warnings))
        return None

    def note_told(self, answer: Acknowledgement) -> None:
        update = "UPDATE submissions SET told_rejected = ? WHERE region = ? AND answer_id = ?"
        self._store.run(update, not answer.accepted, answer.region, answer.message_id)

    def overdue(self, now: datetime) -> str | None:
        ((count, oldest_ms),) = self._store.run(
            "SELECT count(*), min(read_ms) FROM submissions WHERE NOT is_answered AND read_ms < ?",
            to_ms(now - ANSWER_DUE),
        )
        if not count:
            return None
        return (
            f"The service has not answered {count:,} of the BSPs' documents, the oldest of "
            f"{precise_text(from_ms(oldest_ms))}. Check that `czca serve` runs, and `czca dead-letters`."
        )

    def forget_old(self, now: datetime) -> None:
        store = self._store
        old = "SELECT file_id, region, auction_id FROM submissions WHERE is_answered AND read_ms < ?"
        with store.transaction():
            for file_id, region, auction_id in store.run(old, to_ms(now - KEPT)):
                if self._view.was_over_at(region, auction_id, now - KEPT):
                    store.run("DELETE FROM submissions WHERE file_id = ?", file_id)
                    store.run("DELETE FROM parts WHERE key = ?", file_id)
                    self._sent.discard(file_id)


def acceptance_key(region: str, answer_id: str) -> str:
    """Among the handled keys, it says that the market has accepted the message."""
    return f"accepted/{json.dumps([region, answer_id])}"
