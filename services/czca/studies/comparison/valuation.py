"""What CZC taken for balancing cost the day-ahead market, and what a perfect forecast would have taken."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from decimal import Decimal

from czca.clearing.methods import couple_energy, procure
from czca.market.amounts import ZERO
from czca.market.auction import BorderMtu
from czca.market.case import Case, CaseError
from czca.market.columns import columns_of
from czca.market.forecast.history import actual_spreads
from czca.market.forecast.make import make_forecast
from czca.market.inputs.rows import EnergyValue, HeldCzc
from czca.market.periods import local_text
from czca.market.products import Border
from czca.market.result import Result
from czca.market.rules.rulebook import Grid, Method
from czca.market.timetable.timeframes import default_gate_closure
from czca.studies.comparison.outcome import Yardstick
from czca.studies.comparison.variants import auctions_under, rules_under

TakenMw = Mapping[BorderMtu, int]


class OrderBookValuation:
    """Couples the actual order books again, beside the CZC that was taken."""

    yardstick = Yardstick.ORDERS

    def __init__(self, case: Case) -> None:
        self._case = case
        self._costs: dict[frozenset[tuple[BorderMtu, int]], tuple[Decimal, Decimal]] = {}

    def loss(self, taken_mw: TakenMw, results: Sequence[Result]) -> tuple[Decimal, Decimal]:
        """The day-ahead surplus that is lost, and how much of that figure is unproven."""
        if columns_of(self._case, "bids").column("order_id").where().any():  # They keep MW from energy too.
            alone, gap = self._cost({})
            return -sum(result.day_ahead_surplus or ZERO for result in results) - alone, gap
        if not taken_mw:
            return ZERO, ZERO
        (beside, gap), (alone, own_gap) = self._cost(taken_mw), self._cost({})
        return beside - alone, gap + own_gap

    def with_hindsight(self, case: Case) -> Result | None:
        return _at_the_last_gate(replace(case, rules=rules_under(Method.CO_OPTIMISED, case.rules)))

    def notes(self) -> Iterator[str]:
        if self._case.network_elements and self._case.rules.day_ahead.grid is Grid.BORDERS:
            yield "Network elements limit only balancing CZC here; day-ahead flows use the borders' capacity."

    def _cost(self, taken_mw: TakenMw) -> tuple[Decimal, Decimal]:
        if (key := frozenset(taken_mw.items())) not in self._costs:
            interval = self._case.period.interval
            held = [HeldCzc(a, b, *interval(mtu), mw) for (a, b, mtu), mw in taken_mw.items()]
            self._costs[key] = couple_energy(self._case, held)
        return self._costs[key]


class SpreadValuation:
    """Takes each MW at a fixed value: the actual spread, or for want of it the forecast."""

    def __init__(self, case: Case, yardstick: Yardstick, rows: tuple[EnergyValue, ...]) -> None:
        self._case, self.yardstick, self._rows = case, yardstick, rows
        self.values = {
            BorderMtu(row.from_zone, row.to_zone, mtu): row.value
            for row in rows
            for mtu in case.period.span(row)
        }

    def loss(self, taken_mw: TakenMw, results: Sequence[Result]) -> tuple[Decimal, Decimal]:
        return sum(mw * self.values[czc] for czc, mw in taken_mw.items()) * self._case.period.mtu_hours, ZERO

    def with_hindsight(self, case: Case) -> Result | None:
        if self.yardstick is Yardstick.FORECAST:
            return None
        rules = rules_under(Method.MARKET_BASED, case.rules)
        borders = tuple(replace(border, activation_value=ZERO) for border in rules.borders)
        return _at_the_last_gate(
            replace(case, rules=replace(rules, borders=borders), energy_values=self._rows)
        )

    def notes(self) -> Iterator[str]:
        if self.yardstick is Yardstick.FORECAST:
            yield (
                "The case has no actual day-ahead orders or prices, so these are expected figures, and the "
                "forecast's error is unknown. Add the delivery day's to day_ahead_prices.csv."
            )
            return
        yield "Every MW counts at the actual spread, although taking CZC would have widened it."
        if self._case.network_elements:
            yield "On this flow-based grid, the forecast error includes how spreads and shadow prices differ."


Valuation = OrderBookValuation | SpreadValuation


def choose_valuation(case: Case) -> Valuation:
    """The best yardstick that covers every border direction and MTU in which CZC could be taken."""
    contested = contested_czc(case)
    coupled = coupled_mtus(case)
    if coupled and all(czc.mtu in coupled for czc in contested):
        return OrderBookValuation(case)
    borders = {Border(czc.from_zone, czc.to_zone) for czc in contested}
    by_prices = SpreadValuation(
        case, Yardstick.PRICES, actual_spreads(case.day_ahead_prices, borders, case.period)
    )
    unpriced = contested - by_prices.values.keys()
    if not unpriced:
        return by_prices
    if not coupled and not any(case.period.span(row) for row in case.day_ahead_prices):
        forecast = make_forecast(_as_market_based(case))
        by_forecast = SpreadValuation(case, Yardstick.FORECAST, forecast.values)
        if contested <= by_forecast.values.keys():
            return by_forecast
    first = min(unpriced, key=lambda czc: (czc.mtu in coupled, czc.mtu, czc))
    raise CaseError(
        f"day_ahead_prices.csv: {first.from_zone} to {first.to_zone} cannot be judged at "
        f"{local_text(case.period.start_of(first.mtu))}, for want of the actual prices of both zones. Give "
        "actual prices, or actual orders in energy_orders.csv, for every MTU that has capacity and demand."
    )


def contested_czc(case: Case) -> Set[BorderMtu]:
    span = case.period.span
    in_demand = {mtu for row in case.demand if row.volume_mw for mtu in span(row)}
    return {
        BorderMtu(row.from_zone, row.to_zone, mtu)
        for row in case.capacity
        if row.capacity_mw
        for mtu in span(row)
        if mtu in in_demand
    }


def coupled_mtus(case: Case) -> Set[int]:
    return {mtu for order in case.energy_orders for mtu in case.period.span(order)}


def _as_market_based(case: Case) -> Case:
    if len(case.period.days) > 1:
        return replace(case, rules=rules_under(Method.MARKET_BASED, case.rules))
    return auctions_under(Method.MARKET_BASED, case)[0]


def _at_the_last_gate(case: Case) -> Result:
    """All bids in one clearing, however long they are. The gate only decides which margins are known."""
    gate = max(case.gate_closure, default_gate_closure(Method.CO_OPTIMISED, case.period.days[0]))
    case = replace(case, gate_closure=gate)
    return procure(case, make_forecast(case))
