"""What must hold of the verifier on any case: here, synthetic ones that use every rule at once."""

import ast
import pickle
import random
from dataclasses import fields, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from enum import Enum
from functools import cache
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from czca import verifier
from czca.clearing.methods import clear
from czca.market.auction import build_auction
from czca.market.forecast.make import make_forecast
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import EnergyOrder
from czca.market.result import AcceptedOrder, BidResult
from czca.market.rules.rulebook import Grid, Method
from czca.verifier.arrays import exact, times
from tests.support.cases import with_rules, worked
from tests.support.mixed_cases import extended_case
from tests.support.random_cases import random_case

BORDER_FIGURES = "limit_mw", "allocated_mw", "scarcity_mw", "energy_value"
METHODS = [Method.MARKET_BASED, Method.CO_OPTIMISED, Method.INVERTED]


@cache
def cleared(seed, method):
    a_case = with_rules(random_case(seed, method, block_orders=seed % 2), edition=1 + seed // 2)
    return build_auction(a_case, make_forecast(a_case)), clear(a_case)


def with_row(holder, table, number, **changes):
    rows = list(getattr(holder, table))
    rows[number] = replace(rows[number], **changes)
    return replace(holder, **{table: tuple(rows)})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_a_right_result_passes_until_a_price_moves_by_two_cents(seed, method):
    auction, result = cleared(seed, method)
    assert verifier.check_result(auction, result) == []
    rng = random.Random(seed)
    for number in rng.choices([n for n, row in enumerate(result.zones) if row.price], k=4):
        for change in (Decimal("0.02"), Decimal("-0.02")):
            spoiled = with_row(result, "zones", number, price=result.zones[number].price + change)
            found = verifier.check_result(auction, spoiled)
            assert [
                violation
                for violation in found
                if "remuneration" not in violation and "czc_price" not in violation
            ]


@cache
def flow_based(seed):
    a_case = extended_case(seed)
    return build_auction(a_case, make_forecast(a_case)), clear(a_case)


FLOW_BASED = [seed for seed in range(30) if extended_case(seed).rules.day_ahead.grid is Grid.FLOW_BASED][:8]


@pytest.mark.parametrize("seed", FLOW_BASED)
def test_a_spoiled_day_ahead_price_position_or_shadow_price_is_caught(seed):
    auction, result = flow_based(seed)
    rng, zones = random.Random(seed), result.day_ahead.zones
    coupled = [n for n, row in enumerate(result.elements) if row.shadow_price is not None]
    for change in (1, -1):
        for number, column in product(rng.sample(range(len(zones)), 2), ("price", "net_position_mw")):
            wrong = {column: getattr(zones[number], column) + change}
            spoiled = replace(result, day_ahead=with_row(result.day_ahead, "zones", number, **wrong))
            assert verifier.check_result(auction, spoiled), wrong
        for number, column in product(rng.sample(coupled, 2), ("shadow_price", "flow_mw", "balancing_mw")):
            wrong = {column: getattr(result.elements[number], column) + change}
            assert verifier.check_result(auction, with_row(result, "elements", number, **wrong)), wrong


def test_a_wrong_energy_profit_or_border_figure_is_caught():
    auction, result = build_auction(plant := worked("14"), make_forecast(plant)), clear(plant)
    for table, column in (("bids", "energy_profit"), *product(["borders"], BORDER_FIGURES)):
        wrong = {column: getattr(getattr(result, table)[0], column) + 1}
        assert verifier.check_result(auction, with_row(result, table, 0, **wrong)), wrong


@pytest.mark.parametrize("name", ["16", "17", "18", "19"])
def test_one_editions_result_does_not_pass_as_the_others(name):
    cases = [with_rules(worked(name), edition=edition) for edition in (1, 2)]
    for own, other in (cases, cases[::-1]):
        assert verifier.check_result(build_auction(own, make_forecast(own)), clear(other))


def odd_values(value):
    if isinstance(value, Enum):
        return list(type(value))
    if isinstance(value, datetime):
        near = [value + timedelta(minutes=minutes) for minutes in (-60, 1, 60, 10**6)]
        return [*near, value.replace(tzinfo=None), datetime.max.replace(tzinfo=UTC)]
    if isinstance(value, Decimal):
        return list(map(Decimal, ["0", "-1", "7.5", "NaN", "sNaN", "-Inf", "1e17", "1e999", "1e-999"]))
    if isinstance(value, int):
        return [0, -1, value + 1, 10**17, 10**400]
    return ["", "AT", "CZ", "b1"] if isinstance(value, str) else [None]


def spoil(draw, holder):
    name = draw(st.sampled_from([f.name for f in fields(holder) if f.name not in ("forecasts", "warnings")]))
    value = getattr(holder, name)
    if isinstance(value, tuple) and value and name != "uncapped_spreads":
        n = draw(st.integers(0, len(value) - 1))
        middle = draw(st.sampled_from([(), (value[n],) * 2, None, None, None]))
        middle = (spoil(draw, value[n]),) if middle is None else middle
        return replace(holder, **{name: (*value[:n], *middle, *value[n + 1 :])})
    if name == "day_ahead" and value is not None:
        return replace(holder, day_ahead=spoil(draw, value))
    return (
        holder
        if isinstance(value, tuple)
        else replace(holder, **{name: draw(st.sampled_from(odd_values(value)))})
    )


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.data(), st.integers(0, 3), st.sampled_from(METHODS))
def test_a_spoiled_result_never_crashes_the_verifier_and_is_judged_the_same_twice(data, seed, method):
    auction, result = cleared(seed, method)
    for _ in range(data.draw(st.integers(1, 3))):
        result = spoil(data.draw, result)
    assert verifier.check_result(auction, result) == verifier.check_result(auction, result)


def test_the_verifier_shares_no_code_with_the_model():
    imported = {
        name
        for path in Path(verifier.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in ([node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names])
    }
    ours = {name for name in imported if name.startswith("czca")}
    assert ours
    assert {name.split(".")[1] for name in ours} == {"market", "verifier"}


@pytest.mark.parametrize("method", METHODS)
def test_a_sound_result_is_checked_without_making_its_bids_and_orders(method, monkeypatch):
    auction, result = pickle.loads(pickle.dumps(cleared(1, method)))
    assert auction.reserves  # reads one bid of each product and direction
    for row_type in (Bid, BidResult, EnergyOrder, AcceptedOrder):
        monkeypatch.setattr(row_type, "__init__", lambda self, *_: pytest.fail(f"made a {type(self)}"))
    assert verifier.check_result(auction, result) == []


@given(st.lists(st.tuples(*[st.integers(-(10**18), 10**18) | st.integers(-(2**41), 2**41)] * 2)))
def test_sums_of_products_are_exact_at_any_size(pairs):
    left, right = (exact(pair[side] for pair in pairs) for side in (0, 1))
    assert times(left, right).sum() == sum(a * b for a, b in pairs)
