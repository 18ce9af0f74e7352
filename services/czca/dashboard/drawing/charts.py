"""Charts as shapes and labels, which `templates/charts.html` writes as HTML and SVG.

They need no script, so they are there with the page's text, in a mail program too, and their labels keep
their size on a phone. Colours are classes of the style sheet, for light and for dark.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from czca.dashboard.drawing import axes, words
from czca.dashboard.drawing.axes import Axis, Number

BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = COLOURS = (
    "blue",
    "orange",
    "green",
    "vermilion",
    "purple",
    "sky",
)
INK, GREY = "ink", "grey"
SHADES = 5
_DASHES = ("solid", "dashed", "dotted")

Numbers = Sequence[Number | None]
Stretch = tuple[Number, Number, Number | None]
"""From, to, and the value between them."""


@dataclass(frozen=True, slots=True)
class Line:
    name: str
    stretches: Sequence[Stretch]
    colour: str
    style: str = "solid"
    """Or `dashed` or `dotted`; or `area`, which fills all below it; or `faint`, a paler area."""
    above: Numbers = ()
    """For an area, where each stretch begins if not at zero."""


@dataclass(frozen=True, slots=True)
class Plot:
    description: str
    """For a reader who cannot see it."""
    x: Axis
    y: Axis
    lines: Sequence[Line]
    hints: Sequence[tuple[Number, Number, str]] = ()
    """What the pointer shows between two values of x."""
    marks: Sequence[tuple[Number, str]] = ()
    """Labelled values of x."""
    link: str | None = None
    """A click leads there, with the MTU that is its column after `first_mtu`."""
    first_mtu: int = 0

    def path(self, line: Line) -> str:
        parts, end = [], None
        for number, (left, right, value) in enumerate(line.stretches):
            if value is None:
                end = None
                continue
            start, top = self.x.at(left), round(100 - self.y.at(value), 3)
            if line.style in ("area", "faint"):
                base = round(100 - self.y.at(line.above[number] or 0 if line.above else 0), 3)
                parts.append(f"M{start} {base}V{top}H{self.x.at(right)}V{base}Z" if top != base else "")
            else:
                parts.append(f"{f'V{top}' if end == left else f'M{start} {top}'}H{self.x.at(right)}")
            end = right
        return "".join(parts)


def by_mtu(values: Numbers) -> list[Stretch]:
    return [(number, number + 1, value) for number, value in enumerate(values)]


def series(number: int) -> tuple[str, str]:
    """A colour and a dash, so that lines differ in print too."""
    return COLOURS[number % len(COLOURS)], _DASHES[(number + number // len(COLOURS)) % len(_DASHES)]


def stacked(lines: Iterable[Line]) -> list[Line]:
    """Of lines with the same stretches."""
    areas: list[Line] = []
    for line in lines:
        below = [float(top or 0) for *_, top in areas[-1].stretches] if areas else [0.0] * len(line.stretches)
        tops = [(a, b, base + float(mw or 0)) for (a, b, mw), base in zip(line.stretches, below, strict=True)]
        areas.append(Line(line.name, tops, line.colour, "area", below))
    return areas


def hints(labels: Sequence[str], values: Mapping[str, Numbers]) -> list[tuple[Number, Number, str]]:
    """For each MTU, its label and all the values."""

    def text(mtu: int) -> str:
        known = ((name, each[mtu]) for name, each in values.items())
        return ", ".join(f"{name} {words.amount(value)}" for name, value in known if value is not None)

    return [(mtu, mtu + 1, f"{label}: {text(mtu)}") for mtu, label in enumerate(labels)]


@dataclass(frozen=True, slots=True)
class Bar:
    label: str
    value: Number
    text: str
    colour: str = BLUE
    whole: Number | None = None
    """Drawn pale behind it."""
    limit: Number | None = None


@dataclass(frozen=True, slots=True)
class Bars:
    description: str
    unit: str
    bars: Sequence[Bar]

    @property
    def axis(self) -> Axis:
        values = [0.0, *(float(each) for bar in self.bars for each in (bar.value, bar.whole or 0))]
        return axes.Axis(self.unit, min(values), max(values) if any(values) else 1, ())


@dataclass(frozen=True, slots=True)
class Strip:
    label: str
    cells: Sequence[tuple[str, str] | None]
    """For each MTU, the class of its colour and what the pointer shows."""
    link: str | None = None

    @property
    def runs(self) -> list[tuple[int, int, str, str]]:
        """Equal neighbours are drawn as one."""
        found, first = [], 0
        for cell, equal in groupby(self.cells):
            count = len(list(equal))
            found += [(first, count, *cell)] if cell else []
            first += count
        return found


@dataclass(frozen=True, slots=True)
class Heat:
    description: str
    x: Axis
    strips: Sequence[Strip]
    legend: Mapping[str, str]
    """By the class of a colour."""
    first_mtu: int = 0


def shade(value: Number, top: Number) -> str:
    """The darkest is for the top and beyond, and the palest for zero."""
    share = float(value) / float(top)
    return f"shade{0 if share <= 0 else min(SHADES, 1 + int(share * (SHADES - 1)))}"


def shades(top: Number, unit: str) -> dict[str, str]:
    steps = {f"shade{n}": f"below {words.amount(float(top) * n / (SHADES - 1))}" for n in range(1, SHADES)}
    return {"shade0": "0", **steps, f"shade{SHADES}": f"{words.amount(top)} {unit}"}
