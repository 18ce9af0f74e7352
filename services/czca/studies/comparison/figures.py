"""What one setting's results cost, by day, by zone and by party. Each of the three adds up to the cent."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import TypeVar

import numpy as np

from czca.market.amounts import CENT, ZERO, to_cents, to_fine
from czca.market.auction import BorderMtu
from czca.market.case import Case
from czca.market.columns import Columns, Integers, columns_of
from czca.market.forecast.backtest import Score
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import EnergyValue
from czca.market.inputs.zone_demand import zone_demand
from czca.market.periods import local_day
from czca.market.products import Border
from czca.market.result import Result, bids_of, with_bids, worst_status
from czca.market.rules.parties import DAY_AHEAD_MARKET, IncomeRule, Parties
from czca.market.rules.rulebook import Method
from czca.market.settlement.lines import Item, owner_lines, split
from czca.market.settlement.procurement import exchange_lines
from czca.market.settlement.shared_zones import DemandKey
from czca.market.settlement.surplus import surplus_lines
from czca.studies.comparison.outcome import (
    BorderUse,
    BorderValues,
    DayFigures,
    PartyFigures,
    Scenario,
    ZoneFigures,
)
from czca.studies.comparison.plan import Setting
from czca.studies.comparison.valuation import ByDayAndZone, Valuation, zone_key

Key = TypeVar("Key", date, str)
Cleared = tuple[Case, Result]
_A_TSO_FOR_EACH_ZONE = Parties(congestion_income=IncomeRule.DAY_AHEAD)


def scenario_of(
    case: Case,
    setting: Setting,
    auctions: Sequence[Cleared],
    valuation: Valuation,
    actual: Sequence[EnergyValue],
) -> Scenario:
    """By itself: its benefits and errors are not yet filled in."""
    period, results, books = case.period, [result for _, result in auctions], _Books(case)
    taken_mw: Counter[BorderMtu] = Counter()
    for auction, result in auctions:
        books.add(auction, result)
        # What inverted allocation returns comes too late for the day-ahead market.
        for row in (result.provisional or ()) if setting.method is Method.INVERTED else result.allocations:
            for mtu in period.span(row):
                taken_mw[BorderMtu(row.from_zone, row.to_zone, mtu)] += row.allocated_mw
    loss, loss_gap = valuation.loss(taken_mw, results)
    energy_cost = to_cents(sum(loss.values(), ZERO))
    books.enter("energy", loss, energy_cost)
    volumes, mwh = defaultdict(list), defaultdict[date, Decimal](Decimal)
    for czc, volume_mw in sorted(taken_mw.items()):
        volumes[czc.from_zone, czc.to_zone].append(volume_mw)
        mwh[local_day(period.start_of(czc.mtu))] += volume_mw * period.mtu_hours
    gaps = (result.cost - result.lower_bound for result in results if result.lower_bound is not None)
    forecasts = setting.method is not None and not setting.method.uses_actual_orders
    return Scenario(
        **{name: getattr(setting, name) for name in Setting.__match_args__},
        status=worst_status(result.status for result in results),
        bid_cost=sum((result.bid_cost for result in results), ZERO),
        energy_cost=energy_cost,
        shortfall_cost=sum((result.shortfall_cost for result in results), ZERO),
        benefit=ZERO,
        avoided_shortfall=ZERO,
        forecast_error=None,
        forecast_error_shortfall=None,
        unproven=to_cents(sum(gaps, loss_gap)),
        borders=tuple(BorderUse(*b, sum(mw) * period.mtu_hours, max(mw)) for b, mw in volumes.items()),
        results=tuple(with_bids(result, columns_of(auction, "bids")) for auction, result in auctions),
        days=tuple(
            DayFigures(
                day,
                books.days["bids", day],
                books.days["energy", day],
                books.days["shortfall", day],
                mwh[day],
                valuation.yardstick,
            )
            for day in period.days
        ),
        zones=tuple(books.by_zone()),
        parties=tuple(books.by_party(energy_cost)),
        values=tuple(_values(results, actual)) if forecasts else (),
    )


class _Books:
    def __init__(self, case: Case) -> None:
        self._rules = case.rules
        self.days: dict[tuple[str, date], Decimal] = defaultdict(Decimal)
        self._zones: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
        self._bsps: dict[str, Decimal] = defaultdict(Decimal)
        self._owners: dict[str, Decimal] = defaultdict(Decimal)

    def enter(self, item: str, exact: ByDayAndZone, total: Decimal) -> None:
        by_day, by_zone = defaultdict[date, Decimal](Decimal), defaultdict[str, Decimal](Decimal)
        for (day, zone), amount in exact.items():
            by_day[day] += amount
            by_zone[zone] += amount
        for day, amount in _in_cents(by_day, total).items():
            self.days[item, day] += amount
        for zone, amount in _in_cents(by_zone, total).items():
            self._zones[item, zone] += amount

    def add(self, auction: Case, result: Result) -> None:
        self._add_bids(auction, result)
        self.enter("shortfall", _shortfalls(auction, result), result.shortfall_cost)
        self._add_exchange(auction, result)

    def _add_bids(self, auction: Case, result: Result) -> None:
        rows, period = columns_of(result, "bids"), auction.period
        bids, unit = bids_of(result, columns_of(auction, "bids")), CENT * period.mtu_hours
        per_mtu = rows.column("accepted_mw").array() * bids.column("price").array(lambda price: price / CENT)
        paid = rows.column("remuneration").array(lambda amount: amount / CENT)
        asked = {
            (day, zone): units * unit
            for day in period.days
            for zone, units in _sums(bids, "zone", per_mtu * _mtus(bids, auction, day)).items()
        }
        self.enter("bids", asked, result.bid_cost)
        for zone, cents in _sums(bids, "zone", paid).items():
            self._zones["paid", zone] += cents * CENT
        first, last = period.spans(bids)
        own = {bsp: units * unit for bsp, units in _sums(bids, "bsp", per_mtu * (last - first)).items()}
        own = _in_cents(own, result.bid_cost)
        for bsp, cents in _sums(bids, "bsp", paid).items():
            self._bsps[bsp] += cents * CENT - own[bsp]

    def _add_exchange(self, auction: Case, result: Result) -> None:
        rules, period = replace(auction.rules, parties=_A_TSO_FOR_EACH_ZONE), auction.period
        key, zone_of = DemandKey(rules, period, result, ()), {rules.parties.tso_of(z): z for z in rules.zones}
        surplus = surplus_lines(rules, period, result, key) if rules.edition > 1 else ()
        for line in (*exchange_lines(rules, period, result, key), *surplus):
            if line.item is not Item.CONGESTION_INCOME:
                self._zones["traded", zone_of[line.party]] += line.amount
        incomes = defaultdict[Border, Decimal](Decimal)
        for row in result.allocations:
            incomes[Border(*sorted((row.from_zone, row.to_zone)))] += row.congestion_income
        for border, income in incomes.items():
            share = to_fine(zone_key(self._rules.parties, border))
            for zone, amount in zip(border, split(income, [share, 1 - share]), strict=True):
                self._zones["income", zone] += amount
            for line in owner_lines(self._rules.parties, border, Item.CONGESTION_INCOME, "", income):
                self._owners[line.party] += line.amount

    def by_zone(self) -> Iterator[ZoneFigures]:
        for zone in sorted(self._rules.zones):
            items = "paid", "traded", "bids", "income", "energy", "shortfall"
            paid, traded, asked, income, loss, shortfall = (self._zones[item, zone] for item in items)
            yield ZoneFigures(zone, paid - traded, paid - asked, income, loss, shortfall)

    def by_party(self, energy_cost: Decimal) -> Iterator[PartyFigures]:
        """The TSOs of a shared zone count as one."""
        nets, name_of = defaultdict[tuple[str, str], Decimal](Decimal), dict[str, str]()
        for zone in self.by_zone():
            tsos = self._rules.parties.tsos_of(zone.zone)
            name_of |= dict.fromkeys(tsos, " and ".join(tsos))
            nets[" and ".join(tsos), "tso"] -= zone.tso_cost
        for owner, income in self._owners.items():
            nets[name_of.get(owner, owner), "tso" if owner in name_of else "owner"] += income
        nets |= {(bsp, "bsp"): net for bsp, net in self._bsps.items()}
        nets[DAY_AHEAD_MARKET, "day_ahead"] -= energy_cost
        yield from (PartyFigures(*key, net) for key, net in sorted(nets.items()))


def _mtus(bids: Columns[Bid], auction: Case, day: date) -> Integers:
    first, last = auction.period.on(day).spans(bids)
    return np.asarray(np.maximum(last - first, 0))


def _sums(bids: Columns[Bid], name: str, numbers: Integers) -> dict[str, int]:
    column = bids.column(name)
    sums = np.zeros(len(column.values), np.int64)
    np.add.at(sums, column.codes, numbers)
    return dict(zip(column.values, sums.tolist(), strict=True))


def _in_cents(exact: Mapping[Key, Decimal], total: Decimal) -> dict[Key, Decimal]:
    """The largest takes the odd cents."""
    parts = {key: to_cents(amount) for key, amount in sorted(exact.items())}
    if rest := total - sum(parts.values()):
        parts[max(parts, key=lambda key: abs(exact[key]))] += rest
    return parts


def _shortfalls(auction: Case, result: Result) -> ByDayAndZone:
    costs: ByDayAndZone = defaultdict(Decimal)
    period, rules = auction.period, auction.rules
    short_mw = {
        (r.zone, r.product, r.direction, r.start): r.shortfall_mw for r in result.zones if r.shortfall_mw
    }
    for row in zone_demand(auction.demand, rules.parties) if short_mw else ():
        price = rules.price_limit if row.price is None else row.price
        for start in map(period.start_of, period.span(row)):
            volume_mw = short_mw.get((row.zone, row.product, row.direction, start), 0)
            costs[local_day(start), row.zone] += volume_mw * price * period.mtu_hours
    return costs


def _values(results: Sequence[Result], actual: Sequence[EnergyValue]) -> Iterator[BorderValues]:
    known, by_border = (
        {(row.from_zone, row.to_zone, row.start): row.value for row in actual},
        defaultdict(list),
    )
    for row in (row for result in results for row in result.borders):
        if (
            row.energy_value is not None
            and (value := known.get((row.from_zone, row.to_zone, row.start))) is not None
        ):
            by_border[row.from_zone, row.to_zone].append(
                (row.energy_value, row.balancing_value, row.energy_value - value)
            )
    for border, rows in sorted(by_border.items()):
        forecasts, balancing, errors = zip(*rows, strict=True)
        score = Score.of(errors)
        yield BorderValues(
            *border,
            sum(forecasts, ZERO),
            sum(balancing, ZERO),
            replace(score, squared=to_fine(score.squared)),
        )
