"""Standard bids from a central dispatcher's integrated scheduling process (EBGL 27, Core 5(2))."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from czca.market.amounts import Euros, Fine
from czca.market.inputs.bids import Bid
from czca.market.periods import local_text
from czca.market.products import Direction, Product

FULL_ACTIVATION_MINUTES = {Product.AFRR: Decimal(5), Product.MFRR: Decimal("12.5"), Product.RR: Decimal(30)}


@dataclass(frozen=True, slots=True)
class UnitOffer:
    """What a centrally dispatched unit offers for one product and direction."""

    unit: str
    bsp: str
    zone: str
    product: Product
    direction: Direction
    start: datetime
    end: datetime
    technical_min_mw: Fine
    """The lowest output at which the unit can run."""
    technical_max_mw: Fine
    """Its highest output."""
    schedule_mw: Fine
    """The unit's scheduled output; negative while it consumes."""
    ramp_mw_per_minute: Fine
    """A bid holds at most what the unit can ramp in the product's full activation time."""
    price: Euros
    """EUR per MW and hour."""
    tso: str | None = None
    """The connecting TSO, which pays the BSP. It is needed, and read, only where TSOs share the zone."""

    @property
    def headroom_mw(self) -> Decimal:
        if self.direction is Direction.UP:
            return self.technical_max_mw - self.schedule_mw
        return self.schedule_mw - self.technical_min_mw


def convert(offers: Iterable[UnitOffer]) -> tuple[tuple[Bid, ...], tuple[str, ...]]:
    """One divisible bid for each offer, and a report for each offer that gives none."""
    by_unit = defaultdict(list)
    for offer in sorted(offers, key=_fastest_first):
        by_unit[offer.bsp, offer.unit].append(offer)
    bids, reports = [], []
    for unit_offers in by_unit.values():
        converted: list[Bid] = []
        for offer in unit_offers:
            why = _violation(offer) or _conflict(offer, unit_offers)
            if why is None:
                ramp_mw = int(offer.ramp_mw_per_minute * FULL_ACTIVATION_MINUTES[offer.product])
                free_mw = int(offer.headroom_mw) - _most_taken_mw(offer, converted)
                if min(ramp_mw, free_mw) >= 1:
                    converted.append(_bid(offer, min(ramp_mw, free_mw)))
                    continue
                why = _why_nothing_is_left(offer, ramp_mw)
            reports.append(
                f"Unit {offer.unit} of {offer.bsp}, {offer.product} {offer.direction} from "
                f"{local_text(offer.start)}, was not converted: {why}."
            )
        bids += converted
    return tuple(sorted(bids, key=lambda bid: bid.key)), tuple(sorted(reports))


def _fastest_first(offer: UnitOffer) -> tuple[int, datetime]:
    return list(Product).index(offer.product), offer.start


def _violation(offer: UnitOffer) -> str | None:
    if offer.product not in FULL_ACTIVATION_MINUTES:
        return "only aFRR, mFRR and RR have a standard product to convert to"
    if offer.end <= offer.start:
        return "it does not end after it starts"
    if not offer.technical_min_mw <= offer.schedule_mw <= offer.technical_max_mw:
        return "its schedule is not between its technical minimum and maximum"
    return None


def _conflict(offer: UnitOffer, unit_offers: Sequence[UnitOffer]) -> str | None:
    overlapping, alike = [], 0
    for other in (other for other in unit_offers if other.start < offer.end and offer.start < other.end):
        alike += other.product is offer.product and other.direction is offer.direction
        if alike > 1:  # At once, or a document full of them would hold up the intake.
            return "the unit offers this product and direction twice at once"
        overlapping.append(other)
    if len({(o.zone, o.technical_min_mw, o.technical_max_mw, o.schedule_mw) for o in overlapping}) > 1:
        return "the unit's offers for that time disagree on its zone, technical limits or schedule"
    return None


def _most_taken_mw(offer: UnitOffer, faster: Sequence[Bid]) -> int:
    """A bid has one volume throughout, so the fullest moment of its interval decides."""
    rivals = [
        b for b in faster if b.direction is offer.direction and b.start < offer.end and offer.start < b.end
    ]
    moments = {max(bid.start, offer.start) for bid in rivals}
    return max((sum(b.volume_mw for b in rivals if b.start <= at < b.end) for at in moments), default=0)


def _why_nothing_is_left(offer: UnitOffer, ramp_mw: int) -> str:
    if ramp_mw < 1:
        return f"it ramps less than 1 MW in {FULL_ACTIVATION_MINUTES[offer.product]} minutes"
    if offer.headroom_mw < 1:
        return "its schedule leaves less than 1 MW of headroom"
    return "faster products have taken its headroom"


def _bid(offer: UnitOffer, volume_mw: int) -> Bid:
    return Bid(
        bid_id=f"{offer.unit}-{offer.product}-{offer.direction}-{local_text(offer.start)}",
        bsp=offer.bsp,
        zone=offer.zone,
        product=offer.product,
        direction=offer.direction,
        start=offer.start,
        end=offer.end,
        volume_mw=volume_mw,
        price=offer.price,
        tso=offer.tso,
    )
