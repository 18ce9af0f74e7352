"""Stores a change of the ledger, and tells everyone of it in the same transaction."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from czca.market.firmness.changes import Change
from czca.market.firmness.entries import LedgerPage, page_key
from czca.market.firmness.position import BorderPosition, Excess, excesses, positions, proposal
from czca.market.inputs.rows import NetworkElement
from czca.market.products import Border
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.ledger import CapacityNotice, CzcOffered, CzcPosition, LedgerCause, LedgerChanged
from czca.processor_contract import Context
from czca.processors import open_alerts
from czca.processors.firmness import margins
from czca.processors.firmness.tables import PAGES
from czca.processors.retention import market_time

_EXCESS = "excess/"


def excess_alerts(context: Context, found: Iterable[Excess], cause: Message, name: str) -> Iterator[Message]:
    """One for each border direction, open until none of its pages has an excess. `name` starts their ids."""
    by_border = defaultdict(list)
    for excess in found:
        by_border[excess.border].append(excess)
    for number, border in enumerate(sorted(by_border), 1):
        auction_id, *others = {each for excess in by_border[border] for each in excess.auction_ids}
        alert_id, text = f"{name}/alert/capacity_below_held/{number}", proposal(by_border[border])
        alert = Alert.of(cause, alert_id, "capacity_below_held", text, None if others else auction_id)
        pages = sorted({page_key(border, excess.start) for excess in by_border[border]})
        yield from open_alerts.report(context, _EXCESS + alert_id, alert, tuple(pages))


def _resolve_excesses(context: Context, cause: Message) -> Iterator[Message]:
    ledger, now = context.table(PAGES), market_time(context)
    for subject, alert in list(context.table(open_alerts.OPEN_ALERTS).items()):
        if subject.startswith(_EXCESS) and not any(
            next(excesses(ledger[key], now), None) for key in alert.about if key in ledger
        ):
            yield from open_alerts.resolve(context, subject, cause, "No more is held than the capacity.")


_ALWAYS_TOLD = (LedgerCause.FIRST_STEP, LedgerCause.RESULT, LedgerCause.CANCELLATION)
"""That an auction has taken nothing is news too."""


def commit(
    context: Context,
    change: Change,
    cause: LedgerCause,
    event: Message,
    name: str,
    auction_id: str | None = None,
    grid: tuple[NetworkElement, ...] | None = None,
) -> Iterator[Message]:
    """`name` starts the ids of the messages. With a `grid`, the auction has been cleared on that."""
    ledger, now = context.table(PAGES), market_time(context)
    moved: list[BorderPosition] = []
    worse: list[Excess] = []
    for key, page in change.pages.items():
        old = ledger.get(key) or LedgerPage(page.from_zone, page.to_zone, page.start)
        before, known = positions(old), {excess.start: excess for excess in excesses(old, now)}
        moved += (position for position in positions(page) if position not in before)
        worse += (excess for excess in excesses(page, now) if excess.is_worse_than(known.get(excess.start)))
    elements = margins.store(context, change, {auction_id: grid} if auction_id and grid is not None else {})
    if change.entries or cause in _ALWAYS_TOLD:
        yield LedgerChanged(
            **event.leads_to(f"{name}/ledger"),
            cause=cause,
            at=now,
            auction_id=auction_id,
            entries=change.entries,
            returns=change.returns,
            curtailment=change.curtailment,
            reversed=change.reversed,
        )
    if moved or elements or cause in _ALWAYS_TOLD:
        yield CapacityNotice(
            **event.leads_to(f"{name}/capacity"),
            at=now,
            auction_id=auction_id,
            positions=tuple(moved),
            elements=tuple(elements),
        )
    if change.offers:
        yield CzcOffered(**event.leads_to(f"{name}/offers"), at=now, offers=change.offers)
    yield from (position_of(page, event, name, now) for page in change.pages.values())
    yield from excess_alerts(context, worse, event, name)
    yield from _resolve_excesses(context, event)


def position_of(page: LedgerPage, event: Message, name: str, now: datetime | None) -> CzcPosition:
    return CzcPosition(
        **event.leads_to(f"{name}/position/{page_key(Border(page.from_zone, page.to_zone), page.start)}"),
        from_zone=page.from_zone,
        to_zone=page.to_zone,
        start=page.start,
        at=now,
        quarters=positions(page),
        entries=page.entries,
    )
