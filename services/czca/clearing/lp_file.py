"""The model in the LP format, for TSOs that must share their optimisation function."""

import io
import re
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn.plugins.lp_writer import LPWriter

from czca.clearing.deadline import Deadline
from czca.clearing.methods import first_step_auction
from czca.clearing.model.families import state_model
from czca.clearing.model.matrix import Matrix
from czca.clearing.priorities import has_priorities, prioritised
from czca.market.auction import Auction, build_auction
from czca.market.case import Case
from czca.market.forecast.make import make_forecast
from czca.market.periods import local_text
from czca.market.result import Result

_LONGEST_PART = 40
"""Solvers take names of 255 characters."""


def lp_files(case: Case, result: Result) -> dict[str, str]:
    """By file name: the model that gave the result, or one for each of two steps."""
    forecast = make_forecast(case)
    auction = build_auction(case, forecast)
    if result.provisional is None:
        return {"model.lp": lp_text(auction)}
    return {
        "model_step_1.lp": lp_text(first_step_auction(case, forecast)),
        "model_step_2.lp": lp_text(auction.within(result.provisional, result.order_reserves)),
    }


def pyomo_model(matrix: Matrix) -> pyo.ConcreteModel:
    """The program that is solved, with each variable and constraint made by Pyomo. Its cost is in EUR."""
    model, program = matrix.model, matrix.program()
    block = pyo.ConcreteModel("czca")
    for variable in model.variables:
        block.add_component(variable.name, variable.component)
        for index, upper in zip(
            variable.indices.tolist(), program.upper[variable.columns].tolist(), strict=True
        ):
            variable[index].upper = upper
            if not upper:
                variable[index].fix(0)
    can_bind = np.bincount(program.rows, minlength=program.height) > 0
    for family in matrix.families:
        indices = matrix.indices[family][can_bind[matrix.rows[family]]].tolist()
        block.add_component(family.name, pyo.Constraint(indices, rule=lambda _, i, rule=family.rule: rule(i)))
    euros = float(model.data.auction.period.mtu_hours / 100)
    terms = (
        euros * each * mw(i)
        for _, cents, mw in model.costs()
        for i, each in enumerate(cents.tolist())
        if each
    )
    block.cost = pyo.Objective(expr=pyo.quicksum(terms))
    return block


def lp_text(auction: Auction) -> str:
    """No name holds a BSP or a bid's id. Of several goals it has the last, with what the others settled."""
    deadline = Deadline.after(auction.rules.search.deadline_seconds)
    if has_priorities(auction):
        matrix = prioritised(auction, deadline).matrix
    else:
        matrix = Matrix(*state_model(auction), deadline)
    model, families = matrix.model, matrix.families
    axes = {each.name: each.axis for each in (*model.variables, *families)}  # type: ignore[attr-defined]
    bids, slots, period = model.data.bids, model.data.slots, auction.period
    taken: dict[str, int] = {}

    def name_of(item: Any) -> str:
        family, index = item.parent_component().local_name, item.index()
        parts = [family, *(() if index is None else axes[family].label(index))]
        if item.ctype is pyo.Var and axes.get(family) is bids:
            parts += slots.slot(bids.slot[index])
        name = ".".join(re.sub(r"[^A-Za-z0-9_]", "_", str(part))[:_LONGEST_PART] for part in parts)
        taken[name] = taken.get(name, 0) + 1
        return name if taken[name] == 1 else f"{name}#{taken[name]}"

    text = io.StringIO()
    text.write(
        f"\\ The cost is in EUR. MTU 0 starts at {local_text(period.start)}, "
        f"and each lasts {period.mtu_minutes} minutes.\n"
    )
    LPWriter().write(pyomo_model(matrix), text, labeler=name_of)
    return text.getvalue()
