"""One BSP's timeline. It has only what the BSP sent, what it was told, and what is published."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from czca.market.amounts import ZERO
from czca.messages.actions import TransferConfirmation, UnavailabilityReport
from czca.messages.auctions import AuctionResult
from czca.messages.base import Message
from czca.messages.publications import AuctionPublication, BspNotice, ResultPublication
from czca.messages.runs import AwardChanged
from czca.messages.settlements import SettlementBooked
from czca.messages.states import GateChanged
from czca.messages.submissions import Acknowledgement, BidSubmission
from czca.service.audit.events import AuditEvent, Told, counted, span_text
from czca.service.audit.published import published
from czca.streaming.client.reader import Received
from czca.studies.bid_reasons import explained_bids


def may_see(names: Collection[str], message: Message) -> bool:
    """Whatever is not named here stays hidden, a new kind of message too."""
    match message:
        case BidSubmission() | BspNotice():
            return message.bsp in names
        case TransferConfirmation() | UnavailabilityReport():
            return message.actor in names
        case AwardChanged(change=change):
            return change.holder in names or change.receiver in names
        case Acknowledgement():
            return message.sender in names
    return isinstance(message, GateChanged | AuctionPublication)


def told_to(names: Collection[str], log: Sequence[Received]) -> Iterator[AuditEvent]:
    """Of a result it takes only the version, and of a booking only the BSP's own lines."""
    messages = [received.message for received in log]
    versions = {m.message_id: m.version for m in messages if isinstance(m, AuctionResult)}
    results = {(m.caused_by, m.period): m for m in messages if isinstance(m, ResultPublication)}
    for received in log:
        message = received.message
        found: list[Told] = []
        if isinstance(message, SettlementBooked):
            found += (told for name in names for told in _payment(name, message))
        elif not may_see(names, message):
            continue
        elif isinstance(message, BspNotice):
            found += _awards(message, results.get((message.caused_by, message.period)))
        elif told := published(message):
            found.append(told)
        is_of_a_run = isinstance(message, BspNotice | ResultPublication)
        version = versions.get(message.caused_by or "") if is_of_a_run else None
        yield from (replace(told.of(received), version=version) for told in found)


def _payment(bsp: str, booked: SettlementBooked) -> Iterator[Told]:
    if own := [line for line in booked.lines if line.party == bsp]:
        total = sum((line.amount for line in own), ZERO)
        what = counted(len(own), "reversing line" if booked.reverses else "line")
        text = f"{bsp} {'pays' if total < 0 else 'receives'} {abs(total):,.2f} EUR, in {what}."
        reason = " ".join(line.subject for line in own if line.kind == "manual")
        yield Told("settlement", text, reason=reason, run=booked.run)


def _awards(notice: BspNotice, result: ResultPublication | None) -> Iterator[Told]:
    if notice.withdrawn:
        yield Told("notice", f"Run {notice.run} is withdrawn, and its awards no longer hold.", run=notice.run)
        return
    replaces = f" They replace those of run {notice.replaces}." if notice.replaces else ""
    yield Told("notice", f"The results of {counted(len(notice.bids), 'bid')}.{replaces}", run=notice.run)
    offered = {bid.bid_id: bid for bid in (*(each.bid for each in notice.procured), *notice.rejected)}
    prices = {each.bid.bid_id: each.prices for each in notice.procured}
    judged = [(offered[row.bid_id], row) for row in notice.bids if row.bid_id in offered]
    explained = explained_bids(judged, notice.period, result.zones, result.status) if result else ()
    reasons = {each.bid.bid_id: each.why for each in explained}
    for row in notice.bids:
        text = f"Bid {row.bid_id!r}"
        if bid := offered.get(row.bid_id):
            text += f", {bid.volume_mw:,} MW of {bid.product} {bid.direction} in {bid.zone}"
            text += f" at {bid.price:,.2f} EUR/MW/h, {span_text(bid)}"
        text += f": {row.accepted_mw:,} MW awarded"
        if earned := prices.get(row.bid_id):
            mean = "a mean of " if len(set(earned)) > 1 else ""
            text += f" at {mean}{sum(earned, ZERO) / len(earned):,.2f}, for {row.remuneration:,.2f} EUR"
        yield Told("award", f"{text}.", reason=reasons.get(row.bid_id, row.reason), run=notice.run)
