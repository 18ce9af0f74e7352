"""What a family of constraints is written with: Pyomo components whose data are arrays.

A rule is an ordinary Pyomo rule of one index. Called with a number, it gives that constraint, which is how
the LP file is written. Called with Pyomo's `IndexTemplate`, it gives one expression for all of them, from
which `matrix.py` makes every row at once. So a rule cannot branch on its index: data goes into parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray
from pyomo.core.expr.template_expr import IndexTemplate, TemplateSumExpression

from czca.clearing.data.axes import NONE, Axis
from czca.clearing.solver.program import Domain
from czca.market.columns import Integers, Mask, spans

Expression = Any
"""A Pyomo expression, or a number."""
Index = Any
"""A number on an axis, or an expression that stands for one."""
Rule = Callable[[Index], Expression]

_DOMAINS = {
    Domain.CONTINUOUS: pyo.NonNegativeReals,
    Domain.INTEGER: pyo.NonNegativeIntegers,
    Domain.BINARY: pyo.Binary,
}


@dataclass(frozen=True, slots=True)
class Limit:
    """A kind of rule that can keep CZC from balancing. Prices and explanations look at each one."""

    name: str
    """The `stop` of an explanation in the dashboard's API."""
    wording: str
    """The subject of "... stopped it"."""
    wording_of_one: str = ""
    """With {} for the zone, element or the like, if one can be singled out."""
    reaches_other_borders: bool = True
    """Whether an explanation also lifts the rows in which its own border does not stand."""
    cause: str = ""
    """Its word in a result's `cause`, if that is not its name."""
    is_of_czc: bool = False
    """It bounds the CZC itself, and not what a zone may do with it."""


@dataclass(frozen=True, slots=True, eq=False)
class Family:
    """The constraints `rule(i)`, for each i of the axis `where` it holds."""

    name: str
    axis: Axis
    rule: Rule
    where: Mask | bool = True
    limit: Limit | None = None
    name_of: Callable[[int], str] | None = None
    """For a `cause`, and for the limit's `wording_of_one`."""
    is_implied: Mask | bool = False
    """By the other limits, so that the solver needs the row only once one of those is lifted."""
    is_priced: bool = False
    """The duals of its inequalities are reported."""


class Variable:
    """A family of variables, none of them negative. Where one does not exist, it reads as 0."""

    def __init__(self, name: str, axis: Axis, domain: Domain, first_column: int, where: Mask | bool) -> None:
        self.name, self.axis, self.domain = name, axis, domain
        self.indices = np.flatnonzero(np.broadcast_to(where, len(axis)))
        self.columns = first_column + np.arange(len(self.indices))
        self.column = np.full(len(axis) + 1, NONE)  # NONE, as an index, finds the last entry
        self.column[self.indices] = self.columns
        self.component = pyo.Var(pyo.Any, dense=False, domain=_DOMAINS[domain])
        self.component.construct()
        self.component.array = self.column

    def __getitem__(self, index: Index) -> Expression:
        return 0 if isinstance(index, int) and self.column[index] == NONE else self.component[index]

    def values(self, x: NDArray[Any]) -> NDArray[Any]:
        """Along the whole axis, from an array by column."""
        values = np.zeros(len(self.axis), x.dtype)
        values[self.indices] = x[self.columns]
        return values


def parameter(array: NDArray[Any]) -> Any:
    component = pyo.Param(pyo.Any, within=pyo.Any, default=lambda _, index: array[index].item())
    component.construct()
    component.array = array
    return component


class Members:
    """Puts each number i of one axis into the set `owner[i]` of another axis, or into none."""

    def __init__(self, owner: Integers) -> None:
        self._owner = owner

    def sum(self, owner: Index, term: Rule | Variable) -> Expression:
        """The sum of the term over the owner's members."""
        term = term.__getitem__ if isinstance(term, Variable) else term
        if isinstance(owner, int):
            return pyo.quicksum(term(member) for member in self.of(np.array([owner]))[1].tolist())
        member = IndexTemplate((self, owner), _id=2)
        return TemplateSumExpression((term(member),), [(member,)])

    def of(self, owners: Integers) -> tuple[Integers, Integers]:
        """Each position in `owners`, with each member of that owner."""
        members, owned_by = self._sorted
        first, last = (np.searchsorted(owned_by, owners, side) for side in ("left", "right"))
        positions, places = spans(first, last)
        return positions, members[places]

    @cached_property
    def _sorted(self) -> tuple[Integers, Integers]:
        members = np.flatnonzero(self._owner != NONE)
        members = members[np.argsort(self._owner[members], kind="stable")]
        return members, self._owner[members]
