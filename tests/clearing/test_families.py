"""A family of constraints is stated once, and the rest of the clearing follows from it."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyomo.core as pyo
import pytest
from pyomo.repn.standard_repn import generate_standard_repn

from czca.clearing.deadline import Deadline
from czca.clearing.lp_file import pyomo_model
from czca.clearing.methods import clear, first_step_auction
from czca.clearing.model import families
from czca.clearing.model.algebra import Family, Limit
from czca.clearing.model.matrix import Matrix
from czca.clearing.optimise import optimise
from czca.clearing.pricing.balancing import marginal_prices
from czca.clearing.pricing.free_routes import free_routes
from czca.clearing.solver.program import Domain
from czca.dashboard.views.why_words import what_stopped_it
from czca.market.auction import BorderMtu, build_auction
from czca.market.forecast.make import make_forecast
from czca.market.rules.rulebook import Pricing
from czca.studies.explanation import explain
from tests.support.cases import bid, border, case, demand
from tests.support.mixed_cases import mixed_case
from tests.support.random_cases import random_case


def auction_of(drawn):
    forecast = make_forecast(drawn)
    return (first_step_auction if drawn.rules.method.has_two_steps else build_auction)(drawn, forecast)


@pytest.mark.parametrize("family", families.FAMILIES, ids=lambda family: family.__name__)
def test_a_family_names_its_article_and_gives_its_formula(family):
    summary, formula = family.__doc__.split("\n\n", 1)
    assert re.search(r"\((EBGL|SOGL|Core|All TSOs|Greece-Italy|Italy North|Hansa) \d", summary)
    assert "=" in formula
    assert family(families.state_model(auction_of(case()))[0]).name == family.__name__


@pytest.mark.parametrize("seed", range(1, 13))
def test_the_matrix_is_what_pyomo_makes_of_the_same_rules(seed):
    matrix = Matrix(*families.state_model(auction_of(mixed_case(seed))), Deadline())
    program, block = matrix.program(), pyomo_model(matrix)
    column = {id(v[i]): v.column[i] for v in matrix.model.variables for i in v.indices.tolist()}

    def entries(expression):
        linear = generate_standard_repn(expression)
        assert not linear.constant
        return {
            column[id(v)]: value for v, value in zip(linear.linear_vars, linear.linear_coefs, strict=True)
        }

    rows = 0
    for family in matrix.families:
        row_of = dict(zip(matrix.indices[family], matrix.rows[family], strict=True))
        for index, constraint in block.component(family.name).items():
            row, rows = row_of[index], rows + 1
            own = program.rows == row
            assert entries(constraint.body) == pytest.approx(
                dict(zip(program.columns[own], program.values[own], strict=True))
            )
            assert (-np.inf if constraint.lb is None else constraint.lb) == program.row_lower[row]
            assert (np.inf if constraint.ub is None else constraint.ub) == program.row_upper[row]
    assert rows == len(np.unique(program.rows)) > 0
    euros = program.cost * float(matrix.model.data.auction.period.mtu_hours) / 100
    assert entries(block.cost.expr) == pytest.approx(
        {n: euros[n] for n in np.flatnonzero(euros * program.upper)}
    )
    for variable in block.component_data_objects(pyo.Var):
        assert variable.is_continuous() == (program.domain[column[id(variable)]] == Domain.CONTINUOUS)


def with_family(monkeypatch, family):
    monkeypatch.setattr(families, "FAMILIES", (*families.FAMILIES, family))


TWO_ZONES = bid("local", "DK2", 300, 20), demand("DK2", 100), border("SE4", "DK2", 2000, 2)


def test_prices_and_explanations_follow_from_a_new_limit(monkeypatch):
    def import_cap(m):
        slots, limit = m.data.slots, Limit("import_cap", "The import caps", "The import cap of {}")
        return Family(
            "cap", slots, lambda s: m.imported(s) <= 40, limit=limit, name_of=lambda s: slots.slot(s).zone
        )

    (allocation,) = clear(case(bid("foreign", "SE4", 40, 5), *TWO_ZONES)).allocations
    with_family(monkeypatch, import_cap)
    auction = auction_of(case(bid("foreign", "SE4", 300, 5), *TWO_ZONES))
    optimum = optimise(auction, Deadline())
    assert optimum.volumes.allocated_mw == {BorderMtu("SE4", "DK2", 10): 40}
    prices = marginal_prices(
        optimum.volumes, free_routes(auction, optimum), auction.energy_values, Deadline()
    )
    assert sorted(prices.by_slot[prices.by_slot > 0] / 1e6) == [5, 20]  # without the cap, 5 and 7

    found = explain(auction, BorderMtu("SE4", "DK2", 10), [allocation], {})
    assert what_stopped_it(found).startswith("The import cap of DK2 stopped it.")


def test_a_rule_that_is_not_linear_is_refused(monkeypatch):
    with_family(monkeypatch, lambda m: Family("square", m.data.slots, lambda s: m.held(s) * m.held(s) <= 1))
    with pytest.raises(TypeError, match="must be linear"):
        optimise(auction_of(case(*TWO_ZONES)), Deadline())


@pytest.mark.parametrize("pricing", Pricing)
@pytest.mark.parametrize("seed", range(4))
def test_a_case_from_python_may_have_prices_finer_than_a_cent(seed, pricing):
    drawn = random_case(seed)
    dearer = tuple(replace(each, price=each.price * Decimal("1.0137")) for each in drawn.bids)
    result = clear(replace(drawn, bids=dearer, rules=replace(drawn.rules, pricing=pricing)))
    assert clear(drawn).cost <= result.cost <= clear(drawn).cost * Decimal("1.0137") + Decimal("0.02")
