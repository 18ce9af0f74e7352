"""`clear` and `compare` for any case, however it was made."""

from collections.abc import Callable, Iterable
from decimal import Decimal

from czca.clearing import methods as clearing
from czca.formats.cases.by_hand import checked
from czca.market.case import Case
from czca.market.columns import columns_of
from czca.market.result import Result, with_bids
from czca.studies.comparison.outcome import Comparison
from czca.studies.comparison.plan import DEFAULT_SHARES, plan_of


def clear(case: Case) -> Result:
    """Clear one auction by its method, and verify the result.

    Raises CaseError if the case is not sound or lacks what its forecast needs, and ClearingFailed if no
    verified result was found.
    """
    case = checked(case, one_auction=True)
    return with_bids(clearing.clear(case), columns_of(case, "bids"))


def verify(case: Case, result: Result) -> list[str]:
    """The ways in which a result breaks the rules of its case; none if it is sound. Raises CaseError."""
    return clearing.verify(checked(case, one_auction=True), result)


def compare(
    case: Case,
    shares: Iterable[Decimal | float] = DEFAULT_SHARES,
    *,
    on_step: Callable[[str], None] = lambda step: None,
    methods: Iterable[str] = (),
    forecasts: Iterable[str] = (),
    thresholds: Iterable[Decimal | float] = (),
    editions: Iterable[int] = (),
    extend_supply: Iterable[str | Decimal | float] = (),
    keep_results: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Study a case's days under every method that its tables allow, at each limit (0.1 is 10%).

    The other arguments are the flags of `czca compare`, and `on_step` is told how far it has come. Raises
    CaseError if no method can run or be judged, and ClearingFailed if a lone auction fails.
    """
    from czca.studies.comparison.inputs import StudyInputs
    from czca.studies.comparison.study import run_study

    plan = plan_of(shares, methods, forecasts, thresholds, editions, extend_supply)
    inputs = StudyInputs(checked(case, one_auction=False))
    return run_study(
        inputs, plan, on_step=on_step, keeps_results=keep_results, workers=workers, scheduler=scheduler
    )
