"""Holes in a study's inputs. A missing row means none, so a download that was cut short would pass unseen."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from statistics import multimode

import numpy as np

from czca.market.periods import Period
from czca.studies.comparison.inputs import StudyInputs

_RESERVE = ("zone", "product", "direction")
_SERIES = {"demand": _RESERVE, "capacity": ("from_zone", "to_zone"), "bids": _RESERVE}
_Hours = dict[tuple[str, ...], dict[date, Decimal]]


def gaps(inputs: StudyInputs) -> Iterator[str]:
    """Where a day has less than the others, or a zone or a border direction has nothing at all."""
    if len(periods := inputs.periods) < 2:
        return
    covered = {name: _covered_hours(inputs, name) for name in _SERIES}
    for name in ("demand", "bids"):
        zones = {series[0] for series in covered[name]}
        yield from (
            f"{zone} has no {name} on any day." for zone in inputs.case.rules.zones if zone not in zones
        )
    for start, end in sorted(covered["capacity"]):
        if (end, start) not in covered["capacity"]:
            yield f"{end} to {start} has no capacity on any day."
    for name, by_series in covered.items():
        given = {day for hours in by_series.values() for day in hours}  # The others are not cleared at all.
        for series, hours in sorted(by_series.items()):
            place = " to ".join(series) if name == "capacity" else f"{series[0]} {series[1]} {series[2]}"
            usual = max(multimode(hours.values()))
            whole = any(hours.get(each.days[0]) == _length(each) for each in periods)
            for period in (each for each in periods if each.days[0] in given):
                # On a day with a clock change, a part of the day may be an hour shorter.
                due = _length(period) if whole else min(usual - (_length(period) < 24), _length(period))
                if (lacking := due - hours.get(period.days[0], 0)) > 0:
                    yield f"{place} has no {name} for {lacking.normalize():f} h on {period.days[0]}."


def _covered_hours(inputs: StudyInputs, name: str) -> _Hours:
    covered: _Hours = defaultdict(dict)
    for period in inputs.periods:
        if rows := inputs.rows(name, period.days, samples=name == "bids"):
            series = rows.together(*_SERIES[name])
            for code, key in enumerate(series.values):
                mtus = period.mtus_of(rows.take(np.flatnonzero(series.codes == code)))
                covered[key][period.days[0]] = len(mtus) * period.mtu_hours
    return covered


def _length(period: Period) -> Decimal:
    return len(period.mtus) * period.mtu_hours
