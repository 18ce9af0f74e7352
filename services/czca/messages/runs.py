"""Held results, reruns and further rounds. Only operators and TSOs see these."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from czca.market.awards.changes import AwardChange
from czca.market.awards.obligations import Obligation
from czca.market.awards.rounds import ActualCost
from czca.market.inputs.rows import Demand
from czca.market.periods import Period
from czca.market.rules.rulebook import RuleBook
from czca.market.settlement.lines import Line
from czca.messages.auctions import AuctionResult, RerunOrder
from czca.messages.base import LargeMessage, Message
from czca.messages.submissions import TsoInputs

ROUND_SENDER, ROUND_DOCUMENT = "czca", "round"
"""The document in which a further round has its inputs."""
RunState = Literal["clearing", "held", "published", "replaced", "withdrawn", "cancelled", "failed"]


@dataclass(frozen=True, slots=True, kw_only=True)
class RerunOrdered(LargeMessage):
    """A rerun was accepted. A `RunCleared` or a `RunFailed` follows."""

    auction_id: str
    order: RerunOrder


@dataclass(frozen=True, slots=True, kw_only=True)
class RunCleared(LargeMessage):
    """A verified result that is not in force: a held first run, a round with CZC, a rerun or a dry run.

    If it comes into force, the same result appears on `auction-results`.
    """

    auction_id: str
    outcome: AuctionResult
    flags: tuple[str, ...] = ()
    """Its shortfalls, fallbacks and implausible figures."""
    held: bool = False
    """The rule book has it wait for approval."""
    request_id: str | None = None
    """The `message_id` of the `Rerun` that asked for it."""
    dry_run: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class RunFailed(Message):
    """A rerun or a dry run could not be cleared."""

    auction_id: str
    run: int
    request_id: str
    dry_run: bool
    reason: str


@dataclass(frozen=True, slots=True, kw_only=True)
class CorrectionAccepted(LargeMessage):
    """A TSO's correction waits for a rerun. From now on, cover is measured against its demand."""

    auction_id: str
    tso: str
    at: datetime
    """When the broker appended it."""
    demand: tuple[Demand, ...]
    """That of all the TSOs, with every correction so far."""


@dataclass(frozen=True, slots=True, kw_only=True)
class RunChanged(Message):
    """Where one run of an auction stands. A first run that needs no `RunCleared` has none."""

    auction_id: str
    run: int
    state: str
    """`clearing`, `held`, `published`, `replaced`, `withdrawn`, `cancelled` or `failed`. More may come."""
    in_force: int | None
    """The auction's run that is published now."""
    at: datetime | None
    """The market's time, if the region has one yet."""
    actor: str | None = None
    """None where the service acted by itself."""
    reason: str | None = None
    approved_by: tuple[str, ...] = ()
    deadline: datetime | None = None
    """Of a hold."""


@dataclass(frozen=True, slots=True, kw_only=True)
class RoundOrdered(LargeMessage):
    """A further round was accepted, and its gate is to open."""

    auction_id: str
    """The round's."""
    round_of: str
    rules: RuleBook
    period: Period
    closes: datetime
    inputs: TsoInputs
    obligations: tuple[Obligation, ...]
    """What BSPs owe in this period already."""
    actor: str
    reason: str


@dataclass(frozen=True, slots=True, kw_only=True)
class CurtailmentReplaced(Message):
    """Further rounds have bought what a curtailment took. It replaces the earlier one of that curtailment."""

    auction_id: str
    actual: ActualCost


@dataclass(frozen=True, slots=True, kw_only=True)
class AwardChanged(Message):
    """A transfer or an unavailability has taken effect, or is reversed. It is for the BSPs that it names."""

    auction_id: str
    cooperation: str
    run: int
    at: datetime | None
    """The market's time, if the region has one yet."""
    change: AwardChange
    lines: tuple[Line, ...]
    """What it adds to the payments."""
    actors: tuple[str, ...]
    reason: str
    reverses: str | None = None
    """The `message_id` of the change that no longer holds: it was corrected, or its run was."""
