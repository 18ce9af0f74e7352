"""A load-frequency control block keeps reserves of its own (SOGL 167 to 170)."""

from collections.abc import Iterator

from czca.market.auction import Auction, Route, Slot
from czca.market.products import Direction, Product
from czca.market.rules.rulebook import ControlBlock
from czca.verifier.volumes import Volumes, time_text

FAMILIES = {"FRR": (Product.AFRR, Product.MFRR), "RR": (Product.RR,)}


def control_block_violations(auction: Auction, volumes: Volumes, mtu: int) -> Iterator[str]:
    for block in auction.rules.control_blocks:
        for family, products in FAMILIES.items():
            for direction in Direction:
                slots = _slots(block, products, direction, mtu)
                place = f"Control block {block.name!r}, {family} {direction}"
                if (room_mw := _room_mw(auction, volumes, block, slots)) < 0:
                    yield (
                        f"{place}, {time_text(auction, mtu)}: what comes from outside "
                        f"is {-room_mw} MW above half of the block's demand."
                    )
                if (family, direction) != ("FRR", Direction.UP):
                    continue
                shared_mw = _shared_from_outside(auction, volumes, block, slots)
                if shared_mw > block.dimensioning_incident_mw * 3 // 10:
                    yield (
                        f"{place}, {time_text(auction, mtu)}: {shared_mw} MW are shared from outside, "
                        "above 30% of the dimensioning incident."
                    )


def enters_full_block(auction: Auction, volumes: Volumes, route: Route) -> bool:
    return any(
        _room_mw(auction, volumes, block, _slots(block, products, route.direction, route.mtu)) <= 0
        for block in auction.rules.control_blocks
        if route.receiver in block.zones and route.provider not in block.zones
        for products in FAMILIES.values()
        if route.product in products
    )


def _slots(block: ControlBlock, products: tuple[Product, ...], direction: Direction, mtu: int) -> list[Slot]:
    return [Slot(zone, product, direction, mtu) for zone in block.zones for product in products]


def _room_mw(auction: Auction, volumes: Volumes, block: ControlBlock, slots: list[Slot]) -> int:
    """How much more may come from outside before it is more than half of the demand."""
    demand_mw = sum(auction.demand[slot].volume_mw for slot in slots if slot in auction.demand)
    imported_mw = sum(volumes.net_import.get(slot, 0) for slot in slots)
    return demand_mw // 2 - imported_mw - _shared_from_outside(auction, volumes, block, slots)


def _shared_from_outside(auction: Auction, volumes: Volumes, block: ControlBlock, slots: list[Slot]) -> int:
    return sum(
        volumes.shared.get(Route(provider, *slot), 0)
        for slot in slots
        if volumes.shared_in.get(slot)
        for provider in auction.rules.zones
        if provider not in block.zones
    )
