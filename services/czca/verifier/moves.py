"""Finds moves of one MW that may lower the cost, or the CZC at the same cost. It knows no rules."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from czca.market.columns import Integers
from czca.verifier.arrays import NONE, highest
from czca.verifier.least_squares import Spreads, least_prices


class Step(NamedTuple):
    """Carries one MW from a slot's cell to another's. With NONE for one end, it frees a MW or uses one.

    Each field is one number, or an array of them for many steps.
    """

    start: Any
    end: Any
    may_cross: Any
    """Whether the MW that it frees may leave the zone, or the one that it uses may come from another."""
    cost: Any
    czc_mw: Any
    lever: Any
    cell: Any
    mw: Any
    """The change to the lever's volume in this cell."""


class Move(NamedTuple):
    cost: int
    czc_mw: int
    steps: tuple[Step, ...]

    def then(self, *steps: Step) -> "Move":
        cost, czc_mw = sum(step.cost for step in steps), sum(step.czc_mw for step in steps)
        return Move(self.cost + cost, self.czc_mw + czc_mw, self.steps + steps)


STAY = Move(0, 0, ())


def promising_cells(steps: Step, cell_count: int, zone_count: int) -> Integers:
    """For all MTUs at once: a cell of each market in which some move may gain. In the others, none does."""
    gain = -(steps.cost * (zone_count + 3) + steps.czc_mw)  # the CZC only breaks ties
    gives, takes = steps.start == NONE, steps.end == NONE
    nothing, leaves = np.full(cell_count, -(2**61)), gives & steps.may_cross
    at_home = highest(nothing, steps.end[gives], gain[gives])
    links = Spreads(steps.start, steps.end, gain).take(~gives & ~takes)
    abroad, in_loop = least_prices(highest(nothing, steps.end[leaves], gain[leaves]), links, zone_count)
    cells = steps.start[takes]
    best = np.where(steps.may_cross[takes], np.maximum(at_home, abroad)[cells], at_home[cells])
    return np.append(cells[best + gain[takes] > 0], np.flatnonzero(in_loop))


def improving_moves(steps: Sequence[Step]) -> Iterator[Move]:
    """In one market: round trips; then each use of a MW, served from its zone and from the nearest other."""
    links = [step for step in steps if NONE not in (step.start, step.end)]
    givers = [step for step in steps if step.start == NONE]
    yield from _round_trips(links, {s.start: Move(0, 0, (s._replace(end=s.start),)) for s in links})
    paths: dict[int, Move] = {}
    for giver in givers:
        if giver.may_cross and (giver.end not in paths or (giver.cost, giver.czc_mw) < paths[giver.end][:2]):
            paths[giver.end] = STAY.then(giver)
    _round_trips(links, paths)
    for taker in (step for step in steps if step.end == NONE):
        supplies = [STAY.then(giver) for giver in givers if giver.end == taker.start]
        if taker.may_cross and len(paths.get(taker.start, STAY).steps) > 1:
            supplies.append(paths[taker.start])
        yield from (supply.then(taker) for supply in supplies)


def _round_trips(links: Sequence[Step], paths: dict[int, Move]) -> list[Move]:
    """Extends the paths to the cheapest ones (Bellman-Ford), and returns the gainful loops met on the way."""
    loops: dict[frozenset[Step], Move] = {}
    for _ in links:
        settled = True
        for link in (link for link in links if link.start in paths):
            path, end = paths[link.start], link.end
            if end in paths and (path.cost + link.cost, path.czc_mw + link.czc_mw) >= paths[end][:2]:
                continue
            if end in (passed := [step.end for step in path.steps]):
                loop = STAY.then(*path.steps[passed.index(end) + 1 :], link)
                loops[frozenset(loop.steps)] = loop
            else:
                paths[end], settled = path.then(link), False
        if settled:
            break
    return list(loops.values())
