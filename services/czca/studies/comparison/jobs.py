"""One piece of a study, which any process can clear by itself."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from importlib.metadata import version

from czca.clearing.errors import ClearingFailed
from czca.clearing.methods import buy_locally, clear
from czca.market.case import Case, CaseError
from czca.market.columns import Columns, stored_fields
from czca.market.forecast.actuals import known_actual_values
from czca.market.forecast.make import make_forecast
from czca.market.forecast.outcome import Forecast
from czca.market.rules.rulebook import Method
from czca.studies.comparison.figures import scenario_of
from czca.studies.comparison.limits import at_share
from czca.studies.comparison.outcome import Scenario, Yardstick
from czca.studies.comparison.plan import Plan, Setting, percent
from czca.studies.comparison.supply import extended
from czca.studies.comparison.valuation import choose_valuation, coupled_mtus
from czca.studies.comparison.variants import auctions_under, varied

LACKING, REFUSED, FAILED = "lacking", "refused", "failed"


@cache
def own_version() -> str:
    return version("czca")


@dataclass(frozen=True, slots=True)
class Job:
    case: Case
    plan: Plan
    shares: tuple[Decimal, ...]
    with_baselines: bool
    keeps_results: bool
    version: str = field(default_factory=own_version)

    @property
    def digest(self) -> str:
        """Of all that its outcome depends on."""
        state = hashlib.sha256(repr(replace(self, case=None)).encode())  # type: ignore[arg-type]
        for value in stored_fields(self.case).values():
            columns = map(value.column, value.names) if isinstance(value, Columns) else ()
            for column in columns:
                state.update(repr(list(column.values)).encode() + column.codes.tobytes())
            state.update(repr(len(value) if isinstance(value, Columns) else value).encode())
        return state.hexdigest()

    @property
    def longest_s(self) -> int:
        """Each setting takes at most a clearing, a coupling and a perfect forecast for each of its days."""
        settings = len(self.plan.baselines()) + sum(len(list(self.plan.settings(s))) for s in self.shares)
        return 3 * settings * len(self.case.period.days) * self.case.rules.search.deadline_seconds


@dataclass(frozen=True, slots=True)
class Failure:
    setting: Setting | None
    """None if nothing of the job could be done."""
    kind: str
    """The method's inputs are `lacking`, the clearing `refused` its input, or it `failed`."""
    reason: str


