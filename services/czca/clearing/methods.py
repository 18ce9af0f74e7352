"""The four methods, as choices of inputs and steps around one clearing. Nothing leaves here unverified.

| Method              | Energy side          | Steps                                         |
|---------------------|----------------------|-----------------------------------------------|
| market-based        | forecast             | `procure`                                     |
| co-optimised        | actual orders        | `procure`                                     |
| inverted            | actual orders        | `allocate` on forecast bids, then `procure`   |
| economic efficiency | reference-day orders | `allocate` on forecast bids, then `procure`   |
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from czca.clearing.data.axes import premium
from czca.clearing.deadline import Deadline
from czca.clearing.errors import ClearingFailed
from czca.clearing.grid_check import grid_violations
from czca.clearing.merit_order import buy_by_merit_order
from czca.clearing.optimise import Optimum, local_matrix, optimise
from czca.clearing.pricing.balancing import Prices, highest_accepted, marginal_prices
from czca.clearing.pricing.free_routes import free_routes
from czca.clearing.priorities import prioritised
from czca.clearing.results.borders import Diagnosis, after_both_steps
from czca.clearing.results.day_ahead import order_cost
from czca.clearing.results.elements import element_results
from czca.clearing.results.rows import EnergyValues, build_result, energy_values, provisional_allocations
from czca.market.amounts import CENT, ZERO, to_cents
from czca.market.auction import Auction, build_auction
from czca.market.case import Case, CaseError
from czca.market.causes import Cause
from czca.market.columns import Column, Columns, columns_of, replaced
from czca.market.forecast.make import make_forecast
from czca.market.forecast.outcome import Forecast
from czca.market.inputs.rows import Demand, EnergyValue, HeldCzc
from czca.market.inputs.zone_demand import missing_demand
from czca.market.load_cuts import load_cut_warnings
from czca.market.result import DayAheadResult, ElementResult, FirstStep, Result, Status, market_size
from czca.market.result_warnings import (
    local_minimum_warnings,
    lost_order_warnings,
    scarcity_warnings,
    shortfall_warnings,
)
from czca.market.rules.rulebook import Coupling, ForecastRules, Method
from czca.verifier import check_first_step, check_result

FIRST_STEP_SHARE = 0.6
"""Of the deadline, where both steps are cleared in one call."""
BEFORE_COUPLING_SHARE = 0.8
"""Of the deadline, for a search after which the order books are cleared again."""


def clear(case: Case, forecast: Forecast | None = None) -> Result:
    """Clear one auction by its method, and verify the result. Its forecast may have been made already.

    Raises CaseError if the case lacks what its forecast needs, and ClearingFailed if no verified result
    was found.
    """
    if case.rules.coupling is Coupling.OUTSIDE:
        raise CaseError('case.toml, coupling: only the live service can ask an outside operator. Use "own".')
    deadline = _deadline(case)
    forecast = forecast or make_forecast(case.at_first_step())
    if forecast.missing:
        raise CaseError(*forecast.missing)
    first_step = None
    if case.rules.method.has_two_steps:
        first_step = allocate(case.at_first_step(), forecast, deadline=deadline.share(FIRST_STEP_SHARE))
    return procure(case, forecast, first_step=first_step, deadline=deadline)


def verify(case: Case, result: Result) -> list[str]:
    """The ways in which a result breaks the rules of its case; none if it is sound."""
    return check_result(build_auction(case, make_forecast(case)), result)


def grid_problems(case: Case, forecast: Forecast) -> list[str]:
    """Where no net positions fit its grid, for which `clear` would refuse it."""
    return grid_violations(build_auction(case, forecast), _deadline(case))


def first_step_auction(case: Case, forecast: Forecast, earlier: Iterable[HeldCzc] = ()) -> Auction:
    # The seed comes only with the bids' gate, so it must not sway step 1.
    auction = replaced(build_auction(case, forecast, earlier), bids=forecast.bids, seed=0)
    return auction if forecast.bids else replaced(auction, limit_mw={}, scarcity_limit_mw={})


def allocate(
    case: Case, forecast: Forecast, earlier: Iterable[HeldCzc] = (), deadline: Deadline | None = None
) -> FirstStep:
    """Step 1 of two: set CZC aside on the strength of forecast bids."""
    deadline = deadline or _deadline(case)
    auction = first_step_auction(case, forecast, earlier)
    # An activation value can keep energy from CZC that balancing then does not take.
    couples_again = any(premium(auction.rules.border(*czc[:2])) < 0 for czc in auction.limit_mw)
    optimum = _then_coupled(auction, auction, deadline) if couples_again else prioritised(auction, deadline)
    values = energy_values(auction, optimum)
    step = FirstStep(
        optimum.status,
        provisional_allocations(optimum.volumes, values),
        optimum.day_ahead if case.rules.method.uses_actual_orders else None,
        Diagnosis(auction, optimum, values).borders().rows,
        _elements(auction, optimum).rows,
    )
    _refuse(check_first_step(auction, step))
    return step


def procure(
    case: Case,
    forecast: Forecast,
    earlier: Iterable[HeldCzc] = (),
    first_step: FirstStep | None = None,
    deadline: Deadline | None = None,
) -> Result:
    """Buy the actual bids: together with the CZC, or within the CZC that a first step has set aside."""
    deadline = deadline or _deadline(case)
    auction = build_auction(case, forecast, earlier)
    result = _in_one_step(auction, deadline) if first_step is None else _within(auction, first_step, deadline)
    _refuse(check_result(auction, result, deadline.check))
    ran_beside_step_1 = first_step and case.rules.method.uses_actual_orders
    kept = result.provisional or () if ran_beside_step_1 else result.allocations
    warnings = (
        *shortfall_warnings(result.zones),
        *local_minimum_warnings(auction, result),
        *scarcity_warnings(result),
        *lost_order_warnings(result),
        *load_cut_warnings(auction, result, kept),
        *missing_demand(case.demand, case.rules.parties, case.period),
        *case.warnings,
        *forecast.missing,
        *forecast.warnings,
    )
    return replaced(result, forecasts=forecast.bases, warnings=warnings)


def buy_locally(case: Case) -> Result:
    """The cheapest result without any CZC, against which benefits are measured."""
    deadline = _deadline(case)
    auction = build_auction(case, Forecast()).without_czc()
    if columns_of(case, "bids").column("order_id").where().any():  # They need the order books.
        auction = replaced(build_auction(case, make_forecast(case)), limit_mw={}, scarcity_limit_mw={})
    result = _in_one_step(auction, deadline)
    _refuse(check_result(auction, result, deadline.check))
    return result


def least_shortfall(
    case: Case, forecast: Forecast, earlier: Iterable[HeldCzc], first_step: FirstStep | None, seconds: float
) -> list[Demand]:
    """What the bids leave uncovered with every border used up to its limit, whatever energy is worth."""
    # A small value keeps a zone from exporting what it lacks itself.
    values = tuple(EnergyValue(row.from_zone, row.to_zone, row.start, row.end, CENT) for row in case.capacity)
    case = replaced(case, demand=[replace(row, price=None) for row in case.demand], energy_orders=())
    if (bids := columns_of(case, "bids")).column("order_id").where().any():
        case = replaced(case, bids=[replace(bid, order_id=None) for bid in bids])
    auction = build_auction(
        case, Forecast(values=values, network_elements=forecast.network_elements), earlier
    )
    auction = replaced(auction, limit_mw={**auction.limit_mw, **auction.scarcity_limit_mw})
    if first_step:
        auction = auction.within(first_step.allocations)
    volumes = optimise(auction, Deadline.after(seconds)).volumes
    slots = ((volumes.data.slots.slot(n), mw) for n, mw in enumerate(volumes.shortfall_mw.tolist()) if mw)
    return [Demand(*slot[:3], *case.period.interval(slot.mtu), mw) for slot, mw in sorted(slots)]


def fall_back(case: Case, why: str, first_step: FirstStep | None = None) -> Result:
    """Every zone buys locally by merit order (Core 3(8)). All provisional CZC is returned."""
    auction = build_auction(case, Forecast()).without_czc()
    endless = Deadline()  # the last resort must not fail
    volumes = buy_by_merit_order(local_matrix(auction, endless), endless)
    causes = Column.of_numbers(volumes.data.is_usable, _fallback_cause)
    result = build_result(volumes, Prices(highest_accepted(volumes)), {}, Status.FALLBACK, ZERO, None, causes)
    _refuse(check_result(auction, result))
    provisional = first_step.allocations if first_step else None
    warnings = (
        *shortfall_warnings(result.zones),
        *local_minimum_warnings(auction, result),
        *lost_order_warnings(result),
        *case.warnings,
        why,
    )
    return replaced(result, provisional=provisional, warnings=warnings)


def couple_energy(case: Case, held: Iterable[HeldCzc]) -> tuple[Decimal, Decimal, DayAheadResult]:
    """The cost of the actual orders beside CZC that is held, how much too high it may be, and the market."""
    rules = replace(case.rules, method=Method.CO_OPTIMISED, coupling=Coupling.OWN, forecast=ForecastRules())
    case = replaced(case, rules=rules, bids=(), demand=())
    auction = build_auction(case, make_forecast(case), held).energy_alone({})
    optimum = optimise(auction, _deadline(case))
    if optimum.day_ahead is None:
        raise CaseError("energy_orders.csv: there are no orders for the delivery day. Add them.")
    _refuse(
        check_first_step(
            auction,
            FirstStep(optimum.status, (), optimum.day_ahead, elements=_elements(auction, optimum).rows),
        )
    )
    return order_cost(auction, optimum.day_ahead), optimum.excess, optimum.day_ahead


def _in_one_step(auction: Auction, deadline: Deadline) -> Result:
    optimum = prioritised(auction, deadline)
    borders = optimum.volumes.data.borders
    weights = borders.weights(auction.energy_values)
    weighed = (mw * weights[borders.number[czc]] for czc, mw in optimum.volumes.allocated_mw.items())
    result = _priced(auction, auction, optimum, energy_values(auction, optimum), sum(weighed, ZERO), deadline)
    return replaced(result, elements=_elements(auction, optimum))


def _within(auction: Auction, first_step: FirstStep, deadline: Deadline) -> Result:
    second = auction.within(first_step.allocations, first_step.order_reserves)
    elements: Sequence[ElementResult] = first_step.elements
    if auction.rules.method.uses_actual_orders:
        optimum = replace(optimise(second, deadline), day_ahead=first_step.day_ahead)
    else:  # What is returned this early still reaches the day-ahead market.
        optimum = _then_coupled(second, auction, deadline)
        elements = _elements(auction, optimum)
    if first_step.status is Status.DEADLINE:
        optimum = replace(optimum, status=Status.DEADLINE)
    valued = (mw * auction.energy_values.get(czc, ZERO) for czc, mw in optimum.volumes.allocated_mw.items())
    result = _priced(second, auction, optimum, {}, sum(valued, ZERO), deadline)
    return replaced(
        result,
        provisional=first_step.allocations,
        borders=after_both_steps(first_step.borders, result.borders),
        elements=elements,
        order_reserves=first_step.order_reserves,
    )


def _priced(
    auction: Auction,
    market: Auction,
    optimum: Optimum,
    values: EnergyValues,
    czc_cost: Decimal,
    deadline: Deadline,
) -> Result:
    """The order books are the `market`'s. The CZC costs so much an hour."""
    volumes, day_ahead = optimum.volumes, optimum.day_ahead
    prices = marginal_prices(volumes, free_routes(auction, optimum), values, deadline)
    orders = order_cost(market, day_ahead) if day_ahead else ZERO
    energy_cost, diagnosis = czc_cost * auction.period.mtu_hours + orders, Diagnosis(auction, optimum, values)
    result = build_result(
        volumes, prices, values, optimum.status, energy_cost, optimum.excess, diagnosis.bid_causes()
    )
    result = replaced(result, borders=diagnosis.borders())
    if day_ahead is None:
        return result
    size = market_size(float(result.cost - orders), float(orders), float(auction.demand_at_median_bid))
    return replaced(
        result, day_ahead=day_ahead, day_ahead_surplus=to_cents(-orders), market_size=to_cents(Decimal(size))
    )


def _then_coupled(auction: Auction, market: Auction, deadline: Deadline) -> Optimum:
    """The auction's optimum, with the market's order books cleared beside the CZC that it takes."""
    if not columns_of(market, "orders"):
        return prioritised(auction, deadline)
    optimum = prioritised(auction, deadline.share(BEFORE_COUPLING_SHARE))
    beside = optimise(market.energy_alone(optimum.volumes.allocated_mw), deadline)
    status = Status.DEADLINE if beside.status is Status.DEADLINE else optimum.status
    return replace(optimum, status=status, day_ahead=beside.day_ahead, shadow_prices=beside.shadow_prices)


def _elements(auction: Auction, optimum: Optimum) -> Columns[ElementResult]:
    return element_results(auction, optimum.volumes.allocated_mw, optimum.day_ahead, optimum.shadow_prices)


def _fallback_cause(has_order: bool) -> str | None:
    return str(Cause.FALLBACK if has_order else Cause.ORDER_MISSING)


def _deadline(case: Case) -> Deadline:
    return Deadline.after(case.rules.search.deadline_seconds)


def _refuse(violations: Sequence[str]) -> None:
    if violations:
        raise ClearingFailed(f"the verifier refused czca's own result. {' '.join(violations[:3])}")
