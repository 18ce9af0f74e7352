from dataclasses import replace

import pytest

from czca.clearing import methods
from czca.clearing.errors import ClearingFailed
from czca.clearing.methods import clear, fall_back, procure
from czca.market.case import CaseError
from czca.market.forecast.make import make_forecast
from czca.market.result import Status
from tests.support.cases import accepted, bid, border, case, demand, prices

ROWS = [
    bid("cheap", "DK2", 30, 10),
    bid("dear", "DK2", 50, 20),
    bid("foreign", "SE4", 90, 1),
    demand("DK2", 50),
]


def test_the_fallback_buys_locally_by_merit_order_and_says_why():
    result = fall_back(case(ROWS, border("SE4", "DK2", 2000)), "the solver failed")
    assert (result.status, result.allocations, result.warnings) == (
        Status.FALLBACK,
        (),
        ("the solver failed",),
    )
    assert accepted(result) == {"cheap": 30, "dear": 20}
    assert prices(result) == {"DK2": 20, "SE4": 0}


def test_in_the_fallback_a_cheap_child_follows_its_parent():
    bids = [bid("child", "DK2", 9, 1, parent_bid_id="p"), bid("p", "DK2", 5, 2), bid("other", "DK2", 9, 3)]
    assert accepted(fall_back(case(bids, demand("DK2", 10)), "test")) == {"p": 1, "child": 9}


def test_a_border_without_a_forecast_is_an_error_on_files_and_closed_in_the_service():
    auction = case(ROWS, border("SE4", "DK2", 2000, None))
    with pytest.raises(CaseError, match="SE4"):
        clear(auction)
    result = procure(auction, make_forecast(auction))
    assert result.allocations == ()
    assert "SE4" in result.warnings[0]


def test_a_result_that_the_verifier_refuses_does_not_leave(monkeypatch):
    honest = methods.marginal_prices
    monkeypatch.setattr(methods, "marginal_prices", lambda *args: replace(honest(*args), by_slot={}))
    with pytest.raises(ClearingFailed, match="verifier"):
        clear(case(ROWS))
