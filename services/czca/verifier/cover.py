"""How each zone's demand is covered: holding, local minimums, sharing and substitution."""

from collections.abc import Iterator

from czca.market.auction import Auction, Slot
from czca.market.result import ZoneResult
from czca.market.rules.rulebook import SubstitutionRule
from czca.verifier.control_blocks import control_block_violations
from czca.verifier.outcome import Outcome
from czca.verifier.volumes import Volumes, route_text, slot_text


def cover_violations(outcome: Outcome) -> Iterator[str]:
    auction, volumes = outcome.auction, outcome.volumes
    for slot in dict.fromkeys(
        [*outcome.zones, *volumes.net_import, *volumes.shared_out, *volumes.stands_in_for]
    ):
        yield from slot_violations(auction, volumes, slot)
    for slot, row in outcome.zones.items():
        yield from _zone_row_violations(auction, volumes, slot, row)
    for mtu in auction.period.mtus:
        yield from control_block_violations(auction, volumes, mtu)


def demand_mw(auction: Auction, slot: Slot) -> int:
    demand = auction.demand.get(slot)
    return 0 if demand is None else demand.volume_mw


def local_minimum_binds(auction: Auction, volumes: Volumes, slot: Slot) -> bool:
    most_mw = _most_from_abroad(auction, slot)
    return most_mw is not None and volumes.from_abroad(slot) >= most_mw


def _most_from_abroad(auction: Auction, slot: Slot) -> int | None:
    """None without a local minimum."""
    demand = auction.demand.get(slot)
    if demand is None or not demand.min_local_mw:
        return None
    return max(0, demand.volume_mw - demand.min_local_mw)


def slot_violations(auction: Auction, volumes: Volumes, slot: Slot) -> Iterator[str]:
    held_mw, needed_mw = volumes.held(slot), demand_mw(auction, slot)
    if held_mw < 0:
        yield f"{slot_text(auction, slot)}: the zone passes on {-held_mw} MW more than it has."
    elif (open_mw := needed_mw - volumes.cover(slot) - volumes.shortfall.get(slot, 0)) > 0:
        yield f"{slot_text(auction, slot)}: {open_mw} MW of demand are neither covered nor reported short."
    most_mw = _most_from_abroad(auction, slot)
    if most_mw is not None and volumes.from_abroad(slot) > most_mw:
        yield (
            f"{slot_text(auction, slot)}: {volumes.from_abroad(slot)} MW come from other zones, "
            f"but the local minimum leaves room for {most_mw} MW."
        )
    if slot in volumes.shared_out:
        for route, mw in volumes.shared_out[slot].items():
            bounds = {
                "the agreement's band": auction.sharing_mw.get(route, 0),
                "the provider's demand": needed_mw,
                "what the provider holds": max(0, held_mw),
            }
            for name, bound_mw in bounds.items():
                if mw > bound_mw:
                    yield f"{route_text(auction, route)}: {mw} MW are shared, above {name}, {bound_mw} MW."
    if slot in volumes.stands_in_for:
        yield from _substitution_violations(auction, volumes, slot)


def _substitution_violations(auction: Auction, volumes: Volumes, slot: Slot) -> Iterator[str]:
    as_local_mw = 0
    for slower, mw in volumes.stands_in_for[slot].items():
        if SubstitutionRule(slot.product, slower.product) not in auction.rules.substitutions:
            yield f"{slot_text(auction, slot)}: the rule book does not let it stand in for {slower.product}."
        if _most_from_abroad(auction, slower) is not None:
            as_local_mw += mw
    if as_local_mw > volumes.accepted[slot]:
        yield (
            f"{slot_text(auction, slot)}: {as_local_mw} MW stand in for products with a local minimum, "
            f"but only {volumes.accepted[slot]} MW were accepted in the zone."
        )


def _zone_row_violations(auction: Auction, volumes: Volumes, slot: Slot, row: ZoneResult) -> Iterator[str]:
    needed_mw = demand_mw(auction, slot)
    for name, stated_mw, true_mw in (
        ("demand_mw", row.demand_mw, needed_mw),
        ("accepted_mw", row.accepted_mw, volumes.accepted.get(slot, 0)),
        ("net_import_mw", row.net_import_mw, volumes.net_import.get(slot, 0)),
    ):
        if stated_mw != true_mw:
            yield f"{slot_text(auction, slot)}: {name} is given as {stated_mw}, but is {true_mw}."
    if row.shortfall_mw and row.shortfall_mw > (open_mw := max(0, needed_mw - max(0, volumes.cover(slot)))):
        yield f"{slot_text(auction, slot)}: shortfall_mw is given as {row.shortfall_mw}, but is {open_mw}."
