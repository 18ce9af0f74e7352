"""What happens to the synthetic day's CZC: a return, a cable fault, and the platform's reports."""

import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import time

from czca.market.firmness.entries import HOUR, Platform, hour_of
from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.periods import at_local
from czca.market.result import Allocation, Result
from czca.service.demo.synthetic_day import DAY
from czca.service.replay.delivery import Step

_RETURNED, _FAULT, _UNREPORTED = (at_local(DAY, time(hour)) for hour in (3, 14, 23))
_PEAK = [at_local(DAY, time(hour)) for hour in (17, 18)]


def synthetic_delivery(result: Result, seed: int = 1) -> Iterator[Step]:
    """Half is returned in one hour and curtailed in another. The last hour's CZC goes at its deadline."""
    dice, by_hour = random.Random(seed), defaultdict(list)
    for row in result.allocations:
        by_hour[hour_of(row.start)].append(row)
    for row in by_hour[_RETURNED]:
        yield from _event(EventKind.RETURN, row, row.allocated_mw // 2)
    for hour in sorted(by_hour):
        yield hour - HOUR / 4
        for row in by_hour[hour] if hour != _UNREPORTED else ():
            held_mw = row.allocated_mw
            if hour == _FAULT and (row.from_zone, row.to_zone) == ("SE4", "DK2"):
                for cut in _event(EventKind.CURTAIL, row, held_mw // 2):
                    held_mw -= cut.volume_mw
                    yield replace(cut, tso="SE4", reason="force majeure: a synthetic cable fault")
            elif hour == _RETURNED:
                held_mw -= row.allocated_mw // 2
            used_mw = dice.randint(0, held_mw)
            yield from _event(EventKind.USE, row, used_mw)
            for uptake in _event(EventKind.UPTAKE, row, (held_mw - used_mw) // 2 if hour in _PEAK else 0):
                yield replace(uptake, tso="NO1", platform=Platform.AFRR)


def _event(kind: EventKind, row: Allocation, volume_mw: int) -> Iterator[CzcEvent]:
    if volume_mw or kind is EventKind.USE:
        yield CzcEvent(
            kind, row.from_zone, row.to_zone, row.product, row.direction, row.start, row.end, volume_mw
        )
