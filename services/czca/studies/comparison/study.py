"""Clears a case with no exchange and under each method and limit, and puts one price on all the results."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal

from czca.clearing.errors import ClearingFailed
from czca.clearing.methods import buy_locally, clear
from czca.market.amounts import ZERO, to_cents
from czca.market.auction import BorderMtu
from czca.market.case import Case, CaseError
from czca.market.forecast.make import make_forecast
from czca.market.periods import Period
from czca.market.result import Result, Status
from czca.market.rules.limits import missing_bases
from czca.market.rules.rulebook import Method
from czca.market.value_checks import number_violation
from czca.studies.comparison.limits import at_share, limit_notes, percent
from czca.studies.comparison.outcome import BorderUse, Comparison, LeftOut, Scenario, Yardstick
from czca.studies.comparison.valuation import TakenMw, Valuation, choose_valuation, coupled_mtus
from czca.studies.comparison.variants import auctions_under, method_notes

DEFAULT_SHARES = (Decimal("0.05"), Decimal("0.1"), Decimal("0.2"))


def compare(
    case: Case,
    shares: Iterable[Decimal | float] = DEFAULT_SHARES,
    *,
    on_step: Callable[[str], None] = lambda step: None,
) -> Comparison:
    """Study a case under every method that its tables allow, at each limit (0.1 is 10%).

    `on_step` is told what is being cleared. Raises CaseError if no method can run or be judged, and
    ClearingFailed if any clearing has no verified result.
    """
    limits = _checked(shares)
    if missing := missing_bases(case):
        raise CaseError(*missing)
    plain = at_share(case, limits[0])
    valuation = choose_valuation(plain)
    left_out = [LeftOut(m, reason) for m in Method if (reason := _why_not(m, plain, valuation.yardstick))]
    methods = [method for method in Method if method not in {row.method for row in left_out}]
    if not methods:
        raise CaseError(*(f"{row.method} cannot run: {row.reason}" for row in left_out))

    study = _Study(case.period, valuation, on_step)
    with study.step("no exchange"):
        local = study.judged(None, [buy_locally(plain)])
    scenarios = [s for share in limits for s in study.scenarios(at_share(case, share), share, methods, local)]
    notes = [*limit_notes(case, limits), *valuation.notes(), *method_notes(case, methods)]
    return Comparison(
        case.rules.name,
        case.period,
        valuation.yardstick,
        study.scenario(None, ZERO, local, local, None),
        tuple(scenarios),
        tuple(left_out),
        (*notes, *_figure_notes(local, scenarios)),
        tuple(dict.fromkeys((*case.warnings, *_forecast_warnings(case, scenarios)))),
    )


@dataclass(frozen=True, slots=True)
class _Judged:
    results: Sequence[Result]
    taken_mw: TakenMw
    bid_cost: Decimal
    energy_cost: Decimal
    shortfall_cost: Decimal
    unproven: Decimal

    @property
    def cost(self) -> Decimal:
        return self.bid_cost + self.energy_cost


@dataclass(frozen=True, slots=True)
class _Study:
    period: Period
    valuation: Valuation
    on_step: Callable[[str], None]

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        self.on_step(name)
        try:
            yield
        except ClearingFailed as error:
            raise ClearingFailed(f"{name}: {error}") from error

    def scenarios(
        self, case: Case, share: Decimal, methods: Sequence[Method], local: _Judged
    ) -> list[Scenario]:
        runs = {}
        for method in methods:
            with self.step(f"{method} at {percent(share)}"):
                runs[method] = self.judged(method, [clear(each) for each in auctions_under(method, case)])
        # Co-optimisation forecasts nothing, so it is what every method would do with a perfect forecast.
        perfect = runs.get(Method.CO_OPTIMISED)
        if perfect is None:
            with self.step(f"a perfect forecast at {percent(share)}"):
                if result := self.valuation.with_hindsight(case):
                    perfect = self.judged(None, [result])
        return [self.scenario(method, share, run, local, perfect) for method, run in runs.items()]

    def judged(self, method: Method | None, results: Sequence[Result]) -> _Judged:
        taken_mw: Counter[BorderMtu] = Counter()
        for result in results:
            # What inverted allocation returns comes too late for the day-ahead market.
            for row in (result.provisional or ()) if method is Method.INVERTED else result.allocations:
                for mtu in self.period.span(row):
                    taken_mw[BorderMtu(row.from_zone, row.to_zone, mtu)] += row.allocated_mw
        loss, loss_gap = self.valuation.loss(taken_mw, results)
        gaps = (result.cost - result.lower_bound for result in results if result.lower_bound is not None)
        return _Judged(
            results,
            taken_mw,
            bid_cost=sum((result.bid_cost for result in results), ZERO),
            energy_cost=to_cents(loss),
            shortfall_cost=sum((result.shortfall_cost for result in results), ZERO),
            unproven=to_cents(sum(gaps, loss_gap)),
        )

    def scenario(
        self, method: Method | None, share: Decimal, run: _Judged, local: _Judged, perfect: _Judged | None
    ) -> Scenario:
        behind = {id(each): each for each in (run, local, perfect) if each}.values()
        scenario = Scenario(
            method=method,
            share=share,
            status=max((result.status for result in run.results), key=list(Status).index),
            bid_cost=run.bid_cost,
            energy_cost=run.energy_cost,
            shortfall_cost=run.shortfall_cost,
            benefit=local.cost - run.cost,
            avoided_shortfall=local.shortfall_cost - run.shortfall_cost,
            forecast_error=None,
            forecast_error_shortfall=None,
            unproven=sum((each.unproven for each in behind), ZERO),
            borders=self._by_border(run.taken_mw),
            results=tuple(run.results),
        )
        if perfect is None:
            return scenario
        shortfall = run.shortfall_cost - perfect.shortfall_cost
        error = run.cost - perfect.cost + shortfall
        return replace(scenario, forecast_error=error, forecast_error_shortfall=shortfall)

    def _by_border(self, taken_mw: TakenMw) -> tuple[BorderUse, ...]:
        volumes = defaultdict(list)
        for czc, volume_mw in sorted(taken_mw.items()):
            volumes[czc.from_zone, czc.to_zone].append(volume_mw)
        hours = self.period.mtu_hours
        return tuple(BorderUse(*border, sum(mw) * hours, max(mw)) for border, mw in volumes.items())


def _checked(shares: Iterable[Decimal | float]) -> list[Decimal]:
    limits = [Decimal(str(share)) for share in shares]
    if not limits:
        raise CaseError("shares: there is none. Give at least one, such as 0.1 for 10%.")
    for share in limits:
        if not share.is_finite() or number_violation(share, 0, 1, 6):
            raise CaseError(f"shares: {share} is not from 0 to 1 in at most 6 decimals. Write 0.1 for 10%.")
    return sorted(set(limits))


def _why_not(method: Method, case: Case, yardstick: Yardstick) -> str | None:
    if method.uses_actual_orders and yardstick is not Yardstick.ORDERS:
        lacking = "some MTUs that have capacity and demand" if coupled_mtus(case) else "the delivery day"
        return f"It needs the actual day-ahead orders, and energy_orders.csv has none for {lacking}."
    try:
        missing = [why for each in auctions_under(method, case) for why in make_forecast(each).missing]
    except CaseError as error:
        return str(error)
    if not missing:
        return None
    first = missing[0].replace(f"{method} allocates", "It allocates", 1)
    return f"{first} ({len(missing) - 1:,} more inputs are missing.)" if len(missing) > 1 else first


def _figure_notes(local: _Judged, scenarios: Sequence[Scenario]) -> Iterator[str]:
    if local.shortfall_cost or any(scenario.shortfall_cost for scenario in scenarios):
        yield (
            f"Shortfall is in neither cost nor benefit. With no exchange it is {local.shortfall_cost:,} "
            "EUR at the demand's price. Covering it costs bids, which can make a benefit negative."
        )
    if any(scenario.forecast_error_shortfall for scenario in scenarios):
        yield "The forecast error includes shortfall; forecast_error_shortfall in the CSV file is that part."
    if unproven := max(scenario.unproven for scenario in scenarios):
        yield (
            f"Some searches stopped short of a proven optimum, by up to {unproven:,} EUR for one row, so "
            "smaller differences mean nothing. To narrow that, lower search.gap or raise its deadline."
        )


def _forecast_warnings(case: Case, scenarios: Iterable[Scenario]) -> Iterator[str]:
    for scenario in scenarios:
        for result in scenario.results:
            yield from (f"{scenario.method}: {text}" for text in result.warnings if text not in case.warnings)
