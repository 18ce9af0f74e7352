"""Puts a result's rows on the auction's zones and MTUs, trusting nothing in them."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import TypeVar

from czca.market.auction import Auction
from czca.market.periods import Timed, local_text

Row = TypeVar("Row", bound=Timed)
Key = TypeVar("Key", bound=Hashable)

MOST_DIGITS = 18
LARGEST: int = 10**MOST_DIGITS


@dataclass(frozen=True, slots=True)
class Table:
    """A kind of row, and the fields that must make sense before any rule can be applied to it."""

    name: str
    zones: tuple[str, ...]
    labels: tuple[str, ...] = ()
    whole: tuple[str, ...] = ()
    unsigned: tuple[str, ...] = ()
    signed: tuple[str, ...] = ()
    one_mtu: bool = True


def is_number(value: object) -> bool:
    if isinstance(value, Decimal):
        return value.is_finite() and value.adjusted() < MOST_DIGITS
    return isinstance(value, int) and -LARGEST < value < LARGEST


def is_whole_mw(value: object) -> bool:
    return isinstance(value, int) and 0 <= value < LARGEST


class RowReader:
    """Collects a fault for each row that it cannot place, and leaves that row out."""

    def __init__(self, auction: Auction) -> None:
        self.auction = auction
        self.violations: list[str] = []
        period = auction.period
        self.boundaries = {period.start_of(mtu): mtu for mtu in range(len(period.mtus) + 1)}

    def index(self, table: Table, rows: Iterable[Row], key: Callable[[Row, int], Key]) -> dict[Key, Row]:
        """Each row under its key, for every MTU that it covers."""
        found: dict[Key, Row] = {}
        for row in rows:
            mtus = self.mtus(row)
            problem = self._problem(table, row, mtus)
            keys = [key(row, mtu) for mtu in mtus]
            if problem is None and not found.keys().isdisjoint(keys):
                problem = "it is given twice"
            if problem is None:
                found.update(dict.fromkeys(keys, row))
            else:
                self.refuse(table, row, problem)
        return found

    def mtus(self, row: Timed) -> range:
        """Empty if the row is off the grid."""
        first, end = self.boundaries.get(row.start), self.boundaries.get(row.end)
        return range(0) if first is None or end is None else range(first, end)

    def span(self, row: Timed) -> range:
        """For the auction's own rows, which may reach beyond its period."""
        return self.mtus(row) or self.auction.period.span(row)

    def refuse(self, table: Table, row: Timed, problem: str) -> None:
        zones = " to ".join(repr(getattr(row, field)) for field in table.zones)
        labels = [repr(str(getattr(row, field))) for field in table.labels]
        self.violations.append(
            f"{table.name} {', '.join([zones, *labels, instant_text(row.start)])}: {problem}."
        )

    def _problem(self, table: Table, row: Timed, mtus: range) -> str | None:
        zones = [getattr(row, field) for field in table.zones]
        if any(zone not in self.auction.rules.zones for zone in zones):
            return "it names a zone that is not in the auction"
        if len(set(zones)) < len(zones):
            return "it joins a zone to itself"
        if not mtus:
            return "it does not cover whole MTUs of the auction's period"
        if table.one_mtu and len(mtus) > 1:
            return "it covers more than one MTU"
        for field in table.whole:
            if not is_whole_mw(getattr(row, field)):
                return f"{field} is negative or not a whole number of MW"
        for field in table.unsigned + table.signed:
            value = getattr(row, field)
            if not is_number(value):
                return f"{field} is not a usable number"
            if value < 0 and field in table.unsigned:
                return f"{field} is negative"
        return None


def instant_text(instant: datetime) -> str:
    """Local time, unless the instant has none."""
    placeable = instant.tzinfo is not None and datetime.min.year < instant.year < datetime.max.year  # noqa: DTZ901
    return local_text(instant) if placeable else instant.isoformat()
