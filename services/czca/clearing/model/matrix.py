"""Compiles the Pyomo model to arrays, once. Everything after that works on the arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn.standard_repn import generate_standard_repn

from czca.clearing.model.core import Expression, Model
from czca.clearing.solver.program import Domain, Floats, Indices, Program


class Matrix:
    """The program, and where the model's variables and constraints stand in it."""

    def __init__(self, model: Model) -> None:
        block, self._deadline = model.block, model.deadline
        variables = list(block.component_data_objects(pyo.Var))
        constraints = list(block.component_data_objects(pyo.Constraint))
        self._column = {id(variable): number for number, variable in enumerate(variables)}
        domains = {id(pyo.Binary): Domain.BINARY, id(pyo.NonNegativeIntegers): Domain.WHOLE}
        self._row = {id(constraint): number for number, constraint in enumerate(constraints)}
        rows, columns, values = self._entries(constraint.body for constraint in constraints)
        indices = (constraint.index() for constraint in constraints)
        self.program = Program(
            cost=self.coefficients([block.cost.expr]),
            tie_break=np.zeros(len(variables)),
            lower=np.zeros(len(variables)),
            upper=np.array([variable.ub for variable in variables], float),
            domain=np.array([domains.get(id(v.domain), Domain.REAL) for v in variables], np.intp),
            row_lower=np.array([-np.inf if c.lb is None else c.lb for c in constraints], float),
            row_upper=np.array([np.inf if c.ub is None else c.ub for c in constraints], float),
            row_mtu=np.array([index[-1] if isinstance(index, tuple) else -1 for index in indices], np.intp),
            rows=rows,
            columns=columns,
            values=values,
        )

    def columns(self, variables: Iterable[Expression]) -> Indices:
        return np.array([self._column[id(variable)] for variable in variables], np.intp)

    def rows(self, constraints: Iterable[Any]) -> Indices:
        return np.array([self._row[id(constraint)] for constraint in constraints], np.intp)

    def coefficients(self, expressions: list[Expression]) -> Floats:
        """Each column's coefficient in the sum of the expressions."""
        _, columns, values = self._entries(expressions)
        return np.bincount(columns, values, len(self._column)).astype(np.float64)

    def evaluate(self, expressions: list[Expression], x: Floats) -> Floats:
        rows, columns, values = self._entries(expressions)
        return np.bincount(rows, values * x[columns], len(expressions)).astype(np.float64)

    def _entries(self, expressions: Iterable[Expression]) -> tuple[Indices, Indices, Floats]:
        lengths: list[int] = []
        columns: list[int] = []
        values: list[float] = []
        for expression in expressions:
            if (column := self._column.get(id(expression))) is not None:
                lengths.append(1)
                columns.append(column)
                values.append(1)
                continue
            self._deadline.check()
            linear = generate_standard_repn(expression, quadratic=False)
            assert not linear.constant, "constants belong on a constraint's right-hand side"
            lengths.append(len(linear.linear_vars))
            columns += [self._column[id(variable)] for variable in linear.linear_vars]
            values += linear.linear_coefs
        rows = np.repeat(np.arange(len(lengths)), lengths)
        return rows, np.array(columns, np.intp), np.array(values, float)
