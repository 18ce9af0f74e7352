"""Figures for Plotly. It reads a few HTML tags in any label, so `chart` escapes all text in one place."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Chart
from czca.market.periods import CET, Period, local_day

Trace = dict[str, Any]
Numbers = Sequence[Decimal | float | None]

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, INK = "#56B4E9", "#CC79A7", "#1b2733"
GREY, PALE = "#8a96a3", "#dde3ea"
SERIES = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY)
_DASHES = ("solid", "dash", "dot")
BLUES = [[0, "#f4f7fa"], [0.001, "#d9e9f5"], [0.5, "#56a5d8"], [0.999, "#0a5f9c"], [1, "#06304f"]]
AMBERS = [[0, "#fff7e0"], [0.35, "#f5c252"], [0.7, "#d55e00"], [1, "#5c2200"]]
_MOST_TICKS = 8


class Markup(str):
    """Our own label, which is not escaped."""

    __slots__ = ()


def chart(
    description: str,
    traces: Iterable[Trace],
    x: Mapping[str, Any],
    y: Mapping[str, Any],
    *,
    height: int = 300,
    links: Mapping[str, Any] | None = None,
    **layout: Any,
) -> Chart:
    own = {"xaxis": x, "yaxis": y, "height": height}
    return Chart(_plain({"data": list(traces), "layout": _LAYOUT | own | layout}), description, links)


_MARGIN = {"l": 8, "r": 12, "t": 12, "b": 8}
FIGURES: dict[str, Any] = {"cliponaxis": False, "textangle": 0, "constraintext": "none"}
ROOM_FOR_FIGURES = _MARGIN | {"r": 72}
"""For a figure at the end of each bar. One that is cut off would read as another number."""
_LAYOUT = {
    "margin": _MARGIN,
    "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
    "hoverlabel": {"namelength": -1},
    "dragmode": False,
}


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return value if isinstance(value, Markup) else html.escape(value, quote=False)
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value


def axis(title: str, **more: Any) -> dict[str, Any]:
    """The title names the unit."""
    own = {"title": {"text": title, "standoff": 8}, "automargin": True, "fixedrange": True}
    return own | {"gridcolor": "#edf0f4", "zerolinecolor": GREY, "exponentformat": "none"} | more


def amounts(title: str, **more: Any) -> dict[str, Any]:
    return axis(title, **{"rangemode": "tozero", "separatethousands": True, "hoverformat": ",.2~f"} | more)


def names(title: str = "", **more: Any) -> dict[str, Any]:
    return axis(title, type="category", showgrid=False, ticklabelstandoff=4, **more)


def rows_of_names() -> dict[str, Any]:
    return names(autorange="reversed", dtick=1)


def mtu_labels(period: Period, mtus: range) -> list[str]:
    starts = [period.start_of(mtu) for mtu in mtus]
    label = words.clock if local_day(starts[0]) == local_day(starts[-1]) else words.day_and_clock
    return [label(start) for start in starts]


def time_axis(period: Period, mtus: range) -> dict[str, Any]:
    """One place for each MTU, so a day of 23 or 25 hours has neither a gap nor an overlap."""
    starts = [period.start_of(mtu).astimezone(CET) for mtu in mtus]
    days = (starts[-1].date() - starts[0].date()).days + 1
    if days == 1:
        hours = 6 if len(mtus) * period.mtu_minutes > 8 * 60 else 1
        ticks = [(n, f"{at:%H:%M}") for n, at in enumerate(starts) if not (at.minute or at.hour % hours)]
    else:
        ticks = [(n, f"{at.day} {at:%b}") for n, at in enumerate(starts) if not (at.minute or at.hour)]
        ticks = ticks[:: math.ceil(days / _MOST_TICKS)]
    zones = "/".join(dict.fromkeys(f"{at:%Z}" for at in starts))
    places, texts = [n for n, _ in ticks], [text for _, text in ticks]
    return names(f"Delivery time ({zones})", tickvals=places, ticktext=texts, tickangle=0, ticks="outside")


def steps(name: str, x: Sequence[Any], y: Numbers, colour: str, dash: str = "solid", **more: Any) -> Trace:
    line = {"color": colour, "dash": dash, "width": 2, "shape": "hvh"}
    trace: Trace = {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": line}
    # A line needs two points, so a value without a neighbour gets a mark.
    known = [False, *(value is not None for value in y), False]
    alone = [known[n : n + 3] == [False, True, False] for n in range(len(y))]
    if any(alone):
        trace |= {"mode": "lines+markers", "marker": {"color": colour, "size": [9 * each for each in alone]}}
    return trace | more


def series(number: int) -> tuple[str, str]:
    """A colour and a dash, so that lines differ in print too."""
    return SERIES[number % len(SERIES)], _DASHES[(number + number // len(SERIES)) % len(_DASHES)]


def bars(name: str, x: Sequence[Any], y: Sequence[Any], colour: str | Sequence[str], **more: Any) -> Trace:
    return {"type": "bar", "name": name, "x": x, "y": y, "marker": {"color": colour}} | more


def markers(name: str, x: Sequence[Any], y: Sequence[Any], marker: Mapping[str, Any], **more: Any) -> Trace:
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker} | more


def heatmap(x: Sequence[str], y: Sequence[str], z: Sequence[Numbers], unit: str, **more: Any) -> Trace:
    scale = {"orientation": "h", "thickness": 10, "outlinewidth": 0, "len": 220, "lenmode": "pixels"}
    scale |= {"title": {"text": unit, "side": "top"}, "x": 1, "xanchor": "right", "y": 1, "ypad": 4}
    hover = Markup(f"%{{y}}, %{{x}}: %{{z:,.2~f}} {html.escape(unit)}<extra></extra>")
    own = {"type": "heatmap", "x": x, "y": y, "z": z, "ygap": 2, "zmin": 0, "hoverongaps": False}
    return own | {"colorbar": scale, "hovertemplate": hover} | more


def ranking(description: str, values: Mapping[str, Decimal], unit: str, colour: str | Sequence[str]) -> Chart:
    """Named amounts as horizontal bars."""
    labels = [words.whole(value) for value in values.values()]
    trace = bars("", list(values.values()), list(values), colour, orientation="h", text=labels)
    trace |= FIGURES | {"textposition": ["auto" if value < 0 else "outside" for value in values.values()]}
    height = 80 + (36 if len(values) < 8 else 22) * len(values)
    x, y = amounts(unit), rows_of_names()
    return chart(description, [trace], x, y, height=height, showlegend=False, margin=ROOM_FOR_FIGURES)
