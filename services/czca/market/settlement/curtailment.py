"""What a curtailment costs, and who bears it (Core 11(3), Greece-Italy 15(6), All TSOs 10(5))."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from czca.market.amounts import ZERO, Euros, Fine, to_fine
from czca.market.firmness.changes import CzcVolume
from czca.market.inputs.rows import ZoneRow
from czca.market.periods import QUARTER
from czca.market.rules.parties import Parties, Share
from czca.market.settlement.lines import Delivery, Item, Line, netted, only, split
from czca.market.settlement.shared_zones import DemandKey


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


@dataclass(frozen=True, slots=True)
class TsoShare:
    """A TSO's part of its zone's compensation. Only the ratio of a zone's weights counts."""

    zone: str
    tso: str
    weight: Fine = Decimal(1)


def compensation_shares(key: DemandKey, cuts: Sequence[CzcVolume]) -> tuple[TsoShare, ...]:
    """Of each shared zone, by the demand for the products and MTUs that were cut†."""
    return tuple(
        TsoShare(zone, tso, to_fine(Decimal(weight.numerator) / weight.denominator))
        for zone in key.zones
        for tso, weight in key.weights(zone, ((cut, cut.volume_mw) for cut in cuts)).items()
    )


def curtailment_lines(
    name: str,
    costs: Mapping[str, Decimal],
    requester: str,
    parties: Parties,
    zones: Collection[str],
    shares: Sequence[TsoShare],
) -> tuple[Line, ...]:
    """The TSOs that have to buy, or go short, are compensated. What a cap holds back stays with them."""
    subject, total = f"curtailment {name}", sum(costs.values(), ZERO)
    key = parties.curtailment_key or (Share(requester),)
    payers = sorted((parties.find_tso(share.party, zones) or share.party, share.weight) for share in key)
    payer_side = only(payer for payer, _ in payers)
    payee_side = only(tso for zone in costs for tso in parties.tsos_of(zone))
    lines, collected = [], ZERO
    for (payer, _), share in zip(payers, split(total, [w for _, w in payers]), strict=True):
        cap = parties.curtailment_cap(payer)
        paid = share if cap is None else min(share, cap)
        lines.append(Line(payer, Item.CURTAILMENT_COST, subject, -paid, counterparty=payee_side))
        collected += paid
    for zone, amount in zip(costs, split(collected, list(costs.values())), strict=True):
        item = Item.CURTAILMENT_COMPENSATION
        payees = [each for each in shares if each.zone == zone] or [TsoShare(zone, parties.tso_of(zone))]
        for payee, own in zip(payees, split(amount, [each.weight for each in payees]), strict=True):
            lines.append(Line(payee.tso, item, subject, own, zone, counterparty=payer_side))
    return netted(lines)


def delivery_of(cuts: Sequence[CzcVolume]) -> Delivery:
    """A curtailment has one border direction, but may cut several products."""
    first, start, end = cuts[0], min(cut.start for cut in cuts), max(cut.end for cut in cuts)
    quarter_mw = sum(cut.volume_mw * ((cut.end - cut.start) // QUARTER) for cut in cuts)
    is_one = len({(cut.product, cut.direction) for cut in cuts}) == 1
    product, direction = (first.product, first.direction) if is_one else (None, None)
    mean_mw = to_fine(Decimal(quarter_mw) / ((end - start) // QUARTER))
    return Delivery(start, end, f"{first.from_zone} to {first.to_zone}", product, direction, mean_mw)
