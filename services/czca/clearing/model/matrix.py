"""Compiles the Pyomo model to arrays, a whole family at a time. Everything after that works on the arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import numeric_expr, relational_expr
from pyomo.core.expr.template_expr import GetItemExpression, IndexTemplate, TemplateSumExpression

from czca.clearing.data.axes import NONE, Axis
from czca.clearing.deadline import Deadline
from czca.clearing.model.algebra import Expression, Family, Rule, Variable
from czca.clearing.model.core import Model
from czca.clearing.solver.program import Floats, Indices, Mask, Program

FULL = 1e-7
"""MW. Margins and PTDFs have six decimals, so this is less than any room that is really left."""


@dataclass(frozen=True, slots=True)
class Expressions:
    """Linear expressions, as the entries of a matrix and a constant for each."""

    rows: Indices
    columns: Indices
    values: Floats
    constants: Floats

    def at(self, x: Floats) -> Floats:
        return self.constants + np.bincount(self.rows, self.values * x[self.columns], len(self.constants))

    def summed(self, width: int, weights: Floats | None = None) -> Floats:
        """Each column's coefficient in their sum."""
        values = self.values if weights is None else self.values * weights[self.rows]
        return np.bincount(self.columns, values, width).astype(np.float64)


class Matrix:
    """The model as it is stated, and where each family's rows stand in it."""

    def __init__(self, model: Model, families: Sequence[Family], deadline: Deadline) -> None:
        self.model, self.families = model, families
        self.indices = {
            family: np.flatnonzero(np.broadcast_to(family.where, len(family.axis))) for family in families
        }
        """The numbers on its axis for which a family has a row."""
        ends = np.cumsum([len(indices) for indices in self.indices.values()])
        self.rows = {
            family: np.arange(end - len(self.indices[family]), end)
            for family, end in zip(families, ends, strict=True)
        }
        bodies, lower, upper = [], [], []
        for family, indices in self.indices.items():
            deadline.check()
            body, least, most = _constraints(family.rule, indices)
            bodies.append(replace(body, rows=self.rows[family][body.rows]))
            lower.append(least)
            upper.append(most)
        width = sum(map(len, model.upper))
        costs = (expressions(mw, axis).summed(width, cents) for axis, cents, mw in model.costs())
        self.stated = Program(
            cost=sum(costs, np.zeros(width)),
            tie_break=np.concatenate(model.tie_break),
            lower=np.zeros(width),
            upper=np.concatenate(model.upper),
            domain=np.concatenate([np.full(len(each.columns), each.domain) for each in model.variables]),
            row_lower=np.concatenate(lower),
            row_upper=np.concatenate(upper),
            row_mtu=np.concatenate([family.axis.mtu[indices] for family, indices in self.indices.items()]),
            rows=np.concatenate([body.rows for body in bodies]),
            columns=np.concatenate([body.columns for body in bodies]),
            values=np.concatenate([body.values for body in bodies]),
        )

    def family(self, name: str) -> Family:
        return next(family for family in self.families if family.name == name)

    def program(self, lifted: Indices | None = None, kept: Indices | None = None) -> Program:
        """For the solver: without the rows that are `lifted`, or that cannot bind and are not `kept`."""
        if lifted is None:
            implied = (np.broadcast_to(f.is_implied, len(f.axis))[self.indices[f]] for f in self.families)
            lifted = np.flatnonzero(np.concatenate(list(implied)))
        return self.stated.without_rows(lifted).presolved(
            kept, self._rows_of(lambda family: family.is_priced)
        )

    def limit_rows(self, of_czc: bool = False) -> Mask:
        """Those of all limits, or only of those on the CZC itself."""
        return self._rows_of(lambda family: bool(family.limit and (family.limit.is_of_czc or not of_czc)))

    def _rows_of(self, is_wanted: Callable[[Family], bool]) -> Mask:
        return np.repeat(list(map(is_wanted, self.families)), [len(self.rows[f]) for f in self.families])

    def limit_of(self, row: int) -> tuple[str, str]:
        """Its cause, and the border, zone or element that it is about."""
        family = next(f for f, rows in self.rows.items() if len(rows) and row <= rows[-1])
        assert family.limit
        index = int(self.indices[family][row - self.rows[family][0]])
        return family.limit.cause or family.limit.name, family.name_of(index) if family.name_of else ""

    def has_room(self, variable: Variable, x: Floats) -> Mask:
        """Along its axis: whether the limits would let it be one MW more."""
        program = self.stated
        room = np.where(self.limit_rows(), program.row_upper - program.activity(x), np.inf)
        would_exceed = (program.values > 0) & (program.values > room[program.rows] + FULL)
        return variable.values(np.bincount(program.columns, would_exceed, program.width) == 0)


