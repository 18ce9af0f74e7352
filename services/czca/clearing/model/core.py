"""The model under construction, and the sums through which its families of constraints meet."""

from collections import defaultdict
from collections.abc import Hashable
from decimal import Decimal
from typing import Any

import pyomo.core as pyo

from czca.clearing.deadline import Deadline
from czca.market.auction import Auction, BorderMtu, Route, Slot

Expression = Any
"""A Pyomo variable, a linear expression or a number."""


class Model:
    """Costs are in cents per MW and MTU. A constraint on one MTU has an index that ends with that MTU."""

    def __init__(self, auction: Auction, deadline: Deadline) -> None:
        self.auction = auction
        self.deadline = deadline
        self.block = pyo.ConcreteModel(auction.rules.name)
        self.costs: list[Expression] = []
        self.accepted: list[Expression] = []
        """By lot."""
        self.taken: dict[tuple[str, str], Expression] = {}
        """Whether a bid with conditions is accepted at all, by BSP and bid id."""
        self.bought: dict[Slot, list[Expression]] = defaultdict(list)
        self.imported: dict[Slot, list[Expression]] = defaultdict(list)
        """Exports are negative."""
        self.shared_in: dict[Slot, list[Expression]] = defaultdict(list)
        self.substituted: dict[Slot, list[Expression]] = defaultdict(list)
        """What stands in for a slower product is negative."""
        self.allocated: dict[BorderMtu, list[Expression]] = defaultdict(list)
        self.exchange: dict[Route, Expression] = {}
        self.sharing: dict[Route, Expression] = {}
        self.substitution: dict[tuple[Slot, Slot], Expression] = {}
        self.shortfall: dict[Slot, Expression] = {}

    def binary(self, name: str) -> "Variables":
        return self._variables(name, pyo.Binary)

    def integer(self, name: str) -> "Variables":
        return self._variables(name, pyo.NonNegativeIntegers)

    def continuous(self, name: str) -> "Variables":
        return self._variables(name, pyo.NonNegativeReals)

    def _variables(self, name: str, domain: Any) -> "Variables":
        family = pyo.Var(pyo.Any, dense=False, domain=domain)
        self.block.add_component(name, family)
        return Variables(family, self.deadline)

    def constraints(self, name: str) -> Any:
        self.deadline.check()
        family = pyo.Constraint(pyo.Any)
        self.block.add_component(name, family)
        return family

    def held(self, slot: Slot) -> list[Expression]:
        return [*self.bought.get(slot, ()), *self.imported.get(slot, ()), *self.substituted.get(slot, ())]

    def charge(self, volume: Expression, price: Decimal, mtus: int = 1) -> None:
        if price:
            self.costs.append(float(price * 100 * mtus) * volume)


class Variables:
    """One family of variables, none of them negative."""

    def __init__(self, family: Any, deadline: Deadline) -> None:
        self._family = family
        self._deadline = deadline

    def add(self, index: Hashable, up_to: Decimal | int = 1) -> Expression:
        self._deadline.check()
        variable = self._family[index]
        variable.upper = float(up_to)
        return variable


def total(*terms: Expression) -> Expression:
    return pyo.quicksum(terms)
