"""Finds moves of one MW that would lower the cost, or the CZC at the same cost. It knows no rules."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from czca.market.amounts import ZERO
from czca.market.auction import Route, Slot


class Lever(StrEnum):
    EXCHANGE = "exchange"
    SHARE = "share"
    ACCEPT = "accept"
    GO_SHORT = "go short by"


class Change(NamedTuple):
    lever: Lever
    place: Route | Slot
    mw: int


class Move(NamedTuple):
    cost: Decimal
    czc_mw: int
    changes: tuple[Change, ...]

    def then(self, other: "Move") -> "Move":
        return Move(self.cost + other.cost, self.czc_mw + other.czc_mw, self.changes + other.changes)


@dataclass(slots=True)
class Network:
    """One product, direction and MTU. Each move changes its own volume, by one MW."""

    links: list[tuple[str, str, Move]] = field(default_factory=list)
    """Ways to carry one MW from a zone to another: exchange more, or less the other way."""
    givers: list[tuple[str, Move, bool]] = field(default_factory=list)
    """Ways to free one MW in a zone, and whether it may leave the zone."""
    takers: list[tuple[str, Move, bool]] = field(default_factory=list)
    """Ways to use one MW in a zone, and whether it may come from another."""


def improving_moves(network: Network) -> Iterator[Move]:
    """Round trips over the links; then each taker served by its zone's givers and by the nearest other."""
    zones = dict.fromkeys(zone for start, end, _ in network.links for zone in (start, end))
    yield from _round_trips(network, {zone: _Path(Move(ZERO, 0, ()), (zone,)) for zone in zones})
    paths: dict[str, _Path] = {}
    for zone, giver, may_leave in network.givers:
        if may_leave and (zone not in paths or giver[:2] < paths[zone].move[:2]):
            paths[zone] = _Path(giver, (zone,))
    _round_trips(network, paths)
    givers: dict[str, list[Move]] = {}
    for zone, giver, _ in network.givers:
        givers.setdefault(zone, []).append(giver)
    for zone, taker, may_arrive in network.takers:
        supplies = givers.get(zone, [])
        if may_arrive and zone in paths and len(paths[zone].zones) > 1:
            supplies = [*supplies, paths[zone].move]
        for supply in supplies:
            if (supply.cost + taker.cost, supply.czc_mw + taker.czc_mw) < (0, 0):
                yield supply.then(taker)


class _Path(NamedTuple):
    move: Move
    """Its last changes are those of the links between the zones, one each."""
    zones: tuple[str, ...]


def _round_trips(network: Network, paths: dict[str, _Path]) -> list[Move]:
    """Extends the paths to the cheapest ones (Bellman-Ford), and returns the gainful loops met on the way."""
    loops: dict[frozenset[Change], Move] = {}
    by_change = {link.changes[0]: link for _, _, link in network.links}
    for _ in network.links:
        settled = True
        for start, end, link in network.links:
            if start not in paths:
                continue
            move, zones = paths[start]
            if end in paths:
                best, cost = paths[end].move, move.cost + link.cost
                if cost > best.cost or (cost == best.cost and move.czc_mw + link.czc_mw >= best.czc_mw):
                    continue
            if end not in zones:
                paths[end], settled = _Path(move.then(link), (*zones, end)), False
                continue
            loop = link
            for change in reversed(move.changes[zones.index(end) + 1 - len(zones) :]):
                loop = by_change[change].then(loop)
            loops[frozenset(loop.changes)] = loop
        if settled:
            break
    return list(loops.values())