def expressions(rule: Rule, axis: Axis) -> Expressions:
    """`rule(i)` for every i of the axis."""
    index = IndexTemplate(pyo.Any, _id=1)
    return _linear([(1, rule(index))], index, np.arange(len(axis)))


def _constraints(rule: Rule, indices: Indices) -> tuple[Expressions, Floats, Floats]:
    """Their bodies, and their lower and upper bounds."""
    index = IndexTemplate(pyo.Any, _id=1)
    relation = rule(index)
    small, large = relation.args
    is_equation = isinstance(relation, relational_expr.EqualityExpression)
    sign = 1 if _is_variable(small) else -1
    body = _linear([(sign, small), (-sign, large)], index, indices)
    bound, endless = 0 - body.constants, np.full(len(indices), np.inf)
    return body, bound if is_equation or sign < 0 else -endless, bound if is_equation or sign > 0 else endless


@dataclass(frozen=True, slots=True)
class _Scope:
    """The terms in hand: the row of each, and the number that each index template has in it."""

    rows: Indices
    indices: dict[int, Indices]

    def value(self, node: Expression) -> Any:
        if isinstance(node, IndexTemplate):
            return self.indices[id(node)]
        if isinstance(node, GetItemExpression):
            return node.arg(0).array[self.value(node.arg(1))]
        if isinstance(node, numeric_expr.NumericExpression):
            return node._apply_operation([self.value(argument) for argument in node.args])
        return node

    def terms(self, node: Expression, factor: Any) -> Iterator[tuple[Indices, Any, Any]]:
        """Rows, columns and coefficients. A constant has None for its columns."""
        if isinstance(node, TemplateSumExpression):
            ((member,),) = node.template_iters()
            term, (members, owner) = node.template_args()
            positions, numbers = members.of(self.value(owner))
            indices = {key: values[positions] for key, values in self.indices.items()} | {id(member): numbers}
            factor = np.broadcast_to(factor, len(self.rows))[positions]
            yield from _Scope(self.rows[positions], indices).terms(term, factor)
        elif not _is_variable(node):
            yield self.rows, None, factor * self.value(node)
        elif isinstance(node, GetItemExpression):
            yield self.rows, self.value(node), factor
        elif isinstance(node, numeric_expr.SumExpression):
            for term in node.args:
                yield from self.terms(term, factor)
        elif isinstance(node, numeric_expr.NegationExpression):
            yield from self.terms(node.arg(0), -factor)
        elif isinstance(node, numeric_expr.ProductExpression) and not all(map(_is_variable, node.args)):
            number, term = sorted(node.args, key=_is_variable)
            yield from self.terms(term, factor * self.value(number))
        else:
            raise TypeError(f"A rule must be linear, and this one holds a {type(node).__name__}.")


def _is_variable(node: Expression) -> bool:
    if isinstance(node, GetItemExpression):
        return node.arg(0).ctype is pyo.Var
    if isinstance(node, numeric_expr.NumericExpression):
        return isinstance(node, TemplateSumExpression) or any(map(_is_variable, node.args))
    return False


def _linear(sides: list[tuple[int, Expression]], index: IndexTemplate, indices: Indices) -> Expressions:
    scope, constants = _Scope(np.arange(len(indices)), {id(index): indices}), np.zeros(len(indices))
    entries = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
    for sign, side in sides if len(indices) else ():
        for rows, columns, values in scope.terms(side, float(sign)):
            values = np.broadcast_to(values, len(rows))
            if columns is None:
                constants += np.bincount(rows, values, len(indices))
            else:
                exists = columns != NONE
                entries.append((rows[exists], columns[exists], values[exists]))
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    # A variable may stand in a row twice, as that of a linked group does.
    width = columns.max(initial=0) + 1
    places, place = np.unique(rows * width + columns, return_inverse=True)
    values = np.bincount(place, values, len(places)).astype(np.float64)
    places, values = places[values != 0], values[values != 0]
    return Expressions(places // width, places % width, values, constants)
