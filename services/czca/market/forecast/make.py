"""Everything that an auction takes from earlier days, put together by its method."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from czca.market.case import Case
from czca.market.columns import Columns, columns_of
from czca.market.forecast.draft import Draft
from czca.market.forecast.energy_values import energy_values, supplied_values
from czca.market.forecast.network import margins
from czca.market.forecast.order_books import forecast_orders
from czca.market.forecast.outcome import Forecast, ForecastBasis
from czca.market.forecast.reference_bids import forecast_bids
from czca.market.inputs.rows import EnergyOrder, EnergyValue
from czca.market.periods import local_text, mtus_text
from czca.market.rules.limits import missing_bases
from czca.market.rules.rulebook import Coupling, ForecastRules


def make_forecast(case: Case) -> Forecast:
    """A pure function of the case, whatever the order of its rows. What it lacks is in `missing`."""
    method, draft = case.rules.method, Draft(case)
    bids, bid_days = forecast_bids(draft) if method.has_two_steps else ([], [])
    orders = Columns.of(EnergyOrder, ())
    values: list[EnergyValue] = []
    bases: list[ForecastBasis] = []
    if method.uses_actual_orders:
        coupled = _check_actual_orders(draft)
    else:
        if case.rules.forecasts_orders:
            orders, bases = _order_books(draft)
        coupled = case.period.mtus_of(orders)
        values, value_bases = energy_values(draft, skipped=coupled)
        bases += value_bases
    grid = margins(draft, coupled)
    draft.warnings += _idle_weights(case, bool(coupled))
    return Forecast(
        values=tuple(values),
        bases=tuple(sorted(bases, key=lambda b: (b.from_zone, b.to_zone, b.delivery_day, b.technique))),
        network_elements=tuple(grid),
        orders=orders,
        bids=tuple(bids),
        missing=(*missing_bases(case), *draft.missing),
        warnings=tuple(dict.fromkeys(draft.warnings)),
        bid_days=tuple(bid_days),
        margin_days=tuple(draft.margin_days),
        substitutes=tuple(dict.fromkeys(draft.substitutes)),
    )


def _order_books(draft: Draft) -> tuple[Columns[EnergyOrder], list[ForecastBasis]]:
    """Order books price all borders at once, so supplied values replace them only for all borders."""
    period, supplied = draft.case.period, supplied_values(draft.case)
    given, lacking = set[int](), set[int]()
    for border, wanted in draft.wanted.items():
        given |= wanted & supplied.get(border, {}).keys()
        lacking |= wanted - supplied.get(border, {}).keys()
    orders, bases = forecast_orders(draft, set(period.mtus) - (given - lacking))
    coupled = period.mtus_of(orders)
    draft.warnings += _empty_books(draft, orders, "reference orders")
    if ignored := given & coupled:
        draft.warnings.append(
            f"Supplied energy values are ignored in {len(ignored)} MTUs from "
            f"{local_text(period.start_of(min(ignored)))}: they replace the order books only in an MTU "
            "where every border direction has one."
        )
    are_expected = draft.case.rules.forecast.energy or columns_of(draft.case, "energy_orders")
    if are_expected and (uncoupled := lacking - coupled):
        draft.warnings.append(
            f"No reference order books cover {len(uncoupled)} MTUs from "
            f"{local_text(period.start_of(min(uncoupled)))}; they take a fixed energy value instead."
        )
    return orders, bases


def _check_actual_orders(draft: Draft) -> set[int]:
    """Returns the MTUs that are coupled."""
    case, period = draft.case, draft.case.period
    if case.rules.coupling is Coupling.OUTSIDE:
        return draft.wanted_mtus
    orders = columns_of(case, "energy_orders")
    coupled = period.mtus_of(orders)
    if not coupled:
        draft.missing.append(
            f"{case.rules.method} allocates on the actual day-ahead orders, but there are none for "
            f"{period.days[0]}. Add that day's energy orders, or use market_based."
        )
    elif uncoupled := draft.wanted_mtus - coupled:
        draft.warnings.append(
            f"No day-ahead orders cover {len(uncoupled)} MTUs from "
            f"{local_text(period.start_of(min(uncoupled)))}, so no CZC is allocated in them."
        )
    draft.warnings += _empty_books(draft, orders, "day-ahead orders")
    return coupled


def _empty_books(draft: Draft, orders: Columns[EnergyOrder], what: str) -> Iterator[str]:
    period = draft.case.period
    # One order stands for all that share its zone and times.
    samples = orders.distinct("zone", "start", "end")
    with_orders = {(order.zone, mtu) for order in samples for mtu in period.span(order)}
    coupled = {mtu for _, mtu in with_orders}
    at_borders = {(zone, mtu) for border, mtus in draft.wanted.items() for zone in border for mtu in mtus}
    for zone, places in groupby(sorted(at_borders - with_orders), itemgetter(0)):
        if lacking := [mtu for _, mtu in places if mtu in coupled]:
            yield (
                f"{zone} has no {what} in {mtus_text(len(lacking))} from "
                f"{local_text(period.start_of(lacking[0]))}, so energy can only pass through it."
            )


def _idle_weights(case: Case, has_orders: bool) -> Iterator[str]:
    """0.1.0 took them under every method, so they cannot be refused."""
    options = case.rules.forecast
    are_stated = options.reference_weights != ForecastRules().reference_weights
    if are_stated and has_orders and options.energy is None and not options.orders.reference_weights:
        yield (
            "forecast.reference_weights weighs days of prices, and has no effect beside order books. "
            "forecast.bids and forecast.orders have weights of their own."
        )
