"""An auction's runs, as the topics tell them, and a rerun from its request to its result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

from czca.market.case import CaseError
from czca.market.result_changes import ResultChanges, result_changes
from czca.messages.actions import Rerun
from czca.messages.auctions import AuctionCancelled, AuctionResult
from czca.messages.runs import RunChanged, RunCleared, RunFailed
from czca.messages.submissions import Acknowledgement
from czca.service.connection import Connection, NoAnswer
from czca.service.live_auctions import LiveAuction
from czca.service.repairs import head
from czca.streaming.client.reader import Received

RUN_TOPICS = ("auction-results", "cleared-runs", "run-states")


@dataclass(frozen=True, slots=True)
class Run:
    """One clearing of an auction."""

    number: int
    state: str
    """`clearing`, `held`, `published`, `replaced`, `withdrawn`, `cancelled`, `failed`, or `dry_run`."""
    outcome: AuctionResult | None = None
    """None while it is being cleared, and if that failed."""
    flags: tuple[str, ...] = ()
    """The shortfalls, fallbacks and implausible figures of a held run or a rerun."""
    requested_by: str | None = None
    reason: str | None = None
    """Of its present state."""
    approved_by: tuple[str, ...] = ()
    deadline: datetime | None = None
    """Of a hold."""


@dataclass(frozen=True, slots=True)
class RerunReport:
    """What became of a rerun."""

    answer: Acknowledgement
    run: Run | None = None
    """None if it was refused."""
    changes: ResultChanges | None = None
    """Against the run that was published, or else held. None if there is no new result."""


class RunHistory:
    """The three topics are not read in step, so any of a run's messages may come first."""

    def __init__(self, auction_id: str) -> None:
        self.auction_id = auction_id
        self.ending: AuctionCancelled | None = None
        self.dry_runs: dict[str | None, Run] = {}
        """By the id of their request."""
        self._runs: dict[int, Run] = {}
        self._has_state: set[int] = set()

    @property
    def runs(self) -> list[Run]:
        return [self._runs[number] for number in sorted(self._runs)]

    @property
    def latest_number(self) -> int:
        return max(self._runs, default=1)

    @property
    def is_at_rest(self) -> bool:
        needs_outcome = ("held", "published")
        waits = (
            r.state == "clearing" or (r.state in needs_outcome and not r.outcome) for r in self._runs.values()
        )
        return bool(self._runs or self.ending) and not any(waits)

    def latest_in(self, *states: str) -> Run | None:
        return next((run for run in reversed(self.runs) if run.state in states), None)

    def chosen(self, number: int | None) -> Run:
        """By default the latest that is published or held, or else was. Raises CaseError."""
        cleared = [run for run in self.runs if run.outcome]
        if number is None and cleared:
            return next((run for run in cleared[::-1] if run.state in ("published", "held")), cleared[-1])
        if found := next((run for run in cleared if run.number == number), None):
            return found
        known = (
            f"Its runs are {', '.join(str(run.number) for run in cleared)}." if cleared else "None has one."
        )
        raise CaseError(f"{self.auction_id} has no run {number or 1} with a result. {known}")

    def take(self, received: Received) -> None:
        message = received.message
        if getattr(message, "auction_id", None) != self.auction_id:
            return
        match message:
            case AuctionCancelled():
                self.ending = message
            case RunCleared(dry_run=True):
                self.dry_runs[message.request_id] = Run(
                    message.outcome.run, "dry_run", message.outcome, message.flags
                )
            case RunFailed(dry_run=True):
                self.dry_runs[message.request_id] = Run(message.run, "failed", reason=message.reason)
            case RunCleared():
                run = self._run(message.outcome.run)
                self._runs[run.number] = replace(
                    run, outcome=run.outcome or message.outcome, flags=message.flags
                )
            case AuctionResult():
                run = self._run(message.run)
                is_plain = not message.booked and run.number not in self._has_state
                self._runs[run.number] = replace(
                    run, outcome=message, state="published" if is_plain else run.state
                )
            case RunChanged():
                run = self._run(message.run)
                self._has_state.add(run.number)
                self._runs[run.number] = replace(
                    run,
                    state=message.state,
                    requested_by=message.actor if message.state == "clearing" else run.requested_by,
                    reason=message.reason or run.reason,
                    approved_by=message.approved_by or run.approved_by,
                    deadline=message.deadline if message.state == "held" else None,
                )

    def _run(self, number: int) -> Run:
        return self._runs.get(number) or Run(number, "clearing")


def read_runs(client: Connection, live: LiveAuction, timeout_s: float | None = None) -> RunHistory:
    """With a timeout, it waits until the auction has an outcome and no run is being cleared."""
    history = RunHistory(live.gate.auction_id)
    _wait(client, live, history, lambda: timeout_s is None or history.is_at_rest, timeout_s or 0)
    return history


def rerun(
    client: Connection, live: LiveAuction, actor: str, reason: str, dry_run: bool, timeout_s: float
) -> RerunReport:
    known, gate = read_runs(client, live), live.gate
    latest = known.latest_number
    action = Rerun(
        **head(gate.region, actor, reason), auction_id=gate.auction_id, run=latest, dry_run=dry_run
    )
    if not (answer := client.send(action, timeout_s=timeout_s)).accepted:
        return RerunReport(answer)
    history = RunHistory(gate.auction_id)

    def new_run() -> Run | None:
        if dry_run:
            return history.dry_runs.get(action.message_id)
        return next((run for run in history.runs if run.number == latest + 1 and history.is_at_rest), None)

    _wait(client, live, history, lambda: new_run() is not None, timeout_s)
    run, old = new_run(), known.latest_in("published") or known.latest_in("held")
    if not (run and run.outcome and old and old.outcome):
        return RerunReport(answer, run)
    return RerunReport(answer, run, result_changes(old.outcome.result, run.outcome.result))


def _wait(
    client: Connection, live: LiveAuction, history: RunHistory, is_done: Callable[[], bool], timeout_s: float
) -> None:
    region, since = live.gate.region, live.since
    if not client.gather(
        *RUN_TOPICS, region=region, since=since, take=history.take, is_done=is_done, timeout_s=timeout_s
    ):
        raise NoAnswer(
            f"No result of {history.auction_id} came within {timeout_s:g} s. Check that `czca serve` runs "
            "the intake, forecast, auction and firmness processors. An outside coupling operator may not "
            "have answered yet. `czca status` shows where it stands."
        )
