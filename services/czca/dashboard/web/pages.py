"""The six views of a live service, by their addresses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from czca.dashboard.analysis import LocalCosts
from czca.dashboard.drawing.cards import Card, Choice, Page, empty, locked
from czca.dashboard.state.follower import Sample
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.state.records import Clearance
from czca.dashboard.views import bids, money, why
from czca.dashboard.views.attention import NO_AUCTION, no_result
from czca.dashboard.views.auction import auction_cards
from czca.dashboard.views.firmness import firmness_cards
from czca.dashboard.views.now import now_page
from czca.dashboard.views.selection import Query, select
from czca.dashboard.views.streams import streams_page


@dataclass(frozen=True, slots=True)
class Visit:
    """One request, and all that its answer may draw on."""

    snapshot: Snapshot
    query: Query
    local_costs: LocalCosts
    samples: Sequence[Sample] = ()
    unreadable: int = 0


@dataclass(frozen=True, slots=True)
class View:
    path: str
    name: str
    page: Callable[[Visit], Page]
    ages: bool = False
    """It changes with time alone."""


def _auction(visit: Visit) -> Page:
    if (chosen := select(visit.snapshot, visit.query)) is None:
        return NO_AUCTION
    record, local = chosen.record, None
    if record.evidence and not (record.benefit and record.benefit.day_ahead_loss is not None):
        local = visit.local_costs.of(record.evidence)
    choices = chosen.choices(visit.snapshot) + ([chosen.reserve_choice()] if chosen.reserves else [])
    return Page(list(auction_cards(chosen, visit.snapshot.market_time(record), local)), choices)


def _why(visit: Visit) -> Page:
    if (chosen := select(visit.snapshot, visit.query)) is None:
        return NO_AUCTION
    record, choices = chosen.record, chosen.choices(visit.snapshot)
    if record.outcome is None:
        return Page([no_result(record)], choices)
    cards: list[Card] = []
    if record.borders:
        mtus = dict(zip(map(str, chosen.mtus), chosen.labels, strict=True))
        choices += [chosen.border_choice(), Choice("mtu", "MTU", str(chosen.czc.mtu), mtus)]
        cards += [why.why_card(chosen, chosen.czc), why.over_the_day(chosen)]
    else:
        cards.append(empty("No border", "This auction had no capacity on any border."))
    if record.evidence and chosen.reserves:
        text = visit.query.get("bid", "").strip()[:200]
        choices += [chosen.reserve_choice(), Choice("bid", "Find a bid or BSP", text)]
        cards += bids.bid_cards(chosen, record.evidence) if record.borders else ()
        if text:
            cards.insert(0, bids.search_card(record.evidence, text))
    elif visit.snapshot.clearance < Clearance.OPERATOR:
        cards.append(Card("Why each bid was taken or not", [locked("Bids need")]))
    else:
        cards.append(empty("Bids", "They are shown from the result on, while Kafka keeps the order book."))
    return Page(cards, choices)


def _firmness(visit: Visit) -> Page:
    if (chosen := select(visit.snapshot, visit.query, delivered=True)) is None:
        return NO_AUCTION
    choices = chosen.choices(visit.snapshot)
    if not (chosen.record.outcome or chosen.record.ledger):
        return Page([no_result(chosen.record)], choices)
    return Page(list(firmness_cards(chosen)), [*choices, chosen.border_choice(or_all=True)])


def _money(visit: Visit) -> Page:
    snapshot = visit.snapshot
    accounts = money.accounts_card(snapshot.accounts if snapshot.clearance is Clearance.OPERATOR else None)
    if (chosen := select(snapshot, visit.query, delivered=True)) is None:
        return Page([*NO_AUCTION.cards, accounts])
    record, choices = chosen.record, chosen.choices(snapshot)
    if record.outcome is None:
        paid = [money.payments_card(record.payments)] if record.payments or record.ending else []
        return Page([no_result(record), *paid, accounts], choices)
    cards = [money.income_card(chosen), money.payments_card(record.payments), accounts]
    if record.borders:
        return Page([money.forecast_card(chosen), *cards], [*choices, chosen.border_choice()])
    return Page(cards, choices)


VIEWS = (
    View("", "Now", lambda visit: now_page(visit.snapshot, visit.samples), ages=True),
    View("auction", "Auction", _auction),
    View("why", "Why this many MW", _why),
    View("firmness", "Firmness", _firmness),
    View("money", "Forecast and money", _money),
    View("streams", "Streams", lambda v: streams_page(v.snapshot, v.samples, v.unreadable), ages=True),
)
