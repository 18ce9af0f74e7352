"""Zones as a network. Their places follow from the borders alone, so any region can be drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from czca.dashboard.drawing import words
from czca.market.products import Border

_ROUNDS = 200
_BORDER_PX, _ZONE_PX, _MARGIN_PX = 135, 26, 55
Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Arrow:
    start: Point
    end: Point
    width: float
    text: str
    text_at: Point


@dataclass(frozen=True, slots=True)
class Network:
    description: str
    size: Point
    zones: Mapping[str, Point]
    borders: Sequence[tuple[Point, Point]]
    arrows: Sequence[Arrow]


@lru_cache(maxsize=64)
def places(zones: tuple[str, ...], borders: tuple[Border, ...]) -> NDArray[np.float64]:
    """Distances on the page follow the number of borders between two zones (stress majorisation)."""
    count = len(zones)
    hops = np.full((count, count), np.inf)
    for border in borders:
        a, b = map(zones.index, border)
        hops[a, b] = hops[b, a] = 1
    np.fill_diagonal(hops, 0)
    for via in range(count):
        hops = np.minimum(hops, hops[:, [via]] + hops[[via], :])
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse, dice = np.linalg.pinv(np.diag(weights.sum(1)) - weights), np.random.default_rng(0)

    def settled(at: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        for _ in range(_ROUNDS):
            apart = np.linalg.norm(at[:, None] - at[None], axis=2)
            pull = np.divide(weights * hops, apart, out=np.zeros_like(hops), where=apart > 0)
            at = inverse @ (np.diag(pull.sum(1)) - pull) @ at
        return round(float((weights * (apart - hops) ** 2).sum()), 6), at

    _, at = min((settled(dice.normal(size=(count, 2))) for _ in range(6)), key=lambda found: found[0])
    if count < 2:
        return at
    at = at @ np.linalg.svd(at, full_matrices=False)[2].T[:, ::-1]  # The long side stands upright.
    return np.asarray(at * np.where(at[0] < 0, -1, 1)).round(3)


def network(zones: Sequence[str], allocated_mw: Mapping[Border, Decimal], description: str) -> Network:
    found = places(tuple(zones), tuple(sorted(allocated_mw))) * _BORDER_PX
    found = found[:, ::-1] if len(zones) < 4 else found  # A few zones fit side by side.
    found = found - found.min(0) + _MARGIN_PX
    at, most, arrows = dict(zip(zones, found, strict=True)), max(allocated_mw.values(), default=0), []
    for border, mw in allocated_mw.items():
        if mw:  # Each direction takes the half of the line that ends at its receiver.
            start, end = (at[zone] for zone in border)
            way, middle = (end - start) / max(1e-9, np.linalg.norm(end - start)), (start + end) / 2
            beside = middle + way * 12 + np.array([-way[1] * 30, way[0] * 15])
            tail, head = _point(middle + way * 3), _point(end - way * (_ZONE_PX + 10))
            arrows.append(
                Arrow(tail, head, round(2 + 5 * float(mw / most), 1), words.amount(mw), _point(beside))
            )
    borders = [(_point(at[a]), _point(at[b])) for a, b in allocated_mw]
    size = _point(found.max(0) + _MARGIN_PX)
    return Network(description, size, {zone: _point(each) for zone, each in at.items()}, borders, arrows)


def _point(place: NDArray[np.float64]) -> Point:
    return round(float(place[0]), 1), round(float(place[1]), 1)
