"""A run without faults, in memory, and the ways in which another run's outcome differs from it."""

from collections import defaultdict
from itertools import zip_longest

from czca.market.settlement.lines import Line, netted
from czca.messages.auctions import Alert, AlertChanged, AuctionCancelled, Decision
from czca.messages.gates import GateClosed, GateEvent, GateOpened
from czca.messages.ledger import CapacityNotice, CzcOffered, CzcPosition, LedgerChanged
from czca.messages.publications import BspNotice, Publication
from czca.messages.runs import AwardChanged, CurtailmentReplaced, RoundOrdered, RunChanged
from czca.messages.scheduling import ClockTick, MarketTime
from czca.messages.settlements import AccountClosed, AuctionRealised, SettlementBooked, StatementIssued
from czca.messages.submissions import Acknowledgement
from czca.processors.registry import PROCESSORS
from czca.streaming.catalogue import load_catalogue
from tests.support.memory import MemoryHost


def run_without_faults(inputs, topics):
    """All its messages. The inputs come in their order of appending, with no lag anywhere.

    A scheduler may lag, and a simulated gate or deadline holds from when it has written it. So a tick
    takes the place of what it caused.
    """
    ranks = {topic.name: (topic.rank, topic.name) for topic in load_catalogue().topics}
    caused = defaultdict(list)
    for each in topics:
        caused[each.message.region, each.message.caused_by, type(each.message)].append(each)

    def place(each):
        if isinstance(tick := each.message, ClockTick):
            closed, opened, time = (
                caused[tick.region, tick.message_id, kind] for kind in (GateClosed, GateOpened, MarketTime)
            )
            each = next(iter(closed[::-1] + opened + time), each)
        return each.appended_at, ranks[each.topic]

    host = MemoryHost(*PROCESSORS.values())
    host.send(*(each.message for each in sorted(inputs, key=place)))
    return host.log


def differences(messages, reference):
    found, due = _outcome(messages), _outcome(reference)
    answers = {key for key in found if key[0] == "answer"}  # The reference has no rejected submission.
    for key in sorted((found.keys() - answers) | due.keys(), key=str):
        for one, other in zip_longest(found[key], due[key]):
            if one != other:
                yield f"{key}: {_excerpt(one, other)}, but without faults {_excerpt(other, one)}"
                break


def _outcome(messages):
    """Most is compared whole and in order. Settlement may take a price before or after the ledger's
    change and then correct itself, so what counts there is where it ends.
    """
    outcome = defaultdict(list)
    for m in messages:
        match m:
            case Decision() | AuctionCancelled():
                outcome["results", m.region].append(m)
            case LedgerChanged() | CzcOffered() | CapacityNotice() | CzcPosition() | MarketTime():
                outcome[type(m).__name__, m.region].append(m)
            case RunChanged() | RoundOrdered() | AwardChanged() | CurtailmentReplaced():
                outcome[type(m).__name__, m.region].append(m)
            case Alert() | AlertChanged():  # Several processors write them.
                outcome["alert", m.region, m.message_id].append(m)
            case _ if isinstance(m, GateEvent):
                outcome["gates", m.region].append(m)
            case Acknowledgement():
                key = "answer", m.region, m.caused_by
                if not any(earlier.accepted for earlier in outcome[key]):  # A bid may first come too early.
                    outcome[key] = [m]
            case SettlementBooked():
                key = "money", m.region, m.cooperation, m.auction_id or m.month
                amounts = (
                    Line(each.party, each.item, each.subject, each.amount, each.detail) for each in m.lines
                )
                outcome[key] = list(netted([*outcome[key], *amounts]))
            case StatementIssued():
                outcome["statements", m.region].append((m.number, m.kind, m.party, m.month, m.total))
            case AccountClosed():
                outcome["account", m.cooperation, m.month] = [(m.income, m.transfer)]
            case AuctionRealised():
                outcome["realised", m.auction_id, m.day] = [(m.entries, m.values, m.benefit)]
            case BspNotice():
                outcome["notice", m.auction_id, m.bsp].append(m)
            case Publication() if getattr(m, "revision", 1) == 1:
                outcome["published", m.region, m.message_id].append(type(m).__name__)
    return outcome


def _excerpt(one, other):
    """From shortly before the first difference."""
    text, others = repr(one), repr(other)
    start = next((n for n, pair in enumerate(zip(text, others, strict=False)) if len(set(pair)) > 1), 0)
    return text[max(0, start - 80) : start + 200]
