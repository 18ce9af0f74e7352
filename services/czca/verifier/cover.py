"""How each zone's demand is covered: holding, local minimums, sharing, substitution and control blocks."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from czca.market.columns import Mask
from czca.market.products import Direction, Product
from czca.market.rules.rulebook import ControlBlock
from czca.verifier.arrays import NONE, Numbers, sums
from czca.verifier.axes import MtuViolation, Places
from czca.verifier.outcome import Outcome
from czca.verifier.rules import LIMITS, VOLUMES
from czca.verifier.volumes import Volumes, exceeds

FAMILIES = {"FRR": (Product.AFRR, Product.MFRR), "RR": (Product.RR,)}


@LIMITS.rule
def demand_is_met(volumes: Volumes) -> Iterator[MtuViolation]:
    slots, held_mw = volumes.axes.slots, volumes.held
    open_mw = volumes.terms.demand - volumes.cover - volumes.shortfall
    yield from slots.violations(held_mw < 0, "the zone passes on {} MW more than it has", -held_mw)
    words = "{} MW of demand are neither covered nor reported short"
    yield from slots.violations((held_mw >= 0) & (open_mw > 0), words, open_mw)


@LIMITS.rule
def local_minimums(volumes: Volumes) -> Iterator[MtuViolation]:
    mw, most_mw = volumes.from_abroad, volumes.terms.most_from_abroad
    words = "{} MW come from other zones, but the local minimum leaves room for {} MW"
    return volumes.axes.slots.violations(exceeds(mw, most_mw), words, mw, most_mw)


@LIMITS.rule
def protected_minimums(volumes: Volumes) -> Iterator[MtuViolation]:
    broken = volumes.is_below_minimum & (volumes.net_import < 0)
    words = "it exports {} MW, though it holds less than its local minimum"
    return volumes.axes.slots.violations(broken, words, -volumes.net_import)


@LIMITS.rule
def sharing(volumes: Volumes) -> Iterator[MtuViolation]:
    axes, mw = volumes.axes, volumes.shared
    for name, most_mw in (
        ("the agreement's band", volumes.terms.band),
        ("the provider's demand", volumes.terms.demand[axes.source]),
        ("what the provider holds", np.maximum(0, volumes.held)[axes.source]),
    ):
        words = "{} MW are shared, above " + name + ", {} MW"
        yield from axes.routes.violations((mw > 0) & (mw > most_mw), words, mw, most_mw)


@LIMITS.rule
def substitution(volumes: Volumes) -> Iterator[MtuViolation]:
    axes, mw = volumes.axes, volumes.substituted
    if not mw.any():
        return
    allowed = {(rule.faster, rule.slower) for rule in volumes.terms.auction.rules.substitutions}
    forbidden = axes.substitutions.where(lambda _, faster, slower, __: (faster, slower) not in allowed)
    words = "the rule book does not let it stand in for {key[2]}"
    yield from axes.substitutions.violations(forbidden[:, None] & (mw != 0), words)
    has_minimum = volumes.terms.most_from_abroad[axes.slower] != NONE
    local_mw = sums(axes.faster, np.where(has_minimum, mw, 0), len(volumes.accepted))
    words = "{} MW stand in for products with a local minimum, but only {} MW were accepted in the zone"
    yield from axes.slots.violations(local_mw > volumes.accepted, words, local_mw, volumes.accepted)


@LIMITS.rule
def control_blocks(volumes: Volumes) -> Iterator[MtuViolation]:
    """A load-frequency control block keeps reserves of its own (SOGL 167 to 170)."""
    for block, family, direction in product(volumes.terms.auction.rules.control_blocks, FAMILIES, Direction):
        _, shared_mw, room_mw = _imports(volumes, block, family, direction)
        place = Places(volumes.axes.period, "Control block {0!r}, {1} {2}", [(block.name, family, direction)])
        words = "what comes from outside is {} MW above half of the block's demand"
        yield from place.violations(room_mw < 0, words, -room_mw)
        if (family, direction) == ("FRR", Direction.UP):
            words = "{} MW are shared from outside, above 30% of the dimensioning incident"
            most_mw = block.dimensioning_incident_mw * 3 // 10
            yield from place.violations(shared_mw > most_mw, words, shared_mw)


def enters_full_block(volumes: Volumes) -> Mask:
    found = np.zeros(volumes.axes.routes.shape, bool)
    for key in product(volumes.terms.auction.rules.control_blocks, FAMILIES, Direction):
        routes, _, room_mw = _imports(volumes, *key)
        found[routes] |= room_mw <= 0
    return found


def _imports(volumes: Volumes, block: ControlBlock, family: str, direction: Direction) -> tuple[Numbers, ...]:
    """The routes into the block, the MW shared on them, and the room left below half of its demand."""
    axes = volumes.axes
    inside = axes.slots.where(lambda z, p, d: z in block.zones and p in FAMILIES[family] and d is direction)
    routes = inside[axes.sink] & ~inside[axes.source]
    shared_mw = volumes.shared[routes].sum(0, keepdims=True)
    half_mw = volumes.terms.demand[inside].sum(0) // 2
    return routes, shared_mw, half_mw - volumes.net_import[inside].sum(0) - shared_mw


@VOLUMES.rule
def zone_rows(outcome: Outcome) -> Iterator[str]:
    slots, volumes, demand_mw = outcome.axes.slots, outcome.volumes, outcome.terms.demand
    open_mw = np.maximum(0, demand_mw - np.maximum(0, volumes.cover))
    for name, true_mw in (
        ("demand_mw", demand_mw),
        ("accepted_mw", volumes.accepted),
        ("net_import_mw", volumes.net_import),
        ("shortfall_mw", np.minimum(volumes.shortfall, open_mw)),  # too little breaks `demand_is_met`
    ):
        stated_mw = outcome.zones.array(name)
        broken = outcome.axes.is_traded & (stated_mw != true_mw)
        yield from slots.violations(broken, name + " is given as {}, but is {}", stated_mw, true_mw)
