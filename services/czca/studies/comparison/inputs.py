"""A study's rows by day, from which each day's auction gets its own and its past."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from czca.market.case import Case, CaseError
from czca.market.columns import Columns, columns_of, concatenated, replaced
from czca.market.forecast.clock import rows_of_days
from czca.market.forecast.draft import Draft
from czca.market.forecast.forecaster import history_days
from czca.market.forecast.network import has_earlier_results
from czca.market.forecast.order_books import forecast_orders
from czca.market.forecast.reference_bids import forecast_bids
from czca.market.inputs.binding_constraints import with_uncongested_mtus
from czca.market.inputs.registry import BY_NAME, CASE_TABLES
from czca.market.inputs.rows import OrderKind
from czca.market.periods import CET, DAY, Period, at_local, local_day
from czca.market.rules.rulebook import Method
from czca.market.rules.rulebook_checks import is_run_of_days
from czca.market.timetable.timeframes import default_gate_closure
from czca.studies.comparison.variants import auctions_under

Table = Columns[Any]
Keep = Callable[[Table], Callable[[], Table]]
"""Puts rows away, and gives the way to get them back."""
_SHAPES = {
    "bids": ("zone", "product", "direction", "start", "end"),
    "energy_orders": ("zone", "start", "end"),
}
"""Reference days are chosen by these columns alone, so one row can stand for all that agree in them."""


class StudyInputs:
    def __init__(self, case: Case, keep: Keep = lambda rows: lambda: rows) -> None:
        self.case, self._keep = case, keep
        self.has_orders = bool(columns_of(case, "energy_orders"))
        self._by_day: dict[tuple[str, date], list[Callable[[], Table]]] = defaultdict(list)
        self._samples: dict[tuple[str, date], list[Table]] = defaultdict(list)
        self._overnight: dict[str, list[Table]] = defaultdict(list)
        for table in CASE_TABLES if is_run_of_days(case.rules, case.period) else ():
            self.add(table.name, columns_of(case, table.name))

    def add(self, name: str, rows: Table) -> None:
        """As in the live service, each day's bids are the reference bids of the days after it."""
        name = "bids" if name == "reference_bids" else name
        self.has_orders |= name == "energy_orders" and bool(rows)
        for day, indexes in rows_of_days(rows):
            own = rows.take(indexes)
            is_long = own.column("end").where(at_local(day + DAY).__lt__)
            if is_long.any():
                self._overnight[name].append(own.take(is_long))
                own = own.take(~is_long)
            self._by_day[name, day].append(self._keep(own))
            if name in _SHAPES:
                self._samples[name, day].append(own.distinct(*_SHAPES[name]))

    @property
    def periods(self) -> list[Period]:
        """Those that are cleared by themselves."""
        period = self.case.period
        return list(map(period.on, period.days)) if is_run_of_days(self.case.rules, period) else [period]

    def case_of(self, period: Period, methods: Iterable[Method]) -> Case:
        """Raises CaseError if that day lacks an input that the others have."""
        whole, day = self.case, period.days[0]
        if period == whole.period:
            return whole
        gate = whole.gate_closure.astimezone(CET)
        gate_closure = at_local(gate.date() + (day - whole.period.days[0]), gate.time())
        first = local_day(min(gate_closure, default_gate_closure(Method.ECONOMIC_EFFICIENCY, day)))
        first -= (history_days(whole.rules) + 1) * DAY
        past = [first + n * DAY for n in range((day - first).days)]
        tables = {each.name: self.rows(each.name, [day]) for each in CASE_TABLES}
        for name in ("bids", "demand", "capacity"):
            if not tables[name] and (name != "capacity" or columns_of(whole, name)):
                raise CaseError(f"{name}: there is no row for this day.")
        orders = tables["energy_orders"].distinct("kind", "start", "end")
        if any(o.kind is OrderKind.BLOCK and (o.start < period.start or o.end > period.end) for o in orders):
            raise CaseError(
                "energy_orders: a block order runs past midnight, and each day is coupled by itself."
            )
        tables |= {name: self.rows(name, [*past, day]) for name in ("day_ahead_prices", "network_elements")}
        case = replaced(whole, period=period, gate_closure=gate_closure, warnings=(), **tables)
        if not has_earlier_results(case):  # Its own shadow prices would pass for the reference period's.
            case = replaced(
                case, network_elements=[replace(e, shadow_price=None) for e in case.network_elements]
            )
        samples = {name: self.rows(name, past, samples=True) for name in _SHAPES}
        sampled = replaced(case, reference_bids=samples["bids"], energy_orders=samples["energy_orders"])
        bid_days, order_days = _reference_days(replaced(sampled, bids=()), methods)
        orders = self.rows("energy_orders", [*order_days, day])
        return with_uncongested_mtus(
            replaced(case, reference_bids=self.rows("bids", bid_days), energy_orders=orders)
        )

    def rows(self, name: str, days: Iterable[date], *, samples: bool = False) -> Table:
        wanted = sorted(days)

        def touches(times: tuple[Any, Any]) -> bool:
            return any(times[0] < at_local(day + DAY) and times[1] > at_local(day) for day in wanted)

        def pieces() -> Iterator[Table]:
            for day in wanted:
                if samples:
                    yield from self._samples.get((name, day), ())
                else:
                    yield from (get() for get in self._by_day.get((name, day), ()))
            for rows in self._overnight[name]:
                if (is_wanted := rows.together("start", "end").where(touches)).any():
                    yield rows.take(is_wanted)

        return concatenated(BY_NAME[name].row_type, pieces())


def _reference_days(sampled: Case, methods: Iterable[Method]) -> tuple[set[date], set[date]]:
    """Those whose bids and whose orders some method will choose. The others need not be sent to a worker."""
    bid_days, order_days = set[date](), set[date]()
    for method in methods:
        (auction,) = auctions_under(method, sampled)
        if method.has_two_steps:
            bid_days.update(each.reference_day for each in forecast_bids(Draft(auction))[1])
        if auction.rules.forecasts_orders and not method.uses_actual_orders:
            bases = forecast_orders(Draft(auction), set(auction.period.mtus))[1]
            order_days.update(day for basis in bases for day in basis.reference_days)
    return bid_days, order_days
