"""Zones as a network. Their places follow from the borders alone, so any region can be drawn."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import Chart
from czca.market.products import Border

_ROUNDS = 200
_NODE_PX = 36
_HIDDEN = {"visible": False, "fixedrange": True}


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


def network(zones: Sequence[str], allocated_mw: Mapping[Border, Decimal], description: str) -> Chart:
    at = dict(zip(zones, places(tuple(zones), tuple(sorted(allocated_mw))).tolist(), strict=True))
    lines = [end for border in allocated_mw for end in (*(at[zone] for zone in border), (None, None))]
    traces = [
        _points(lines, mode="lines", line={"color": charts.PALE, "width": 2}, hoverinfo="skip"),
    ]
    most, labels = max(allocated_mw.values(), default=0), []
    for border, mw in allocated_mw.items():
        if mw:
            # Each direction takes the half of the line that ends at its receiver.
            start, end = (np.array(at[zone]) for zone in border)
            way = [(start + share * (end - start)).tolist() for share in (0.53, 1)]
            width = 1.5 + 5 * float(mw / most)
            traces.append(_points(way, mode="lines+markers", hoverinfo="skip", **_arrow(width)))
            labels.append(_label(border, mw, way[0], (end - start).tolist()))
    marker = {"size": _NODE_PX, "color": "white", "line": {"color": charts.INK, "width": 1.5}}
    text = {"text": list(zones), "textfont": {"size": 11, "weight": 600}, "hoverinfo": "skip"}
    traces.append(_points(list(at.values()), mode="markers+text", marker=marker, cliponaxis=False, **text))
    xs, ys = zip(*at.values(), strict=True)
    return charts.chart(
        description,
        traces,
        _HIDDEN | {"range": [min(xs) - 0.35, max(xs) + 0.35]},
        _HIDDEN | {"range": [min(ys) - 0.2, max(ys) + 0.2]},
        height=int(min(700, max(300, 20 + 120 * (max(ys) - min(ys)), 20 * len(allocated_mw)))),
        showlegend=False,
        annotations=labels,
    )


def _points(points: Sequence[Sequence[float | None]], **more: Any) -> charts.Trace:
    return {"type": "scatter", "x": [x for x, _ in points], "y": [y for _, y in points]} | more


def _arrow(width: float) -> dict[str, Any]:
    head: dict[str, Any] = {
        "symbol": "arrow",
        "angleref": "previous",
        "size": [0, 10 + 1.8 * width],
        "color": charts.BLUE,
    }
    head |= {"standoff": _NODE_PX / 2 + 1, "opacity": 1, "line": {"width": 0}}
    return {"line": {"color": charts.BLUE, "width": width, "backoff": "auto"}, "marker": head}


def _label(border: Border, mw: Decimal, middle: Sequence[float], way: Sequence[float]) -> dict[str, Any]:
    """To the right of its arrow, so the two directions never cover each other."""
    dx, dy = (part / max(1e-9, math.hypot(*way)) for part in way)
    return {
        "x": middle[0] + 0.09 * way[0],
        "y": middle[1] + 0.09 * way[1],
        "xshift": round(21 * dy),
        "yshift": round(-14 * dx),
        "text": words.whole(mw) if mw >= 1 else "<1",
        "hovertext": f"{words.arrow(border)}: {mw:,.1f} MW",
        "font": {"color": charts.BLUE, "weight": 700},
        "showarrow": False,
    }
