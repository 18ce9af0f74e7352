"""The declared cooperations, their versions and their planned auctions, as the topics tell them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import reduce
from itertools import islice

from czca.market.periods import DAY, local_day
from czca.market.rules.cooperation import Cooperation
from czca.market.rules.cooperation_checks import region_conflict
from czca.messages.gates import GateOpened
from czca.messages.scheduling import CooperationChanged, CooperationDeclared, MarketTime, takes_effect
from czca.messages.states import AuctionRescheduled, GateChanged
from czca.processors.scheduler.planned import PlannedAuction, after_gate, planned_auctions
from czca.processors.scheduler.tables import CooperationPlan, DatedTerms, PostponedGate
from czca.service.connection import Connection
from czca.service.parties import RegisterHistory
from czca.streaming.client.reader import Reader

DECLARATION_TOPICS = ("cooperations", "rule-changes")
Key = tuple[str, str]
"""A region, and a cooperation's name."""

_Gate = GateOpened | GateChanged | AuctionRescheduled
_RECENT = timedelta(hours=1)


@dataclass(frozen=True, slots=True)
class RuleVersion:
    """A cooperation's terms from one delivery day on."""

    cooperation: Cooperation
    effective_from: date | None
    """None for the file that `czca serve` was given."""
    declared_at: datetime
    actor: str | None = None
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class DeclaredCooperation:
    """Where a cooperation stands."""

    in_force: RuleVersion
    """Under which its latest auction opened, or its first one will."""
    upcoming: tuple[RuleVersion, ...]
    plan: CooperationPlan
    """As the scheduler keeps it."""
    now: datetime
    """The region's market time, or ours if its clock has not started."""

    def planned(self, count: int) -> list[PlannedAuction]:
        """The next auctions that are to open."""
        waiting = (a for a in planned_auctions(self.plan) if a.first_day not in self.plan.opened_by_hand)
        return list(islice(waiting, count))


def declarations(reader: Reader, region: str | None = None) -> dict[Key, list[RuleVersion]]:
    """All that took effect since each cooperation's last undated one, in the order of their sending."""
    log = reader.read(*DECLARATION_TOPICS, region=region, skipped=lambda _: None)
    log = list(RegisterHistory.read(reader, region).admitted(log))
    found: dict[Key, list[RuleVersion]] = {}
    for each in sorted(log, key=lambda r: (r.appended_at, not isinstance(r.message, CooperationChanged))):
        if isinstance(message := each.message, CooperationDeclared) and takes_effect(message):
            key, day = key_of(message.cooperation), message.effective_from
            version = RuleVersion(message.cooperation, day, each.appended_at, message.actor, message.reason)
            found[key] = [*found.get(key, ()), version] if day else [version]
    return found


def key_of(cooperation: Cooperation) -> Key:
    return cooperation.region, cooperation.rules.name


def standing(versions: list[RuleVersion]) -> list[RuleVersion]:
    """Those that no later one has replaced, in the order of their days."""
    kept: list[RuleVersion] = []
    for version in versions:
        day = version.effective_from or date.min
        kept = [*(each for each in kept if (each.effective_from or date.min) < day), version]
    return kept


def region_conflicts(new: Collection[Cooperation], declared: Iterable[list[RuleVersion]]) -> list[str]:
    """With the terms that hold today or later."""
    today, running = local_day(datetime.now(UTC)), []
    for versions in map(standing, declared):
        ends = [*((each.effective_from or date.min) for each in versions[1:]), date.max]
        running += [
            version.cooperation
            for version, end in zip(versions, ends, strict=True)
            if end > today and (version.cooperation.timetable.last_delivery_day or today) >= today
        ]
    causes = (
        f"{each.rules.name}, region: among the cooperations declared before, {cause}"
        for each in new
        for other in running
        if (cause := region_conflict(each, other))
    )
    return list(dict.fromkeys(causes))


def cooperations(client: Connection, region: str | None = None) -> list[DeclaredCooperation]:
    """By region and name."""
    if not (declared := declarations(client._reader, region)):
        return []
    gates: defaultdict[Key, list[_Gate]] = defaultdict(list)
    log = client.read("gate-events", "gate-states", "planned-auctions", region=region)
    for received in RegisterHistory.read(client._reader, region).admitted(log):
        if isinstance(message := received.message, _Gate):
            gates[message.region, message.rules.name].append(message)
    clocks = {name: _market_time(client, name) for name in {name for name, _ in declared}}
    return [_state(standing(declared[key]), gates[key], clocks[key[0]]) for key in sorted(declared)]


def _state(versions: list[RuleVersion], gates: list[_Gate], now: datetime) -> DeclaredCooperation:
    # An opening by hand has no cause, and does not move the scheduler on.
    openings = [gate for gate in gates if isinstance(gate, GateOpened) and gate.caused_by]
    opened = [gate.period for gate in openings if gate.cancellation_reason is None]
    latest = max((period.days[0] for period in opened), default=date.min)
    upcoming = tuple(each for each in versions[1:] if each.effective_from and each.effective_from > latest)
    in_force = versions[-len(upcoming) - 1]
    plan = CooperationPlan(
        in_force.cooperation,
        since=now,
        next_day=max((period.days[-1] + DAY for period in opened), default=None),
        changes=tuple(DatedTerms(each.effective_from or date.min, each.cooperation) for each in upcoming),
        postponed=tuple(_postponed(gates)),
        cancelled=tuple(gate.period.days[0] for gate in openings if gate.cancellation_reason is not None),
    )
    plan = reduce(after_gate, (gate for gate in gates if isinstance(gate, GateChanged)), plan)
    return DeclaredCooperation(in_force, upcoming, plan, now)


def _postponed(gates: list[_Gate]) -> Iterator[PostponedGate]:
    for gate in {each.auction_id: each for each in gates if isinstance(each, AuctionRescheduled)}.values():
        if gate.postponed:
            yield PostponedGate(gate.period.days[0], gate.times.opens, gate.times.closes)


def _market_time(client: Connection, region: str) -> datetime:
    """A simulated clock may have stood still for long."""
    ours = datetime.now(UTC)
    for since in (ours - _RECENT, None):
        messages = (each.message for each in client.read("market-time", region=region, since=since))
        times = [each for each in messages if isinstance(each, MarketTime)]
        if times:
            return max(times[-1].now, ours) if times[-1].real else times[-1].now
    return ours
