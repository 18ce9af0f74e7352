"""HiGHS reads the LP file, and finds the result's cost."""

import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import highspy
import pytest

from czca.clearing.lp_file import lp_files
from czca.clearing.methods import clear
from czca.formats.cases.folder import read_case
from czca.market.rules.rulebook import LimitRules, Method
from tests.support.cases import MFRR, bid, border, case, demand, with_rules, worked
from tests.support.market_day import case_of

CASES = sorted(path.parent for path in (Path(__file__).parents[1] / "cases").glob("*/case.toml"))


@pytest.fixture
def solve(tmp_path):
    def solved(text):
        (tmp_path / "model.lp").write_text(text, encoding="ascii")
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0)
        assert highs.readModel(str(tmp_path / "model.lp")) == highspy.HighsStatus.kOk
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return highs.getObjectiveValue(), dict(
            zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
        )

    return solved


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_the_optimum_of_the_file_is_the_cost_of_the_result(folder, solve):
    inputs = read_case(folder)
    result = clear(inputs)
    assert solve(lp_files(inputs, result)["model.lp"])[0] == pytest.approx(float(result.cost), abs=0.01)


@pytest.mark.parametrize(
    "limit", [LimitRules(scarcity_share=Decimal("0.2")), LimitRules(product_order=(MFRR,))]
)
def test_the_file_keeps_what_ranks_above_the_cost(limit, solve):
    short = with_rules(worked("09"), limit=limit)
    more = bid("slow", "SE4", 30, 5, MFRR), demand("DK2", 30, price=60, product=MFRR)
    inputs = replace(short, bids=(*short.bids, more[0]), demand=(*short.demand, more[1]))
    result = clear(inputs)
    assert result.cost != clear(with_rules(inputs, limit=LimitRules())).cost
    assert solve(lp_files(inputs, result)["model.lp"])[0] == pytest.approx(float(result.cost), abs=0.01)


@pytest.mark.parametrize("method", [Method.INVERTED, Method.ECONOMIC_EFFICIENCY])
def test_each_of_two_steps_has_its_file(method, solve):
    inputs = case_of(method)
    result = clear(inputs)
    files = lp_files(inputs, result)
    assert solve(files["model_step_1.lp"])[1]["exchange_mw.SE4.DK2.aFRR.up.0"] == pytest.approx(60)
    assert solve(files["model_step_2.lp"])[0] == pytest.approx(float(result.bid_cost + result.shortfall_cost))


def test_no_text_of_a_user_breaks_the_file_or_merges_two_names(solve):
    north, south, long = "Ö: x >= 1", "Ä: x <= 1", "e1" * 150
    inputs = case(
        bid("\nend", north, 100, 5, bsp="Secret"),
        bid("+ 1", south, 100, 9, min_volume_mw=10),
        demand(long, 80),
        border(north, long, 500),
        border(south, long, 500),
        zones=(north, south, long),
        rules={"mtu_minutes": 15},
    )
    inputs = replace(inputs, rules=replace(inputs.rules, name="*\\\nend"))
    text = lp_files(inputs, clear(inputs))["model.lp"]
    assert solve(text)[0] == pytest.approx(50 * 5 + 30 * 9)
    assert "Secret" not in text
    assert max(map(len, re.split(r"\s", text))) <= 255


def test_an_auction_with_nothing_to_decide_has_a_file(solve):
    inputs = case()
    assert solve(lp_files(inputs, clear(inputs))["model.lp"])[0] == 0
