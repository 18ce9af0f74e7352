"""The gateway's parts, wired together for one connection to the market. It knows nothing of Kafka."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from czca.formats.entsoe.eic import Codes
from czca.service.gateway.folders import Folders
from czca.service.gateway.inbound import Inbound, Readers
from czca.service.gateway.market_view import MarketView
from czca.service.gateway.outbound import Outbound, ReadNotices
from czca.service.gateway.outbox import Outbox
from czca.service.gateway.position import Position
from czca.service.gateway.status import Status
from czca.service.gateway.store import Store
from czca.service.gateway.submissions import Send, Submissions

_TIDIED_EVERY = timedelta(hours=1)


def _now() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True, slots=True)
class Setup:
    """What the operator has chosen."""

    places: Folders
    codes: Codes
    public_key: str | None = None
    regions: Collection[str] = ()
    since: datetime | None = None
    now: Callable[[], datetime] = _now


class Session:
    """Let `view` catch up, then `outbound` from `answers_from`, and only then `turn`."""

    def __init__(
        self,
        setup: Setup,
        store: Store,
        status: Status,
        readers: Readers,
        send: Send,
        read_notices: ReadNotices,
    ) -> None:
        places, codes, now = setup.places, setup.codes, setup.now
        self._status, self._send, self._now = status, send, now
        self._outbox = outbox = Outbox(places, store, status)
        self.view = view = MarketView(places, codes, setup.public_key, setup.regions)
        self._submissions = submissions = Submissions(store, view, now())
        self._inbound = Inbound(places, store, outbox, view, submissions, codes, status, now, readers)
        self.outbound = Outbound(store, outbox, view, submissions, codes, status, now, read_notices)
        self.answers = Position(store, "answers", now(), setup.since)
        self.announcements = Position(store, "announcements", now(), setup.since)
        self.answers_from = min(self.answers.reached, submissions.oldest() or self.answers.reached)
        self._tidied_at: datetime | None = None
        outbox.flush()

    def turn(self) -> None:
        """Raises what sending does."""
        now = self._now()
        self._inbound.turn()
        self._submissions.send_unanswered(self._send, now)
        self._status.note("answers", self._submissions.overdue(now))
        self._outbox.flush()
        if self._tidied_at is None or now - self._tidied_at > _TIDIED_EVERY:
            self._tidied_at = now
            self._inbound.forget_old()
            self._submissions.forget_old(now)
            self.outbound.forget_old()
