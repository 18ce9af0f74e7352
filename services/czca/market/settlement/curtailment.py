"""What a curtailment costs, and who bears it (Core 11(3), Greece-Italy 15(6), All TSOs 10(5))."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal

from czca.market.amounts import ZERO, Euros
from czca.market.firmness.changes import CzcVolume
from czca.market.inputs.rows import ZoneRow
from czca.market.rules.parties import Parties, Share
from czca.market.settlement.lines import Item, Line, netted, split


@dataclass(frozen=True, slots=True)
class Replacement:
    """More MW of a bid, at its own price and over its whole interval."""

    bsp: str
    bid_id: str
    zone: str
    volume_mw: int
    cost: Euros


@dataclass(frozen=True, slots=True)
class Uncovered(ZoneRow):
    """Cover that is not restored in one MTU, at the demand's price."""

    volume_mw: int
    cost: Euros


@dataclass(frozen=True, slots=True)
class Restoration:
    """The cheapest way to make up for one curtailment in one auction."""

    cuts: tuple[CzcVolume, ...]
    replacements: tuple[Replacement, ...]
    uncovered: tuple[Uncovered, ...]

    @property
    def cost_by_zone(self) -> dict[str, Decimal]:
        costs: dict[str, Decimal] = defaultdict(Decimal)
        rows: list[Replacement | Uncovered] = [*self.replacements, *self.uncovered]
        for row in rows:
            costs[row.zone] += row.cost
        return dict(sorted(costs.items()))

    @property
    def cost(self) -> Decimal:
        return sum(self.cost_by_zone.values(), ZERO)


def curtailment_lines(
    name: str, restoration: Restoration, requester: str, parties: Parties, zones: Collection[str]
) -> tuple[Line, ...]:
    """The TSOs that have to buy, or go short, are compensated. What a cap holds back stays with them."""
    subject = f"curtailment {name}"
    key = parties.curtailment_key or (Share(requester),)
    payers = sorted((parties.find_tso(share.party, zones) or share.party, share.weight) for share in key)
    lines, collected = [], ZERO
    for (payer, _), share in zip(payers, split(restoration.cost, [w for _, w in payers]), strict=True):
        cap = parties.curtailment_cap(payer)
        paid = share if cap is None else min(share, cap)
        lines.append(Line(payer, Item.CURTAILMENT_COST, subject, -paid))
        collected += paid
    costs = restoration.cost_by_zone
    for zone, amount in zip(costs, split(collected, list(costs.values())), strict=True):
        lines.append(Line(parties.tso_of(zone), Item.CURTAILMENT_COMPENSATION, subject, amount, zone))
    return netted(lines)
