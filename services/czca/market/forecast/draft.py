"""A forecast in the making, and the steps that its parts have in common."""

from collections.abc import Callable, Hashable, Iterable, Sequence, Set
from datetime import date
from decimal import Decimal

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

    def fullest_days(
        self,
        what: str,
        delivery_day: date,
        covered: Callable[[date], Set[Hashable]],
        weights: Sequence[Decimal] = (),
    ) -> dict[date, Decimal]:
        """The latest days of the right kind that cover as much as any does, with their weights.

        Bids, order books and margins are cleared together, so a day serves all zones and all their holidays
        count. Without weights there is one day, and with nothing to choose from none.
        """
        days = self.calendar(self.case.rules.zones).reference_days(delivery_day, self.known)
        covers = {day: covered(day) for day in days}
        if not (fullest := max(covers.values(), key=len, default=None)):
            return {}
        weights = weights or (Decimal(1),)
        used = [day for day in days if covers[day] == fullest][: len(weights)]
        chosen = {day: weight for day, weight in zip(used, weights, strict=False) if weight}
        self.note_unknown_calendars(delivery_day, self.case.rules.zones)
        if skipped := [day for day in days[: len(used)] if day not in used]:
            instead = [day for day in used if day not in days[: len(used)]]
            self.note_substitute(
                f"The {what} of {_listed(skipped)}, the reference day for {delivery_day}, are missing or "
                f"incomplete; those of {_listed(instead)} are used instead."
            )
        if len(used) < len(weights):
            self.warnings.append(
                f"The {what} of only {len(used)} of {len(weights)} reference days for {delivery_day} are "
                "known; they take all the weight."
            )
        chosen = chosen or {used[-1]: Decimal(1)}
        return {day: weight / sum(chosen.values()) for day, weight in chosen.items()}

    def sought(self, delivery_day: date, zones: Iterable[str]) -> str:
        """Names the days that were searched in vain."""
        days = self.calendar(zones).reference_days(delivery_day, self.known)
        if not days:
            return f"a working day, as the rule book's holidays leave none back to {self.known.earliest}"
        return f"the reference day {days[0]}, or any day of its kind back to {self.known.earliest}"


def _listed(days: Iterable[date]) -> str:
    return ", ".join(map(str, days))
