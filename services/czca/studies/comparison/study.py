"""Cuts a study into jobs, has them cleared, and gathers their outcomes."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from decimal import Decimal
from typing import Protocol

from czca.market.case import CaseError
from czca.market.columns import columns_of
from czca.market.periods import Period
from czca.market.rules.limits import missing_bases
from czca.studies.comparison import workers as places
from czca.studies.comparison.gaps import gaps
from czca.studies.comparison.inputs import StudyInputs
from czca.studies.comparison.jobs import LACKING, Failure, Job, JobOutcome
from czca.studies.comparison.outcome import Comparison
from czca.studies.comparison.plan import Plan
from czca.studies.comparison.totals import comparison_of
from czca.studies.comparison.variants import forecasts_from_prices

_FEW_DAYS = 8
"""Fewer than these would not keep the workers busy, so each limit is then a job of its own."""
_FEW_ROWS = 1000
"""An auction with fewer bids and orders is cleared before a process has started."""


class SavedJobs(Protocol):
    """Lets a study go on after an interruption."""

    def recall(self, digest: str) -> JobOutcome | None: ...
    def keep(self, digest: str, job: Job, outcome: JobOutcome) -> None: ...


def run_study(
    inputs: StudyInputs,
    plan: Plan,
    *,
    on_step: Callable[[str], None],
    keeps_results: bool,
    workers: int | None = None,
    scheduler: str | None = None,
    saved: SavedJobs | None = None,
) -> Comparison:
    """With `saved`, the results go there and not into the comparison."""
    case, periods = inputs.case, inputs.periods
    if missing := missing_bases(case):
        raise CaseError(*missing)
    by_prices = (m for m in plan.methods if forecasts_from_prices(m, case.rules, inputs.has_orders))
    plan = replace(plan, with_technique=tuple(by_prices))
    place = _place(inputs, on_step, workers, scheduler)
    pieces: list[tuple[tuple[Decimal, ...], bool]] = [(plan.shares, True)]
    if len(periods) < _FEW_DAYS:
        pieces = [((share,), number == 0) for number, share in enumerate(plan.shares)]
    done: dict[Period, dict[int, JobOutcome]] = {period: {} for period in periods}

    def note(period: Period, number: int, outcome: JobOutcome) -> None:
        done[period][number] = outcome
        if len(periods) > 1:
            on_step(f"{sum(len(each) == len(pieces) for each in done.values())} of {len(periods)} days")

    def jobs() -> Iterator[tuple[tuple[Period, int, str, Job], Job]]:
        for period in periods:
            try:
                own = inputs.case_of(period, plan.methods)
            except CaseError as error:
                done[period] = dict.fromkeys(
                    range(len(pieces)), JobOutcome(failures=(Failure(None, LACKING, str(error)),))
                )
                continue
            for number, piece in enumerate(pieces):
                job = Job(own, plan, *piece, keeps_results)
                digest = job.digest if saved else ""
                if saved and (outcome := saved.recall(digest)):
                    note(period, number, outcome)
                else:
                    yield (period, number, digest, job), job

    with place as running:
        for (period, number, digest, job), outcome in places.outcomes(jobs(), running):
            if saved:
                saved.keep(digest, job, outcome)
            note(period, number, outcome.without_results() if saved else outcome)
    in_order = {period: [own[n] for n in sorted(own)] for period, own in done.items()}
    return replace(comparison_of(case, plan, in_order), gaps=tuple(gaps(inputs)))


def _place(
    inputs: StudyInputs, on_step: Callable[[str], None], workers: int | None, scheduler: str | None
) -> AbstractContextManager[places.Workers]:
    if workers is not None and (scheduler or workers < 1):
        raise CaseError("workers: give at least 1, and leave it out with a scheduler, which has its own.")
    if scheduler:
        return places.on_a_cluster(scheduler)
    is_one = len(inputs.periods) == 1
    is_small = is_one and sum(len(columns_of(inputs.case, n)) for n in ("bids", "energy_orders")) < _FEW_ROWS
    count = workers or (1 if is_small else places.cores())
    return (
        places.on_this_machine(count)
        if count > 1
        else places.in_this_process(on_step if is_one else lambda _: None)
    )
