"""A change of a cooperation's terms: what it would do, and its declaration."""

import uuid
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from tempfile import TemporaryDirectory

from czca.formats.cases.folder import read_case, write_case
from czca.formats.cases.rule_differences import RuleDifference, rule_differences
from czca.market.case import CaseError
from czca.market.result_changes import ResultChanges, result_changes
from czca.market.rules.cooperation import Cooperation
from czca.market.value_checks import quoted
from czca.messages.auctions import AuctionResult
from czca.messages.scheduling import CooperationDeclared
from czca.messages.states import GateChanged, GateState
from czca.messages.submissions import Acknowledgement
from czca.processors.answers import Refusal
from czca.processors.scheduler.changes import first_open_day
from czca.processors.scheduler.planned import PlannedAuction, next_auction, terms_on
from czca.processors.scheduler.plans import judge
from czca.service.connection import Connection
from czca.service.cooperations import (
    DeclaredCooperation,
    cooperations,
    declarations,
    key_of,
    region_conflicts,
)
from czca.service.live_auctions import find_auction
from czca.service.runs import read_runs
from czca.streaming.client.reader import Received

_MOST_TRIED = 10
"""Of the latest closed auctions, in the search for one with a result."""


@dataclass(frozen=True, slots=True)
class RulePreview:
    """What a change would do, if it were declared now."""

    effective_from: date
    differences: tuple[RuleDifference, ...]
    """Against the terms that are declared for that day."""
    replaces: tuple[date, ...]
    """The days of the upcoming changes that it would replace."""
    first_auction: PlannedAuction | None = None
    remarks: tuple[str, ...] = ()
    """Such as a notice period that it does not keep."""
    refusals: tuple[str, ...] = ()
    """Why the service would not take it."""


@dataclass(frozen=True, slots=True)
class RuleTrial:
    """A past auction's result, against that of the same inputs under other rules."""

    auction_id: str
    changes: ResultChanges
    caveats: tuple[str, ...]
    """What the comparison leaves out, or shows that the change does not cause."""


def preview(client: Connection, new: Cooperation, day: date | None, reason: str | None = None) -> RulePreview:
    """By default from the first day that can change, or from that of the last upcoming change."""
    known = _declared(client, new)
    plan = known.plan
    day = day or max([first_open_day(plan, known.now), *(each.effective_from for each in plan.changes)])
    replaced = tuple(each.effective_from for each in plan.changes if each.effective_from >= day)
    found = RulePreview(day, rule_differences(terms_on(plan, day), new), replaced)
    try:
        replanned = judge(plan, _declaration(new, day, None, reason), known.now)
    except Refusal as refusal:
        return replace(found, refusals=refusal.reasons)
    return replace(
        found,
        replaces=() if replanned.plan == plan else replaced,
        first_auction=next_auction(replanned.plan, day),
        remarks=replanned.remarks,
        refusals=tuple(_conflicts(client, new)),
    )


def declare(
    client: Connection, new: Cooperation, day: date, actor: str, reason: str, timeout_s: float
) -> Acknowledgement:
    """Raises CaseError if another region has one of its borders, which no scheduler can know."""
    if conflicts := _conflicts(client, new):
        raise CaseError(*conflicts)
    return client.send(_declaration(new, day, actor, reason), timeout_s=timeout_s)


def trial(client: Connection, new: Cooperation, auction_id: str | None) -> RuleTrial | None:
    """None if the cooperation has no result yet. Raises CaseError if the inputs do not fit the rules."""
    from czca.clearing.methods import clear  # No other call of the client waits for the solver or Faust.
    from czca.service.export import export

    outcome = _outcome(client, new, auction_id) if auction_id else _latest_outcome(client, new)
    if outcome is None:
        if auction_id:
            raise CaseError(f"{quoted(auction_id)} has no result that is published or held. Choose another.")
        return None

    def log(topic: str, since: datetime | None) -> Generator[Received, None, None]:
        return client._reader.decodable(topic, region=new.region, since=since)

    exported = export(log, outcome.auction_id, outcome.run)
    period = replace(exported.case.period, mtu_minutes=new.rules.mtu_minutes)
    try:
        with TemporaryDirectory() as folder:  # Reading a case is what checks its rows against its rules.
            write_case(replace(exported.case, rules=new.rules, period=period), folder)
            result = clear(read_case(folder))
    except CaseError as error:
        cause = f"The inputs of {outcome.auction_id}, as `czca export` writes them, do not fit the new rules:"
        raise CaseError(cause, *error.problems) from error
    caveats = *exported.caveats, *_caveats(_declared(client, new), new, outcome)
    return RuleTrial(outcome.auction_id, result_changes(outcome.result, result), caveats)


def _conflicts(client: Connection, new: Cooperation) -> list[str]:
    return region_conflicts([new], declarations(client._reader).values())


def _declaration(new: Cooperation, day: date, actor: str | None, reason: str | None) -> CooperationDeclared:
    return CooperationDeclared(
        message_id=f"declaration/{uuid.uuid4().hex}",
        region=new.region,
        cooperation=new,
        effective_from=day,
        actor=actor,
        reason=reason,
    )


def _declared(client: Connection, new: Cooperation) -> DeclaredCooperation:
    for each in cooperations(client, new.region):
        if key_of(each.in_force.cooperation) == key_of(new):
            return each
    raise CaseError(
        f"No cooperation {quoted(new.rules.name)} is declared in {quoted(new.region)}. `czca rules` lists "
        "those that are, and `czca serve --rule-book` starts a new one."
    )


def _latest_outcome(client: Connection, new: Cooperation) -> AuctionResult | None:
    closed = [
        gate
        for each in client.read("gate-states", region=new.region)
        if isinstance(gate := each.message, GateChanged)
        and (gate.state, gate.rules.name, gate.round_of) == (GateState.CLOSED, new.rules.name, None)
    ]
    outcomes = (_outcome(client, new, gate.auction_id) for gate in reversed(closed[-_MOST_TRIED:]))
    return next(filter(None, outcomes), None)


def _outcome(client: Connection, new: Cooperation, auction_id: str) -> AuctionResult | None:
    run = read_runs(client, find_auction(client, auction_id, new.region)).latest_in("published", "held")
    return run.outcome if run else None


def _caveats(known: DeclaredCooperation, new: Cooperation, outcome: AuctionResult) -> Iterator[str]:
    old = known.in_force.cooperation
    if outcome.rules != old.rules:
        yield f"{outcome.auction_id} was cleared under other rules than those in force, which shows here too."
    if new.prequalified != old.prequalified:
        yield "All its bids are cleared again, including any that the new prequalified volumes would reject."
    if new.timetable != old.timetable:
        yield "It keeps its gate closure and its period, whatever the new timetable says."
    if new.rules.parties != old.rules.parties:
        yield "Payments between TSOs are not compared."
