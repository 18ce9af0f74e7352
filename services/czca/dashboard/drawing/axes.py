"""A chart's axes. A place on one is a percentage of its length."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import pairwise

from czca.dashboard.drawing import words
from czca.market.periods import CET, Period

Number = Decimal | float
_MOST_TICKS = 5


@dataclass(frozen=True, slots=True)
class Axis:
    title: str
    """It names the unit."""
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    def at(self, value: Number) -> float:
        return round(min(max(100 * (float(value) - self.low) / (self.high - self.low), 0), 100), 3)


def amounts(title: str, values: Iterable[Number | None]) -> Axis:
    """From zero, or from below it, with round ticks."""
    known = [0.0, *(float(value) for value in values if value is not None)]
    low, high = min(known), max(known) if any(known) else 1
    least = (high - low) / _MOST_TICKS
    power = 10.0 ** math.floor(math.log10(least))
    step = max(0.01, next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least))
    ticks = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
    return Axis(title, ticks[0], ticks[-1], [(tick, words.amount(tick)) for tick in ticks])


def delivery_time(period: Period, mtus: range) -> Axis:
    """It counts MTUs, each from its start to its end, so a day of 23 or 25 hours has no gap or overlap."""
    edges = [period.start_of(mtu).astimezone(CET) for mtu in range(mtus.start, mtus.stop + 1)]
    changes = [(a, b) for a, b in pairwise(edges) if a.utcoffset() != b.utcoffset()]
    if (days := (edges[-2].date() - edges[0].date()).days + 1) > 1:
        ticks = [(n, f"{at.day} {at:%b}") for n, at in enumerate(edges) if not (at.minute or at.hour)]
        ticks = ticks[:: math.ceil(days / _MOST_TICKS)]
    else:
        hours, form = 6 if len(mtus) * period.mtu_minutes > 6 * 60 else 1, "%H:%M %Z" if changes else "%H:%M"
        ticks = [(n, f"{at:{form}}") for n, at in enumerate(edges) if not (at.minute or at.hour % hours)]
    zones = [f"at {a + period.step:%H:%M} {a:%Z} the clocks go to {b:%H:%M %Z}" for a, b in changes]
    return Axis(f"Delivery time ({'; '.join(zones) or f'{edges[0]:%Z}'})", 0, len(mtus), ticks)


def elapsed(title: str, first: datetime, last: datetime) -> Axis:
    """It counts seconds from `first`, and goes on a little, so that the latest state can be seen."""
    ticks = [first + (last - first) * n / 2 for n in range(3)]
    labels = [((at - first).total_seconds(), words.moment(at)[4:]) for at in ticks]
    return Axis(title, 0, labels[-1][0] * 1.06, labels)
