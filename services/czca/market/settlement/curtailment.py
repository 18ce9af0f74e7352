"""What a curtailment costs, and who bears it (Core 11(3), Greece-Italy 15(6), All TSOs 10(5))."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from czca.market.amounts import ZERO, Euros, to_fine
from czca.market.firmness.changes import CzcVolume
from czca.market.inputs.rows import ZoneRow
from czca.market.periods import QUARTER
from czca.market.rules.parties import Parties, Share
from czca.market.settlement.lines import Delivery, Item, Line, netted, split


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
    name: str, costs: Mapping[str, Decimal], requester: str, parties: Parties, zones: Collection[str]
) -> tuple[Line, ...]:
    """The TSOs that have to buy, or go short, are compensated. What a cap holds back stays with them."""
    subject, total = f"curtailment {name}", sum(costs.values(), ZERO)
    key = parties.curtailment_key or (Share(requester),)
    payers = sorted((parties.find_tso(share.party, zones) or share.party, share.weight) for share in key)
    payer_side = _only(payer for payer, _ in payers)
    payee_side = _only(map(parties.tso_of, costs))
    lines, collected = [], ZERO
    for (payer, _), share in zip(payers, split(total, [w for _, w in payers]), strict=True):
        cap = parties.curtailment_cap(payer)
        paid = share if cap is None else min(share, cap)
        lines.append(Line(payer, Item.CURTAILMENT_COST, subject, -paid, counterparty=payee_side))
        collected += paid
    for zone, amount in zip(costs, split(collected, list(costs.values())), strict=True):
        item = Item.CURTAILMENT_COMPENSATION
        lines.append(Line(parties.tso_of(zone), item, subject, amount, zone, counterparty=payer_side))
    return netted(lines)


def delivery_of(cuts: Sequence[CzcVolume]) -> Delivery:
    """A curtailment has one border direction, but may cut several products."""
    first, start, end = cuts[0], min(cut.start for cut in cuts), max(cut.end for cut in cuts)
    quarter_mw = sum(cut.volume_mw * ((cut.end - cut.start) // QUARTER) for cut in cuts)
    is_one = len({(cut.product, cut.direction) for cut in cuts}) == 1
    product, direction = (first.product, first.direction) if is_one else (None, None)
    mean_mw = to_fine(Decimal(quarter_mw) / ((end - start) // QUARTER))
    return Delivery(start, end, f"{first.from_zone} to {first.to_zone}", product, direction, mean_mw)


def _only(parties: Iterable[str]) -> str:
    distinct = set(parties)
    return distinct.pop() if len(distinct) == 1 else ""
