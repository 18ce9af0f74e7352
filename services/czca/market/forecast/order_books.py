"""The forecast order books (Italy North 8(3), Hansa 5.1.1)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from datetime import date
from decimal import Decimal
from functools import partial

import numpy as np

from czca.market.amounts import MILLIONTH, ZERO, to_fine
from czca.market.columns import Column, Columns, columns_of, concatenated, spans
from czca.market.forecast.clock import Move, clock_time, mtus_by_clock_time, mtus_by_day
from czca.market.forecast.draft import Draft
from czca.market.forecast.history import PriceHistory
from czca.market.forecast.outcome import ForecastBasis, PriceShift, Technique
from czca.market.inputs.rows import EnergyOrder
from czca.market.periods import Period
from czca.market.rules.rulebook import EnergyForecast

Sources = Mapping[date, Decimal]
"""Reference days, with their weights."""
_ORDER = ("order_id", "start", "end", "zone", "side", "price", "volume_mw", "kind")


def forecast_orders(draft: Draft, mtus: Set[int]) -> tuple[Columns[EnergyOrder], list[ForecastBasis]]:
    """The reference days' orders in these MTUs, where there are any."""
    case, period, options = draft.case, draft.case.period, draft.case.rules.forecast
    given = columns_of(case, "energy_orders")
    # Large books have few distinct times, and one order stands for all that share its zone and times.
    samples = draft.known_rows(given.distinct("zone", "start", "end"))
    weights = options.orders.reference_weights
    if options.energy is EnergyForecast.ORDER_BOOKS:
        weights = weights or options.reference_weights

    def covered(mtus_of_day: Sequence[int], source: date) -> set[tuple[str, int]]:
        move = Move(source, period, mtus_of_day)
        return {(order.zone, mtu) for order in samples.get(source, ()) for mtu in move.mtus(order)}

    pieces = []
    sources: dict[date, Sources] = {}
    sources_by_mtu: dict[int, dict[date, Decimal]] = defaultdict(dict)
    for day, mtus_of_day in mtus_by_day(period, mtus if samples else ()).items():
        sources[day] = draft.fullest_days("order books", day, partial(covered, mtus_of_day), weights)
        for source, weight in sources[day].items():
            for _, mtu in covered(mtus_of_day, source):
                sources_by_mtu[mtu][source] = weight
            label = str(day) if len(sources[day]) == 1 else f"{day} from {source}"
            factor = options.orders.volume_factor * weight
            pieces.append(_moved(given, Move(source, period, mtus_of_day), label, factor))
    orders = concatenated(EnergyOrder, pieces)
    shifts = _shifts(draft, sources_by_mtu) if sources_by_mtu else {}
    factor, columns = options.orders.price_factor, {name: orders.column(name) for name in orders.names}
    if shifts or factor != 1:
        prices = orders.together("zone", "price")
        columns["price"] = prices.map(lambda each: to_fine(each[1] * factor + shifts.get(each[0], ZERO)))
    bases = [
        ForecastBasis(
            *border,
            day,
            Technique.ORDER_BOOKS,
            tuple(sources[day]),
            options,
            price_shifts=tuple(PriceShift(zone, shifts[zone]) for zone in border if zone in shifts),
        )
        for border, wanted in draft.wanted.items()
        for day in mtus_by_day(period, wanted & sources_by_mtu.keys())
    ]
    order = np.lexsort([columns[name].ranks() for name in reversed(_ORDER)])
    return Columns(EnergyOrder, columns).take(order), bases


def _moved(orders: Columns[EnergyOrder], move: Move, label: str, factor: Decimal) -> Columns[EnergyOrder]:
    times = orders.together("start", "end")
    landings = [move.intervals(Period(start, end, 15)) for start, end in times.values]
    ends = np.cumsum([0, *map(len, landings)])
    has_volume = orders.column("volume_mw").where()
    row, landing = spans(ends[times.codes], ends[times.codes + has_volume])
    flat = Column.of([interval for each in landings for interval in each]).take(landing)
    columns = {name: orders.column(name).take(row) for name in orders.names}
    columns |= {
        "order_id": columns["order_id"].map(lambda name: f"{name}@{label}"),
        "start": flat.map(lambda interval: interval[0]),
        "end": flat.map(lambda interval: interval[1]),
        "volume_mw": columns["volume_mw"].map(lambda mw: max(MILLIONTH, to_fine(mw * factor))),
    }
    return Columns(EnergyOrder, columns)


def _shifts(draft: Draft, sources_by_mtu: Mapping[int, Sources]) -> dict[str, Decimal]:
    """What takes each zone's mean reference price, after the factor, to its forward price."""
    case, period, options = draft.case, draft.case.period, draft.case.rules.forecast
    minutes = period.mtu_minutes
    history = PriceHistory(case.day_ahead_prices, draft.known.earliest, draft.known.latest, minutes)
    shifts = {}
    for forward in sorted(options.forward_prices, key=lambda forward: forward.zone):
        prices, unknown = [], set()
        for mtu, sources in sorted(sources_by_mtu.items()):
            for source, weight in sources.items():
                source_mtu = mtus_by_clock_time(source, minutes)[clock_time(period.start_of(mtu), minutes)]
                if (price := history.prices(forward.zone, source)[source_mtu]) is None:
                    unknown.add(source)
                else:
                    prices.append(weight * price)
        if unknown:
            draft.missing.append(
                f"The order books of {forward.zone} cannot be shifted to its forward price without its "
                f"day-ahead prices of the reference day {', '.join(map(str, sorted(unknown)))}. "
                "Add them, or remove the forward price."
            )
        else:
            mean = sum(prices, ZERO) / len(sources_by_mtu)
            shifts[forward.zone] = to_fine(forward.price - mean * options.orders.price_factor)
    return shifts
