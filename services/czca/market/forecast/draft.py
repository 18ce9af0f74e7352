"""A forecast in the making, and the steps that its parts have in common."""

from collections.abc import Callable, Hashable, Iterable, Set
from datetime import date

from czca.market.case import Case
from czca.market.forecast.clock import Row, rows_by_day
from czca.market.forecast.outcome import MovedDay
from czca.market.forecast.reference_days import Calendar, KnownDays
from czca.market.products import Border


class Draft:
    """What is known at the gate, what is wanted, and what has gone wrong so far."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.known = KnownDays.at(case.gate_closure, case.period.days[0])
        self.wanted: dict[Border, set[int]] = {}
        """The MTUs in which each border direction has capacity."""
        for row in sorted(case.capacity, key=lambda row: (row.from_zone, row.to_zone)):
            if row.capacity_mw > 0 and (span := case.period.span(row)):
                self.wanted.setdefault(Border(row.from_zone, row.to_zone), set()).update(span)
        self.margin_days: list[MovedDay] = []
        self.missing: list[str] = []
        self.warnings: list[str] = []
        self.substitutes: list[str] = []

    @property
    def wanted_mtus(self) -> set[int]:
        return {mtu for mtus in self.wanted.values() for mtu in mtus}

    def known_rows(self, rows: Iterable[Row]) -> dict[date, list[Row]]:
        return rows_by_day(rows, self.known.earliest, self.known.latest)

    def calendar(self, zones: Iterable[str]) -> Calendar:
        return Calendar(zones, self.case.rules.holidays)

    def note_substitute(self, warning: str) -> None:
        self.warnings.append(warning)
        self.substitutes.append(warning)

    def note_unknown_calendars(self, delivery_day: date, zones: Iterable[str]) -> None:
        self.warnings += self.calendar(zones).warnings(delivery_day.year)

    def fullest_day(
        self, what: str, delivery_day: date, covered: Callable[[date], Set[Hashable]]
    ) -> date | None:
        """The latest day of the right kind that covers as much as any does.

        Bids, order books and margins are cleared together, so one day serves all zones and all their
        holidays count.
        """
        days = self.calendar(self.case.rules.zones).reference_days(delivery_day, self.known)
        sizes = {day: len(covered(day)) for day in days}
        best = max(days, key=sizes.__getitem__, default=None)
        if best is None or not sizes[best]:
            return None
        self.note_unknown_calendars(delivery_day, self.case.rules.zones)
        if best != days[0]:
            self.note_substitute(
                f"The {what} of {days[0]}, the reference day for {delivery_day}, are missing or incomplete; "
                f"those of {best} are used instead."
            )
        return best

    def sought(self, delivery_day: date, zones: Iterable[str]) -> str:
        """Names the days that were searched in vain."""
        days = self.calendar(zones).reference_days(delivery_day, self.known)
        if not days:
            return f"a working day, as the rule book's holidays leave none back to {self.known.earliest}"
        return f"the reference day {days[0]}, or any day of its kind back to {self.known.earliest}"
