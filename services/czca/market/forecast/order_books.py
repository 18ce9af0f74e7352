"""The forecast order books of economic efficiency (Italy North 8(3))."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial

from czca.market.amounts import MILLIONTH, ZERO, to_fine
from czca.market.forecast.clock import Move, clock_time, mtus_by_clock_time, mtus_by_day
from czca.market.forecast.draft import Draft
from czca.market.forecast.history import PriceHistory
from czca.market.forecast.outcome import ForecastBasis, PriceShift, Technique
from czca.market.inputs.rows import EnergyOrder


def forecast_orders(draft: Draft, mtus: Set[int]) -> tuple[list[EnergyOrder], list[ForecastBasis]]:
    """The reference days' orders in these MTUs, where there are any."""
    case, period, options = draft.case, draft.case.period, draft.case.rules.forecast
    history = draft.known_rows(case.energy_orders)
    if not history:
        return [], []
    # Large books have few distinct times, and one order stands for all that share its zone and times.
    samples = {
        day: list({(o.zone, o.start, o.end): o for o in rows}.values()) for day, rows in history.items()
    }

    def covered(mtus_of_day: Sequence[int], source: date) -> set[tuple[str, int]]:
        move = Move(source, period, mtus_of_day)
        return {(order.zone, mtu) for order in samples.get(source, ()) for mtu in move.mtus(order)}

    orders: list[EnergyOrder] = []
    sources: dict[date, date] = {}
    source_by_mtu: dict[int, date] = {}
    for day, mtus_of_day in mtus_by_day(period, mtus).items():
        if source := draft.fullest_day("order books", day, partial(covered, mtus_of_day)):
            sources[day] = source
            source_by_mtu |= {mtu: source for _, mtu in covered(mtus_of_day, source)}
            move = Move(source, period, mtus_of_day)
            intervals = {(o.start, o.end): move.intervals(o) for o in samples[source]}
            orders += [
                replace(order, order_id=f"{order.order_id}@{day}", start=start, end=end)
                for order in history[source]
                for start, end in intervals[order.start, order.end]
            ]
    shifts = _shifts(draft, source_by_mtu) if orders else {}
    adjusted = [
        replace(
            order,
            volume_mw=max(MILLIONTH, to_fine(order.volume_mw * options.orders.volume_factor)),
            price=to_fine(order.price * options.orders.price_factor + shifts.get(order.zone, ZERO)),
        )
        for order in orders
        if order.volume_mw
    ]
    bases = [
        ForecastBasis(
            *border,
            day,
            Technique.ORDER_BOOKS,
            (sources[day],),
            options,
            price_shifts=tuple(PriceShift(zone, shifts[zone]) for zone in border if zone in shifts),
        )
        for border, wanted in draft.wanted.items()
        for day in mtus_by_day(period, wanted & source_by_mtu.keys())
    ]
    return sorted(
        adjusted, key=lambda o: (o.order_id, o.start, o.end, o.zone, o.side, o.price, o.volume_mw, o.kind)
    ), bases


def _shifts(draft: Draft, source_by_mtu: Mapping[int, date]) -> dict[str, Decimal]:
    """What takes each zone's mean reference price, after the factor, to its forward price."""
    case, period, options = draft.case, draft.case.period, draft.case.rules.forecast
    minutes = period.mtu_minutes
    history = PriceHistory(case.day_ahead_prices, draft.known.earliest, draft.known.latest, minutes)
    shifts = {}
    for forward in sorted(options.forward_prices, key=lambda forward: forward.zone):
        prices, unknown = [], set()
        for mtu, source in sorted(source_by_mtu.items()):
            source_mtu = mtus_by_clock_time(source, minutes)[clock_time(period.start_of(mtu), minutes)]
            if (price := history.prices(forward.zone, source)[source_mtu]) is None:
                unknown.add(source)
            else:
                prices.append(price)
        if unknown:
            draft.missing.append(
                f"The order books of {forward.zone} cannot be shifted to its forward price without its "
                f"day-ahead prices of the reference day {', '.join(map(str, sorted(unknown)))}. "
                "Add them, or remove the forward price."
            )
        else:
            mean = sum(prices, ZERO) / len(prices)
            shifts[forward.zone] = to_fine(forward.price - mean * options.orders.price_factor)
    return shifts
