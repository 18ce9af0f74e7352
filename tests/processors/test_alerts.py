"""What an operator must be told of an auction that has a sound result."""

from dataclasses import replace
from decimal import Decimal

from czca.market.inputs.rows import EnergyOrder, Side
from czca.market.rules.rulebook import Method
from czca.messages.auctions import Alert, AuctionResult
from czca.streaming.runtime.metrics import Metrics
from tests.support import market_day as day
from tests.support.cases import bid, border, case, demand
from tests.support.delivery import auction, exchange, market, report


def alerts(*messages):
    host = market()
    host.send(*messages)
    assert [outcome.fallbacks for outcome in host.messages(AuctionResult)] == [()]
    return {alert.kind: alert.text for alert in host.messages(Alert)}


def test_a_plain_auction_raises_none():
    assert alerts(*auction(exchange())) == {}


def test_a_shortfall_says_where_and_how_much():
    found = alerts(*auction(case(demand("DK2", 50), bid("b", "DK2", 20, 1), border("SE4", "DK2", 2000))))
    assert list(found) == ["shortfall"]
    assert "DK2, aFRR up: up to 30 MW" in found["shortfall"]


def test_a_curtailment_that_no_bid_makes_up_for_is_a_shortfall_too():
    rows = demand("DK2", 50), bid("far", "SE4", 50, 1), bid("near", "DK2", 10, 30), border("SE4", "DK2", 2000)
    assert alerts(*auction(case(*rows)), report("curtail", 10)).keys() == {"demand_uncovered"}
    assert "15 MW" in alerts(*auction(case(*rows)), report("curtail", 25))["curtailment_uncovered"]


def test_a_substitute_reference_day_names_the_day():
    def forecast_from(days):
        inputs = replace(day.INPUTS, energy_values=())
        prices = day.sdac(prices=day.prices(days, 40, 42))
        return alerts(prices, *day.up_to_the_gate(inputs=inputs), day.closing())

    assert forecast_from(-1) == {}
    assert "2026-03-09" in forecast_from(-2)["substitute_reference_day"]


def test_load_that_is_cut_for_reserves():
    orders = (
        EnergyOrder("north", "SE4", Side.SELL, *day.hour(), Decimal(2000), Decimal(30)),
        EnergyOrder("load", "DK2", Side.BUY, *day.hour(), Decimal(600), Decimal(4000)),
    )
    rules = replace(day.RULES, method=Method.CO_OPTIMISED)
    before = day.up_to_the_gate(rules=rules, inputs=replace(day.INPUTS, energy_values=()), bids=[day.bid()])
    found = alerts(day.sdac(orders=orders), *before, day.closing())
    assert "DK2: up to 100 MW" in found["load_cut_for_reserves"]


def test_the_kinds_that_a_processor_raises_have_metrics_that_start_at_zero():
    metrics = Metrics()
    metrics.start_at_zero("auction")
    for kind in ("forecast_missing", "solver_failed", "long_over", "shortfall"):
        labels = {"processor": "auction", "kind": kind}
        assert metrics.registry.get_sample_value("czca_alerts_by_kind_total", labels) == 0
