"""Picks the messages that concern an auction, and puts them in order."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

from czca.market.firmness.events import CzcEvent
from czca.market.periods import Timed
from czca.messages.actions import AlertAction, CurtailmentConfirmation
from czca.messages.auctions import Alert, AlertChanged
from czca.messages.base import Message
from czca.messages.ledger import CapacityStated, CzcReport, LedgerChanged
from czca.messages.states import GateChanged
from czca.messages.submissions import Acknowledgement
from czca.service.audit.bsp import may_see, told_to
from czca.service.audit.decided import decided
from czca.service.audit.events import AuditEvent
from czca.service.audit.published import published
from czca.service.audit.sent import sent_events
from czca.service.parties import RegisterHistory
from czca.streaming.client.reader import Reader, Received

TOPICS = (
    *("gate-events", "operator-commands", "operator-actions", "bid-submissions", "tso-submissions"),
    *("coupling-answers", "czc-reports", "award-reports", "acknowledgements", "capacity-statements"),
    *("gate-states", "cleared-runs", "auction-results", "run-states", "ledger", "award-changes"),
    *("settlements", "publications", "bsp-notices", "alerts", "alert-states"),
)
"""Causes before their effects, which orders what was appended in the same millisecond."""
_INDEX = ("gate-events", "operator-commands", "operator-actions", "gate-states")
"""Small, and read whole: they say which rounds an auction has, and where to start in the other topics."""
_LEAD = timedelta(days=1)
"""For what was sent before the gate opened, and refused."""


def read_timeline(reader: Reader, gate: GateChanged, bsp: str | None) -> list[AuditEvent]:
    """What no processor would take was a dead letter, and has done nothing."""
    index = reader.read(*_INDEX, region=gate.region, skipped=lambda _: None)
    ids = with_rounds(gate.auction_id, index)
    first = min(each.appended_at for each in index if getattr(each.message, "auction_id", None) in ids)
    log = reader.decodable(*TOPICS, region=gate.region, since=first - _LEAD)
    return timeline_of(log, gate, ids, bsp, RegisterHistory.read(reader, gate.region))


def with_rounds(auction_id: str, log: Iterable[Received]) -> set[str]:
    gates = (each.message for each in log if isinstance(each.message, GateChanged))
    return {auction_id, *(gate.auction_id for gate in gates if gate.round_of == auction_id)}


def timeline_of(
    log: Iterable[Received],
    gate: GateChanged,
    ids: Collection[str],
    bsp: str | None = None,
    registers: RegisterHistory | None = None,
) -> list[AuditEvent]:
    """Of one region's messages, which need to be in order only within each topic."""
    own, registers = _own(log, gate, ids), registers or RegisterHistory(())
    answers = [each.message for each in own if isinstance(each.message, Acknowledgement)]
    if bsp is None:
        told = ((each, published(each.message) or decided(each.message)) for each in own)
        events = [*sent_events(own, answers, registers), *(what.of(each) for each, what in told if what)]
    else:
        names = registers.names_of_bsp(
            gate.region, bsp, max((each.appended_at for each in own), default=gate.period.end)
        )
        sent = [each for each in own if may_see(names, each.message)]
        answers = [each for each in answers if each.sender in names]
        events = [*sent_events(sent, answers, registers), *told_to(names, own)]
    return sorted(events, key=lambda event: event.at)


def _own(log: Iterable[Received], gate: GateChanged, ids: Collection[str]) -> Sequence[Received]:
    """An alert about a border names no auction if it concerns several, so its cause decides."""
    own, unplaced, causes = [], [], set()
    for received in log:
        message, named = received.message, getattr(received.message, "auction_id", None)
        if isinstance(message, Alert | AlertAction | AlertChanged | Acknowledgement) and named is None:
            unplaced.append(received)
        elif isinstance(message, CapacityStated):
            if any(_touches(gate, row, row.from_zone, row.to_zone) for row in message.rows):
                causes.add(message.message_id)
                own += [] if named in ids else [received]
        elif isinstance(message, LedgerChanged):
            own += (replace(received, message=change) for change in _own_cuts(message, ids))
        elif named in ids or (named is None and _is_about_its_borders(message, gate)):
            own.append(received)
    causes |= {each.message.message_id for each in own}
    own += (each for each in unplaced if each.message.caused_by in causes and not _alert_id(each.message))
    alerts = {each.message.message_id for each in own if isinstance(each.message, Alert)}
    changes = [each for each in unplaced if _alert_id(each.message) in alerts]
    asked = {each.message.message_id for each in changes} - causes
    answers = (each for each in unplaced if isinstance(each.message, Acknowledgement))
    own += (*changes, *(each for each in answers if each.message.caused_by in asked))
    return sorted(own, key=lambda each: TOPICS.index(each.topic))


def _alert_id(message: Message) -> str | None:
    return message.alert_id if isinstance(message, AlertAction | AlertChanged) else None


def _own_cuts(change: LedgerChanged, ids: Collection[str]) -> Iterator[LedgerChanged]:
    if curtailment := change.curtailment:
        for auction_id in sorted(ids):
            if cuts := tuple(cut for cut in curtailment.cuts if cut.auction_id == auction_id):
                yield replace(change, auction_id=auction_id, curtailment=replace(curtailment, cuts=cuts))


def _is_about_its_borders(message: Message, gate: GateChanged) -> bool:
    row = message.event if isinstance(message, CzcReport) else message
    return isinstance(row, CzcEvent | CurtailmentConfirmation) and _touches(
        gate, row, row.from_zone, row.to_zone
    )


def _touches(gate: GateChanged, row: Timed, *zones: str) -> bool:
    return row.start < gate.period.end and gate.period.start < row.end and {*zones} <= {*gate.rules.zones}