@dataclass(frozen=True, slots=True)
class JobOutcome:
    scenarios: tuple[Scenario, ...] = ()
    perfect: tuple[Scenario, ...] = ()
    """What a perfect forecast gives, for each limit and extension."""
    failures: tuple[Failure, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def has_failed(self) -> bool:
        return any(each.kind == FAILED for each in self.failures)

    def without_results(self) -> "JobOutcome":
        return replace(self, scenarios=tuple(replace(each, results=()) for each in self.scenarios))


def run_job(job: Job, on_step: Callable[[str], None] = lambda _: None) -> JobOutcome:
    if job.version != own_version():
        raise ConnectionError(
            f"A worker has czca {own_version()}, not {job.version}. Install the same on all."
        )
    try:
        work = _Work(job, on_step)
    except CaseError as error:
        return JobOutcome(failures=(Failure(None, REFUSED, str(error)),))
    for setting in job.plan.baselines() if job.with_baselines else ():
        work.baseline(setting)
    for share in job.shares:
        for setting in job.plan.settings(share):
            work.scenario(setting)
        for extension in job.plan.extensions:
            work.perfect_forecast(Setting(None, share, extension=extension))
    warnings = (
        f"{each.method}: {text}"
        for each in work.scenarios
        if each.method
        for r in each.results
        for text in r.warnings
        if text not in job.case.warnings
    )
    outcome = JobOutcome(
        tuple(work.scenarios),
        tuple(replace(each, results=()) for each in work.perfect),
        tuple(work.failures),
        tuple(work.valuation.notes()),
        tuple(dict.fromkeys((*job.case.warnings, *warnings))),
    )
    return outcome if job.keeps_results else outcome.without_results()


class _Work:
    """A forecast does not depend on the limit, and limits that come to the same MW are cleared once."""

    def __init__(self, job: Job, on_step: Callable[[str], None]) -> None:
        self._case, self._on_step = job.case, on_step
        self.valuation = choose_valuation(at_share(job.case, job.plan.shares[0]))
        self._actual = known_actual_values(job.case)
        self._extended = {each: extended(job.case, each) for each in job.plan.extensions}
        self._forecasts: dict[object, list[Forecast] | str] = {}
        self._known: dict[object, Scenario | None] = {}
        self.scenarios: list[Scenario] = []
        self.perfect: list[Scenario] = []
        self.failures: list[Failure] = []

    def baseline(self, setting: Setting) -> None:
        with self._step(setting, str(setting)):
            case = varied(self._extended[setting.extension], setting)
            cleared = case, buy_locally(at_share(case, setting.share))
            self.scenarios.append(scenario_of(case, setting, [cleared], self.valuation, ()))

    def scenario(self, setting: Setting) -> None:
        assert setting.method is not None
        case = at_share(varied(self._extended[setting.extension], setting), setting.share)
        if (inputs := (setting.method, setting.forecast, setting.extension)) not in self._forecasts:
            self._forecasts[inputs] = self._forecast(setting.method, case)
        if isinstance(forecasts := self._forecasts[inputs], str):
            self.failures.append(Failure(setting, LACKING, forecasts))
            return
        with self._step(setting, str(setting)):
            if (known := self._known.get(key := (inputs, case.rules, case.capacity))) is None:
                pairs = zip(auctions_under(setting.method, case), forecasts, strict=True)
                cleared = [(auction, clear(auction, forecast)) for auction, forecast in pairs]
                known = self._known[key] = scenario_of(case, setting, cleared, self.valuation, self._actual)
            self.scenarios.append(replace(known, **{n: getattr(setting, n) for n in Setting.__match_args__}))

    def perfect_forecast(self, setting: Setting) -> None:
        """Co-optimisation forecasts nothing, so it is what every method would do with a perfect forecast."""
        own = [
            s
            for s in self.scenarios
            if s.method and (s.share, s.extension) == (setting.share, setting.extension)
        ]
        if found := [each for each in own if each.method is Method.CO_OPTIMISED and each.threshold is None]:
            self.perfect.append(found[0])
        elif own:
            case = at_share(self._extended[setting.extension], setting.share)
            with self._step(setting, f"a perfect forecast at {percent(setting.share)}"):
                if (key := (setting.extension, case.rules, case.capacity)) not in self._known:
                    result = self.valuation.with_hindsight(case)
                    cleared = [(case, result)] if result else []
                    self._known[key] = (
                        scenario_of(case, setting, cleared, self.valuation, ()) if cleared else None
                    )
                if known := self._known[key]:
                    self.perfect.append(replace(known, share=setting.share))

    def _forecast(self, method: Method, case: Case) -> list[Forecast] | str:
        """One for each of its auctions, or why the method cannot run."""
        if method.uses_actual_orders and self.valuation.yardstick is not Yardstick.ORDERS:
            lacking = "some MTUs that have capacity and demand" if coupled_mtus(case) else "the delivery day"
            return f"It needs the actual day-ahead orders, and energy_orders.csv has none for {lacking}."
        try:
            forecasts = [make_forecast(each.at_first_step()) for each in auctions_under(method, case)]
        except CaseError as error:
            return str(error)
        if not (missing := [why for each in forecasts for why in each.missing]):
            return forecasts
        first = missing[0].replace(f"{method} allocates", "It allocates", 1)
        return f"{first} ({len(missing) - 1:,} more inputs are missing.)" if len(missing) > 1 else first

    @contextmanager
    def _step(self, setting: Setting, name: str) -> Iterator[None]:
        self._on_step(name)
        try:
            yield
        except ClearingFailed as error:
            self.failures.append(Failure(setting, FAILED, f"{name}: {error}"))
        except CaseError as error:
            self.failures.append(Failure(setting, REFUSED, str(error)))
