"""Settlement lines. Those with the same subject sum to zero."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from czca.market.amounts import CENT, Euros, Fine, Weight, apportion
from czca.market.products import Direction, Product
from czca.market.rules.parties import Parties


class Item(StrEnum):
    BSP_PAYMENT = "bsp_payment"
    IMPORT = "import"
    EXPORT = "export"
    CONGESTION_INCOME = "congestion_income"
    DAY_AHEAD_TRANSFER = "day_ahead_transfer"
    ACCOUNT_SURPLUS = "account_surplus"
    ACCOUNT_DEFICIT = "account_deficit"
    PENDING_DAY_AHEAD_PRICES = "pending_day_ahead_prices"
    CURTAILMENT_COST = "curtailment_cost"
    CURTAILMENT_COMPENSATION = "curtailment_compensation"


@dataclass(frozen=True, slots=True)
class Delivery:
    """The balancing capacity or CZC that a line pays for. MW and price are means over its time."""

    start: datetime
    end: datetime
    place: str = ""
    """A zone, or a border as `A to B`."""
    product: Product | None = None
    direction: Direction | None = None
    volume_mw: Fine | None = None
    price: Fine | None = None
    """EUR per MW and hour."""


@dataclass(frozen=True, slots=True)
class Line:
    party: str
    item: Item
    subject: str
    """What it is for: a bid, a product on a border, a month's account or a curtailment."""
    amount: Euros
    """Positive is received."""
    detail: str = ""
    """The interconnector or zone that the amount is for, where the subject has several."""
    adjustment: bool = False
    """It corrects lines that were booked earlier."""
    kind: str = ""
    """Says more than `item`, which cannot grow: `transfer`, `unavailability`, `penalty`, `manual`,
    `sharing`, `surplus`, or `tso_share` between the TSOs of one zone."""
    counterparty: str = ""
    """Empty where several parties share the other side."""
    # The fields of a `Delivery`. A nested record would take five times as long to encode.
    start: datetime | None = None
    """Of the delivery that it pays for. None for a month's account, and in lines of 0.1.0."""
    end: datetime | None = None
    place: str = ""
    """A zone, or a border as `A to B`."""
    product: Product | None = None
    direction: Direction | None = None
    volume_mw: Fine | None = None
    """Like the price, a mean over its time."""
    price: Fine | None = None
    """EUR per MW and hour."""

    def paying_for(self, delivery: Delivery) -> "Line":
        return replace(self, **{name: getattr(delivery, name) for name in Delivery.__match_args__})


@dataclass(frozen=True, slots=True)
class ManualLine:
    """An amount that an operator books between two parties."""

    payer: str
    payee: str
    amount: Euros
    """In EUR, above 0."""
    start: datetime
    """Of the delivery that it concerns, which decides the month of the statement."""
    end: datetime
    reason: str
    """Both parties see it. Two rows that are alike in everything count as one."""
    item: Item = Item.BSP_PAYMENT
    """The item under which it is added up."""


def between(payer: str, payee: str, line: Line) -> tuple[Line, Line]:
    """Both sides of a payment of the line's amount."""
    received = replace(line, party=payee, counterparty=payer)
    return received, replace(line, party=payer, counterparty=payee, amount=-line.amount)


def only(parties: Iterable[str]) -> str:
    """The counterparty of a line whose other side these parties share."""
    distinct = set(parties)
    return distinct.pop() if len(distinct) == 1 else ""


def reversal(lines: Iterable[Line]) -> tuple[Line, ...]:
    return tuple(replace(line, amount=-line.amount, adjustment=True) for line in lines)


def netted(lines: Iterable[Line]) -> tuple[Line, ...]:
    """One line for each subject, item, party and detail, in that order, and none of zero."""
    sums: dict[tuple[str, Item, str, str], Line] = {}
    for line in lines:
        first = sums.get(key := (line.subject, line.item, line.party, line.detail))
        sums[key] = replace(first, amount=first.amount + line.amount) if first else line
    return tuple(sums[key] for key in sorted(sums) if sums[key].amount)


def adjustments(due: Iterable[Line], booked: Sequence[Line]) -> tuple[Line, ...]:
    """The lines to add, so that all that is booked comes to what is due. Nothing booked is ever changed."""
    subjects = {line.subject for line in booked}
    missing = netted([*due, *reversal(booked)])
    return tuple(replace(line, adjustment=line.subject in subjects) for line in missing)


def split(amount: Decimal, weights: Sequence[Weight]) -> list[Decimal]:
    """Odd cents go by largest remainder."""
    if not amount:
        return [0 * CENT] * len(weights)
    return [cents * CENT for cents in apportion(int(amount / CENT), weights)]


def owner_lines(
    parties: Parties, zones: tuple[str, str], item: Item, subject: str, amount: Decimal
) -> Iterator[Line]:
    """Without owners, each zone has half, and only then do the TSOs of a shared zone divide theirs."""
    interconnectors = parties.listed_interconnectors(*zones)
    parts = split(amount, [interconnector.contribution for interconnector in interconnectors])
    for interconnector, part in zip(interconnectors, parts, strict=True):
        listed = [([owner.party], owner.weight) for owner in interconnector.owners]
        key = sorted(listed or [(parties.tsos_of(zone), Decimal(1)) for zone in zones])
        for (owners, _), share in zip(key, split(part, [weight for _, weight in key]), strict=True):
            for owner, own in zip(owners, split(share, [1] * len(owners)), strict=True):
                yield Line(owner, item, subject, own, interconnector.name)
