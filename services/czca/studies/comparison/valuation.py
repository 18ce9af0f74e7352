"""What CZC taken for balancing cost the day-ahead market, and what a perfect forecast would have taken."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from datetime import date
from decimal import Decimal

from czca.clearing.methods import couple_energy, procure
from czca.clearing.results.day_ahead import order_costs
from czca.market.amounts import ZERO, to_fine
from czca.market.auction import BorderMtu
from czca.market.case import Case, CaseError
from czca.market.columns import columns_of, replaced
from czca.market.forecast.history import actual_spreads
from czca.market.forecast.make import make_forecast
from czca.market.inputs.rows import EnergyValue, HeldCzc
from czca.market.periods import local_day, local_text
from czca.market.products import Border
from czca.market.result import DayAheadResult, Result
from czca.market.rules.parties import Parties
from czca.market.rules.rulebook import Grid, Method
from czca.market.timetable.timeframes import default_gate_closure
from czca.studies.comparison.outcome import Yardstick
from czca.studies.comparison.variants import auctions_under, rules_under

TakenMw = Mapping[BorderMtu, int]
ByDayAndZone = dict[tuple[date, str], Decimal]


def zone_key(parties: Parties, border: Border) -> Decimal:
    """The share of a border's key that is `from_zone`'s. An owner of neither zone has half in each."""
    lines, share = parties.interconnectors_of(*border), ZERO
    for line in lines:
        weight = line.contribution / sum(each.contribution for each in lines)
        for owner in line.owners:
            here, there = (owner.party in parties.tsos_of(zone) for zone in border)
            share += weight * owner.weight / sum(each.weight for each in line.owners) * (1 + here - there) / 2
    return share


def _by_key(parties: Parties, amounts: Mapping[tuple[date, Border], Decimal]) -> ByDayAndZone:
    parts: ByDayAndZone = defaultdict(Decimal)
    for (day, border), amount in amounts.items():
        own = to_fine(amount * zone_key(parties, border))
        parts[day, border.from_zone] += own
        parts[day, border.to_zone] += amount - own
    return parts


class OrderBookValuation:
    """Couples the actual order books again, beside the CZC that was taken."""

    yardstick = Yardstick.ORDERS

    def __init__(self, case: Case) -> None:
        self._case = case
        self._coupled: dict[frozenset[tuple[BorderMtu, int]], tuple[ByDayAndZone, Decimal]] = {}

    def loss(self, taken_mw: TakenMw, results: Sequence[Result]) -> tuple[ByDayAndZone, Decimal]:
        """The day-ahead surplus that is lost, and how much of that figure is unproven."""
        if columns_of(self._case, "bids").column("order_id").where().any():  # They keep MW from energy too.
            kept, gap = [self._surplus(each.day_ahead) for each in results if each.day_ahead], ZERO
        elif taken_mw:
            beside, gap = self._beside(taken_mw)
            kept = [beside]
        else:
            return {}, ZERO
        alone, own_gap = self._beside({})
        places = sorted(set(alone).union(*kept))
        return {
            p: alone.get(p, ZERO) - sum(each.get(p, ZERO) for each in kept) for p in places
        }, gap + own_gap

    def with_hindsight(self, case: Case) -> Result | None:
        return _at_the_last_gate(replaced(case, rules=rules_under(Method.CO_OPTIMISED, case.rules)))

    def notes(self) -> Iterator[str]:
        if self._case.network_elements and self._case.rules.day_ahead.grid is Grid.BORDERS:
            yield "Network elements limit only balancing CZC here; day-ahead flows use the borders' capacity."

    def _beside(self, taken_mw: TakenMw) -> tuple[ByDayAndZone, Decimal]:
        if (key := frozenset(taken_mw.items())) not in self._coupled:
            interval = self._case.period.interval
            held = [HeldCzc(a, b, *interval(mtu), mw) for (a, b, mtu), mw in taken_mw.items()]
            _, gap, market = couple_energy(self._case, held)
            self._coupled[key] = self._surplus(market), gap
        return self._coupled[key]

    def _surplus(self, market: DayAheadResult) -> ByDayAndZone:
        """Of a zone's buyers and sellers, with its part of the day-ahead congestion income."""
        period, rules, hours = self._case.period, self._case.rules, self._case.period.mtu_hours
        price = {(row.zone, row.start): row.price for row in market.zones}
        rents: dict[tuple[date, Border], Decimal] = defaultdict(Decimal)
        for flow in market.flows:
            spread = price[flow.to_zone, flow.start] - price[flow.from_zone, flow.start]
            rents[local_day(flow.start), Border(flow.from_zone, flow.to_zone)] += (
                flow.flow_mw * spread * hours
            )
        surplus = _by_key(rules.parties, rents)
        for row in market.zones:
            surplus[local_day(row.start), row.zone] += row.price * row.net_position_mw * hours
        for day in period.days:  # A flow-based grid's income belongs to no border, so the zones share it.
            rest = -sum((surplus[day, zone] for zone in rules.zones), ZERO)
            for left, zone in enumerate(rules.zones):
                part = to_fine(rest / (len(rules.zones) - left)) if zone != rules.zones[-1] else rest
                surplus[day, zone] += part
                rest -= part
        days = [local_day(period.start_of(mtu)) for mtu in period.mtus]
        rows, mtus, costs = order_costs(columns_of(self._case, "energy_orders"), period, market)
        zones = columns_of(market, "orders").column("zone").take(rows).tolist()
        for zone, mtu, cost in zip(zones, mtus.tolist(), costs, strict=True):
            surplus[days[mtu], zone] -= cost
        return surplus


class SpreadValuation:
    """Takes each MW at a fixed value: the actual spread, or for want of it the forecast."""

    def __init__(self, case: Case, yardstick: Yardstick, rows: tuple[EnergyValue, ...]) -> None:
        self._case, self.yardstick, self._rows = case, yardstick, rows
        self.values = {
            BorderMtu(row.from_zone, row.to_zone, mtu): row.value
            for row in rows
            for mtu in case.period.span(row)
        }

    def loss(self, taken_mw: TakenMw, results: Sequence[Result]) -> tuple[ByDayAndZone, Decimal]:
        period, losses = self._case.period, defaultdict[tuple[date, Border], Decimal](Decimal)
        for czc, mw in taken_mw.items():
            losses[local_day(period.start_of(czc.mtu)), Border(*czc[:2])] += (
                mw * self.values[czc] * period.mtu_hours
            )
        return _by_key(self._case.rules.parties, losses), ZERO

    def with_hindsight(self, case: Case) -> Result | None:
        if self.yardstick is Yardstick.FORECAST:
            return None
        rules = rules_under(Method.MARKET_BASED, case.rules)
        borders = tuple(replace(border, activation_value=ZERO) for border in rules.borders)
        return _at_the_last_gate(
            replaced(case, rules=replace(rules, borders=borders), energy_values=self._rows)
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
        return replaced(case, rules=rules_under(Method.MARKET_BASED, case.rules))
    return auctions_under(Method.MARKET_BASED, case)[0]


def _at_the_last_gate(case: Case) -> Result:
    """All bids in one clearing, however long they are. The gate only decides which margins are known."""
    gate = max(case.gate_closure, default_gate_closure(Method.CO_OPTIMISED, case.period.days[0]))
    case = replaced(case, gate_closure=gate)
    return procure(case, make_forecast(case))
