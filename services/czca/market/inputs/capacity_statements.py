"""The newest statement of a border's capacity holds for all auctions, whoever sent it†."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from itertools import groupby

from czca.market.firmness.entries import steps
from czca.market.inputs.rows import Capacity
from czca.market.periods import QUARTER, Period, Timed, local_text
from czca.market.products import Border

BorderQuarter = tuple[Border, datetime]
QuarterCapacities = Mapping[BorderQuarter, Decimal]


@dataclass(frozen=True, slots=True)
class CapacityStatement:
    at: datetime
    """When the broker appended what its sender sent."""
    rows: tuple[Capacity, ...]
    only_lowers: bool = False
    """What a curtailment left, a revision repeats or a cancelled auction had. None tells of a repair."""


def by_quarter(rows: Iterable[Capacity], within: Timed) -> Iterator[tuple[BorderQuarter, Decimal]]:
    for row in rows:
        for quarter in steps(max(row.start, within.start), min(row.end, within.end), QUARTER):
            yield (Border(row.from_zone, row.to_zone), quarter), row.capacity_mw


def newest_capacity(oldest_first: Iterable[CapacityStatement], within: Timed) -> QuarterCapacities:
    newest_mw: dict[BorderQuarter, Decimal] = {}
    for statement in oldest_first:
        for place, mw in by_quarter(statement.rows, within):
            newest_mw[place] = min(mw, newest_mw.get(place, mw)) if statement.only_lowers else mw
    return newest_mw


def revised(
    earlier: Iterable[CapacityStatement], revision: CapacityStatement, within: Timed
) -> tuple[CapacityStatement, ...]:
    """One document's statements after a revision. A figure that it only repeats keeps its earlier time.

    Otherwise a TSO that corrects its demand, or another border, would undo a trip that was reported since.
    """
    since = {
        figure: statement.at
        for statement in earlier
        if not statement.only_lowers
        for figure in by_quarter(statement.rows, within)
    }
    rows_since: dict[datetime, list[Capacity]] = defaultdict(list)
    for row in revision.rows:
        for at, alike in groupby(by_quarter([row], within), lambda figure: since.get(figure, revision.at)):
            quarters = [quarter for (_, quarter), _ in alike]
            rows_since[at].append(replace(row, start=quarters[0], end=quarters[-1] + QUARTER))
    dated = tuple(CapacityStatement(at, tuple(rows)) for at, rows in sorted(rows_since.items()))
    return dated if dated == (revision,) else (*dated, replace(revision, only_lowers=True))


def restated(
    rows: Iterable[Capacity], period: Period, newest_mw: QuarterCapacities
) -> tuple[tuple[Capacity, ...], tuple[str, ...]]:
    """An auction's own rows at the newest capacity, and a warning for each border direction that differs.

    An MTU has the capacity of its lowest quarter hour.
    """
    found, warnings = [], dict[Border, str]()
    for row in rows:
        border = Border(row.from_zone, row.to_zone)
        mtu_mw = {
            mtu: min(
                newest_mw.get((border, at), row.capacity_mw) for at in steps(*period.interval(mtu), QUARTER)
            )
            for mtu in period.span(row)
        }
        if all(mw == row.capacity_mw for mw in mtu_mw.values()):
            found.append(row)
            continue
        for mw, alike in groupby(mtu_mw, mtu_mw.__getitem__):
            mtus = list(alike)
            start, end = period.start_of(mtus[0]), period.start_of(mtus[-1] + 1)
            found.append(replace(row, start=start, end=end, capacity_mw=mw))
            if mw != row.capacity_mw:
                warnings.setdefault(
                    border,
                    f"{border}: a newer statement of its capacity replaces this auction's. From "
                    f"{local_text(start)} it is {mw.normalize():f} MW, not {row.capacity_mw.normalize():f}.",
                )
    return tuple(found), tuple(warnings.values())
