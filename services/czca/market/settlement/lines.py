"""Settlement lines. Those with the same subject sum to zero."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum

from czca.market.amounts import CENT, Euros, apportion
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


def netted(lines: Iterable[Line]) -> tuple[Line, ...]:
    """One line for each subject, item, party and detail, in that order, and none of zero."""
    amounts: dict[tuple[str, Item, str, str], Decimal] = defaultdict(Decimal)
    for line in lines:
        amounts[line.subject, line.item, line.party, line.detail] += line.amount
    return tuple(
        Line(party, item, subject, amount, detail)
        for (subject, item, party, detail), amount in sorted(amounts.items())
        if amount
    )


def adjustments(due: Iterable[Line], booked: Sequence[Line]) -> tuple[Line, ...]:
    """The lines to add, so that all that is booked comes to what is due. Nothing booked is ever changed."""
    subjects = {line.subject for line in booked}
    missing = netted([*due, *(replace(line, amount=-line.amount) for line in booked)])
    return tuple(replace(line, adjustment=line.subject in subjects) for line in missing)


def split(amount: Decimal, weights: Sequence[Decimal]) -> list[Decimal]:
    """Odd cents go by largest remainder."""
    if not amount:
        return [0 * CENT] * len(weights)
    return [cents * CENT for cents in apportion(int(amount / CENT), weights)]


def owner_lines(
    parties: Parties, zones: tuple[str, str], item: Item, subject: str, amount: Decimal
) -> Iterator[Line]:
    interconnectors = parties.interconnectors_of(*zones)
    parts = split(amount, [interconnector.contribution for interconnector in interconnectors])
    for interconnector, part in zip(interconnectors, parts, strict=True):
        owners = sorted(interconnector.owners, key=lambda owner: owner.party)
        for owner, share in zip(owners, split(part, [owner.weight for owner in owners]), strict=True):
            yield Line(owner.party, item, subject, share, interconnector.name)
