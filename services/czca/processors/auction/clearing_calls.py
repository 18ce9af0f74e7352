"""The calls into the clearing. They import it late, so that the worker's own process needs no solver."""

from collections.abc import Sequence

from czca.market.auction import Auction
from czca.market.case import Case
from czca.market.forecast.outcome import Forecast
from czca.market.inputs.rows import HeldCzc
from czca.market.result import FirstStep, Result


def allocate(case: Case, forecast: Forecast, earlier: Sequence[HeldCzc]) -> FirstStep:
    from czca.clearing import methods

    return methods.allocate(case, forecast, earlier)


def procure(
    case: Case, forecast: Forecast, earlier: Sequence[HeldCzc], first_step: FirstStep | None
) -> Result:
    from czca.clearing import methods

    return methods.procure(case, forecast, earlier, first_step)


def check_first_step(auction: Auction, first_step: FirstStep) -> list[str]:
    from czca import verifier

    return verifier.check_first_step(auction, first_step)


def fall_back(case: Case, why: str, first_step: FirstStep | None) -> Result:
    from czca.clearing import methods

    return methods.fall_back(case, why, first_step)
