"""Puts each day's scenarios against its baseline, and adds the days up."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeVar

from czca.clearing.errors import ClearingFailed
from czca.market.amounts import ZERO
from czca.market.case import Case, CaseError
from czca.market.periods import Period
from czca.market.result import worst_status
from czca.market.rules.rulebook import Method
from czca.studies.comparison.jobs import FAILED, LACKING, Failure, JobOutcome
from czca.studies.comparison.limits import limit_notes
from czca.studies.comparison.outcome import Comparison, LeftOut, PartyFigures, Scenario, Skipped, Yardstick
from czca.studies.comparison.plan import Plan, Setting
from czca.studies.comparison.variants import method_notes

Row = TypeVar("Row")
_SUMS = ("bid_cost", "energy_cost", "shortfall_cost", "benefit", "avoided_shortfall", "unproven")


@dataclass(frozen=True, slots=True)
class _Part:
    period: Period
    scenarios: Mapping[Setting, Scenario]
    failures: Sequence[Failure]
    """With no scenarios, why the whole period is left out."""

    @property
    def yardstick(self) -> Yardstick:
        return next(iter(self.scenarios.values())).days[0].judged_at


def comparison_of(case: Case, plan: Plan, outcomes: Mapping[Period, Sequence[JobOutcome]]) -> Comparison:
    """Raises CaseError or ClearingFailed if nothing could be cleared, or anything of a single auction."""
    parts = _like_with_like([_part(period, plan, own) for period, own in outcomes.items()])
    used = [part for part in parts if part.scenarios]
    if not used or len(parts) == 1:
        _refuse(parts)
    settings = [*plan.baselines(), *(each for share in plan.shares for each in plan.settings(share))]
    totals = [_summed(own) for s in settings if (own := [p.scenarios[s] for p in used if s in p.scenarios])]
    baselines, scenarios = [t for t in totals if not t.method], [t for t in totals if t.method]
    methods, left_out = (
        [m for m in plan.methods if any(each.method is m for each in scenarios)],
        dict[Method, LeftOut](),
    )
    skipped = []
    for part in parts:
        day = part.period.days[0]
        if not part.scenarios:
            skipped.append(Skipped(day, None, " ".join(_reasons(part))))
        for each in part.failures if part.scenarios else ():
            if each.setting and each.setting.method and each.setting.method not in methods:
                left_out.setdefault(each.setting.method, LeftOut(each.setting.method, each.reason))
            else:
                skipped.append(Skipped(day, each.setting, each.reason))
    done = [each for part in used for each in outcomes[part.period]]
    yardsticks = {part.yardstick for part in used}
    notes = [*limit_notes(case, plan.shares), *(note for each in done for note in each.notes)]
    if len(yardsticks) > 1:
        notes.append("Some days are judged at their orders, and some at their prices. by_day.csv says which.")
    notes += *method_notes(case, methods), *_plan_notes(case, plan), *_figure_notes(baselines, scenarios)
    return Comparison(
        case.rules.name,
        case.period,
        max(yardsticks, key=list(Yardstick).index),
        baselines[0],
        tuple(scenarios),
        tuple(left_out[method] for method in plan.methods if method in left_out),
        tuple(dict.fromkeys(notes)),
        (
            *case.warnings,
            *_once(text for each in done for text in each.warnings if text not in case.warnings),
        ),
        tuple(baselines[1:]),
        tuple(skipped),
    )


def _part(period: Period, plan: Plan, outcomes: Sequence[JobOutcome]) -> _Part:
    found = {each.setting: each for outcome in outcomes for each in outcome.scenarios}
    perfect = {(each.share, each.extension): each for outcome in outcomes for each in outcome.perfect}
    failures = list(dict.fromkeys(each for outcome in outcomes for each in outcome.failures))
    is_whole = found.keys() > set(plan.baselines()) and all(each.setting for each in failures)
    scenarios = {
        setting: _against(
            each,
            found[Setting(None, ZERO, edition=each.edition, extension=each.extension)],
            perfect.get((each.share, each.extension)) if each.method else None,
        )
        for setting, each in (found.items() if is_whole else ())
    }
    return _Part(period, scenarios, failures)


def _like_with_like(parts: Sequence[_Part]) -> list[_Part]:
    """Expected figures are never added to actual ones."""
    expected = [part for part in parts if part.scenarios and part.yardstick is Yardstick.FORECAST]
    if len(expected) == sum(bool(part.scenarios) for part in parts):
        return list(parts)
    why = Failure(None, LACKING, "It has no actual day-ahead prices or orders, as the other days have.")
    periods = {part.period for part in expected}
    return [_Part(part.period, {}, [why]) if part.period in periods else part for part in parts]


def _reasons(part: _Part) -> list[str]:
    """Why it has no scenario: what went wrong, or else what each method lacks."""
    wrong = [each.reason for each in part.failures if each.kind != LACKING or not each.setting]
    lacking = (f"{each.setting.method} cannot run: {each.reason}" for each in part.failures if each.setting)
    return wrong[:1] or list(dict.fromkeys(lacking))


def _refuse(parts: Sequence[_Part]) -> None:
    part, reasons = parts[-1], _reasons(parts[-1])
    kind = next((each.kind for each in part.failures if each.kind != LACKING), None)
    if len(parts) > 1:
        reasons.insert(0, f"None of the {len(parts)} days could be cleared. On {part.period.days[0]}:")
    if kind == FAILED:
        raise ClearingFailed(" ".join(reasons))
    if kind or not part.scenarios:
        raise CaseError(*reasons)


def _against(own: Scenario, local: Scenario, perfect: Scenario | None) -> Scenario:
    days = []
    for number, day in enumerate(own.days):
        base, best = local.days[number], perfect.days[number] if perfect else None
        error = day.cost + day.shortfall_cost - best.cost - best.shortfall_cost if best else None
        avoided = base.shortfall_cost - day.shortfall_cost
        days.append(
            replace(day, benefit=base.cost - day.cost, avoided_shortfall=avoided, forecast_error=error)
        )
    before = {(each.party, each.role): each.net for each in local.parties}
    after = dict.fromkeys(before, ZERO) | {(each.party, each.role): each.net for each in own.parties}
    behind = {each.setting: each.unproven for each in (own, local, perfect) if each}
    return replace(
        own,
        benefit=local.cost - own.cost,
        avoided_shortfall=local.shortfall_cost - own.shortfall_cost,
        forecast_error=sum((each.forecast_error or ZERO for each in days), ZERO) if perfect else None,
        forecast_error_shortfall=own.shortfall_cost - perfect.shortfall_cost if perfect else None,
        unproven=sum(behind.values(), ZERO),
        days=tuple(days),
        zones=tuple(
            replace(z, benefit=z.net - base.net) for z, base in zip(own.zones, local.zones, strict=True)
        ),
        parties=tuple(PartyFigures(*key, net, net - before.get(key, ZERO)) for key, net in after.items()),
    )


def _summed(days: Sequence[Scenario]) -> Scenario:
    errors = {
        name: [getattr(each, name) for each in days]
        for name in ("forecast_error", "forecast_error_shortfall")
    }
    sums: dict[str, Any] = {name: sum(getattr(each, name) for each in days) for name in _SUMS}
    sums |= {name: None if None in own else sum(own) for name, own in errors.items()}
    return replace(
        days[0],
        status=worst_status(each.status for each in days),
        results=tuple(result for each in days for result in each.results),
        days=tuple(day for each in days for day in each.days),
        borders=_added((row for each in days for row in each.borders), 2, peak_mw=max),
        zones=_added((row for each in days for row in each.zones), 1),
        parties=_added((row for each in days for row in each.parties), 2),
        values=_added((row for each in days for row in each.values), 2),
        **sums,
    )


def _added(rows: Iterable[Row], keys: int, **otherwise: Callable[[Any, Any], Any]) -> tuple[Row, ...]:
    """One row for all that agree in their first fields, with the sums of the others."""
    alike: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for row in rows:
        alike[tuple(getattr(row, name) for name in row.__match_args__[:keys])].append(row)  # type: ignore[attr-defined]
    return tuple(
        type(own[0])(
            *key,
            *(
                reduce(otherwise.get(name, lambda a, b: a + b), (getattr(row, name) for row in own))
                for name in own[0].__match_args__[keys:]
            ),
        )
        for key, own in sorted(alike.items())
    )


def _once(warnings: Iterable[str]) -> Iterator[str]:
    """A year would repeat each for every day, with other dates and amounts."""
    alike = defaultdict(list)
    for text in dict.fromkeys(warnings):
        alike[re.sub(r"\b\d[\d,.:T+-]*", "", text)].append(text)
    for first, *more in alike.values():
        yield first + (f" ({len(more):,} more like it.)" if more else "")


def _plan_notes(case: Case, plan: Plan) -> Iterator[str]:
    if any(plan.extensions):
        yield (
            "The supply curves are extended in every scenario: each zone has one more bid, "
            "for all its demand. "
            "Its price is an assumption, so the benefit is a range."
        )
    if any(plan.forecasts) and case.energy_values:
        yield "Where the case supplies energy values, no forecast technique changes them."
    if any(each is not None for each in plan.thresholds):
        yield (
            "The perfect forecast keeps the rule book's thresholds, so another's cost is in "
            "the forecast error."
        )


def _figure_notes(baselines: Sequence[Scenario], scenarios: Sequence[Scenario]) -> Iterator[str]:
    if any(each.shortfall_cost for each in (*baselines, *scenarios)):
        yield (
            "Shortfall is in neither cost nor benefit. With no exchange it is "
            f"{baselines[0].shortfall_cost:,} "
            "EUR at the demand's price. Covering it costs bids, which can make a benefit negative."
        )
    if any(scenario.forecast_error_shortfall for scenario in scenarios):
        yield "The forecast error includes shortfall; forecast_error_shortfall in the CSV file is that part."
    if unproven := max(scenario.unproven for scenario in scenarios):
        yield (
            f"Some searches stopped short of a proven optimum, by up to {unproven:,} EUR for one row, so "
            "smaller differences mean nothing. To narrow that, lower search.gap or raise its deadline."
        )
