"""The calls into the clearing. They import it late, so that the worker's own process needs no solver."""

from collections.abc import Sequence

from czca.market.case import Case
from czca.market.firmness.changes import CzcVolume
from czca.market.forecast.outcome import Forecast
from czca.market.inputs.rows import Demand, HeldCzc
from czca.market.result import FirstStep, Result
from czca.market.rules.rulebook import RuleBook
from czca.market.settlement.account import Costs
from czca.market.settlement.curtailment import Restoration

_GRACE_SECONDS = 120
READINESS_SECONDS = 20
"""A gate that closes meanwhile waits for this search."""


def time_limit_s(rules: RuleBook) -> int:
    """The clearing keeps its own deadline. A solver process that is this late has hung."""
    return rules.search.deadline_seconds + _GRACE_SECONDS


def allocate(case: Case, forecast: Forecast, earlier: Sequence[HeldCzc]) -> FirstStep:
    from czca.clearing import methods

    return methods.allocate(case, forecast, earlier)


def procure(
    case: Case, forecast: Forecast, earlier: Sequence[HeldCzc], first_step: FirstStep | None
) -> Result:
    from czca.clearing import methods

    return methods.procure(case, forecast, earlier, first_step)


def least_shortfall(
    case: Case, forecast: Forecast, earlier: Sequence[HeldCzc], first_step: FirstStep | None
) -> list[Demand]:
    from czca.clearing import methods

    return methods.least_shortfall(case, forecast, earlier, first_step, READINESS_SECONDS)


def grid_problems(case: Case, forecast: Forecast) -> Sequence[str]:
    from czca.clearing import methods

    return methods.grid_problems(case, forecast)


def fall_back(case: Case, why: str, first_step: FirstStep | None) -> Result:
    from czca.clearing import methods

    return methods.fall_back(case, why, first_step)


def restore(
    case: Case, result: Result, cuts: Sequence[CzcVolume], earlier: Sequence[Restoration]
) -> Restoration:
    from czca.clearing import restoration

    return restoration.restore(case, result, cuts, earlier)


def buy_locally(case: Case) -> Costs:
    from czca.clearing import methods

    local = methods.buy_locally(case)
    return Costs(local.bid_cost, local.shortfall_cost)
