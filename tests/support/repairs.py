"""A bad day on case 01-exchange, and the actions that repair it.

From 10:00 to 11:00, DK2 needs 300 MW and SE4 200. DK2 imports 200 MW at 20 that cost 5 in SE4.
"""

from collections import Counter
from dataclasses import replace
from itertools import count

from czca.market.awards.changes import Transfer, Unavailability
from czca.market.rules.safeguards import ApprovalRules, AtDeadline, Hold
from czca.messages import actions
from czca.messages.auctions import Alert, AlertChanged, AuctionResult
from czca.messages.gates import GateClosed
from czca.messages.runs import RunChanged
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission
from czca.processors.registry import PROCESSORS
from czca.service.replay.documents import script_of
from tests.support.cases import interval
from tests.support.delivery import REGION, auction, lines, time
from tests.support.memory import MemoryHost

EVE = time(9, days=-1)
"""When the gate closes."""
_numbers = count(1)


def service(*messages):
    host = MemoryHost(*PROCESSORS.values())
    host.send(*messages)
    return host


def cleared(case, *more):
    return service(EVE, *auction(case), *more)


def holding(hold="always", at_deadline="publish", **more):
    return {"approval": ApprovalRules(Hold(hold), at_deadline=AtDeadline(at_deadline), **more)}


def with_demand(case, zone, volume_mw):
    rows = (replace(row, volume_mw=volume_mw) if row.zone == zone else row for row in case.demand)
    return replace(case, demand=tuple(rows))


def head(actor="first operator", reason="A figure was wrong.", **more):
    return {"message_id": f"x{next(_numbers)}", "region": REGION, "actor": actor, "reason": reason} | more


def correction(case, revision=2, auction_id="a"):
    (document,) = (m for m in script_of(case, REGION, auction_id).inputs if isinstance(m, TsoSubmission))
    return replace(document, message_id=f"x{next(_numbers)}", revision=revision, correction=True)


def rerun(run=1, auction_id="a", **more):
    return actions.Rerun(**head(**more), auction_id=auction_id, run=run)


def approval(run=1, actor="second operator", auction_id="a"):
    return actions.Approval(**head(actor, ""), auction_id=auction_id, run=run)


def withdrawal(run=1, auction_id="a", **more):
    return actions.Withdrawal(**head(**more), auction_id=auction_id, run=run)


def further_round(closes=9, days=0, auction_id="a", **more):
    return actions.FurtherRound(**head(**more), auction_id=auction_id, closes=time(closes, days).now)


def round_bids(*bids, auction_id="a-round-2", revision=1):
    ids = {"message_id": f"x{next(_numbers)}", "region": REGION, "auction_id": auction_id}
    return BidSubmission(**ids, bsp=bids[0].bsp, document_id="d", revision=revision, bids=bids)


def round_closure(hours=9, days=0, auction_id="a-round-2"):
    ids = {"message_id": f"x{next(_numbers)}", "region": REGION, "auction_id": auction_id}
    return GateClosed(**ids, gate_time=time(hours, days).now, seed=0)


def confirmation(most_mw=1000, hours=(0, 24), **more):
    start, end = interval(hours)
    place = {"from_zone": "SE4", "to_zone": "DK2", "start": start, "end": end}
    return actions.CurtailmentConfirmation(
        **head(**{"reason": "emergency"} | more), **place, most_mw=most_mw, tso="SE4"
    )


def transfer(actor, volume_mw=50, bid_id="b2", from_bsp="SE4-bsp", to_bsp="other", hours=(10, 11), **more):
    row = Transfer(bid_id, from_bsp, to_bsp, *interval(hours), volume_mw, **more)
    return actions.TransferConfirmation(**head(actor, ""), auction_id="a", transfer=row)


def agreed(*terms, **more):
    first = transfer("", *terms, **more)
    return [
        replace(transfer(bsp), transfer=first.transfer)
        for bsp in (first.transfer.from_bsp, first.transfer.to_bsp)
    ]


def unavailability(volume_mw, actor=None, bid_id="b2", bsp="SE4-bsp", hours=(10, 11), **more):
    row = Unavailability(bid_id, bsp, *interval(hours), volume_mw, **more)
    return actions.UnavailabilityReport(**head(actor or bsp, ""), auction_id="a", unavailability=row)


def answer_to(host, message, at=None):
    outputs = host.send(message, at=at)
    (only,) = (m for m in outputs if isinstance(m, Acknowledgement) and m.caused_by == message.message_id)
    return only


def accept(host, *messages):
    for message in messages:
        found = answer_to(host, message)
        assert found.accepted, found.reasons
    return " ".join(found.reasons)


def refusal(host, message):
    """Nothing but the answer may follow."""
    (only,) = host.send(message)
    assert not only.accepted
    return " ".join(only.reasons)


def balances(host):
    totals = Counter()
    for line in lines(host):
        totals[line.party] += line.amount
    return {party: amount for party, amount in totals.items() if amount}


def states(host, auction_id="a"):
    """Each run's latest."""
    return {each.run: each.state for each in host.messages(RunChanged) if each.auction_id == auction_id}


def result_in_force(host, auction_id="a"):
    return [each for each in host.messages(AuctionResult) if each.auction_id == auction_id][-1]


def open_alerts(host):
    resolved = {each.alert_id for each in host.messages(AlertChanged) if each.state == "resolved"}
    return {each.kind: each for each in host.messages(Alert) if each.message_id not in resolved}
