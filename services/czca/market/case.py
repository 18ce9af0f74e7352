"""One auction with all its inputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from czca.market.columns import Rows, columns_of, replaced
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import (
    Capacity,
    DayAheadPrice,
    Demand,
    EnergyOrder,
    EnergyValue,
    HeldCzc,
    NetworkElement,
    ProductLimit,
)
from czca.market.periods import Period
from czca.market.rules.rulebook import RuleBook


class CaseError(Exception):
    """The case cannot be cleared as it stands. Each problem names its place, cause and remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


@dataclass(frozen=True, repr=False)
class Case:
    """One auction with all its inputs, or the days of a study. The order of the rows means nothing."""

    rules: RuleBook
    period: Period
    gate_closure: datetime
    """A forecast uses only what was known by then. Under a two-step method, this is step 1's gate."""
    seed: int = 0
    """Orders equal bids."""
    bids: Rows[Bid] = Rows(Bid)
    demand: Rows[Demand] = Rows(Demand)
    capacity: Rows[Capacity] = Rows(Capacity)
    sharing: Rows[ProductLimit] = Rows(ProductLimit)
    exchange_limits: Rows[ProductLimit] = Rows(ProductLimit)
    energy_values: Rows[EnergyValue] = Rows(EnergyValue)
    """Supplied by the TSOs; they replace the forecast."""
    day_ahead_prices: Rows[DayAheadPrice] = Rows(DayAheadPrice)
    """Any history. Rows of the delivery days are actual results, never forecast input."""
    network_elements: Rows[NetworkElement] = Rows(NetworkElement)
    """Rows of the delivery days give margins; earlier rows are day-ahead results."""
    energy_orders: Rows[EnergyOrder] = Rows(EnergyOrder)
    """Rows of the delivery days are the actual order books; earlier rows are reference days."""
    reference_bids: Rows[Bid] = Rows(Bid)
    """Bids of earlier days, from which the two-step methods forecast."""
    warnings: tuple[str, ...] = ()
    """What reading the inputs had to report, such as offers that could not be converted."""
    held_czc: Rows[HeldCzc] = Rows(HeldCzc)
    """What earlier auctions hold. It comes off the limits, the capacities and the margins."""
    first_step_demand: Rows[Demand] = Rows(Demand)
    """Two-step methods: the demand when step 1 closed, if it changed afterwards."""

    @classmethod
    def from_frames(cls, settings: Mapping[str, Any], **tables: Any) -> "Case":
        """From the keys of `case.toml`, and pandas frames that are named like the files. Raises CaseError."""
        from czca.analysis.cases import case_from_frames

        return case_from_frames(settings, tables)

    def to_frames(self) -> Mapping[str, Any]:
        """Its tables by name, as pandas frames."""
        from czca.analysis.frames import case_frames

        return case_frames(self)

    def __repr__(self) -> str:
        bids = len(columns_of(self, "bids"))
        return f"<Case {self.rules.name}, {self.rules.method}, {self.period.days_text}: {bids:,} bids>"

    def _repr_html_(self) -> str:
        from czca.analysis.frames import case_html

        return case_html(self)

    def at_first_step(self) -> "Case":
        changed = self.first_step_demand and self.rules.method.has_two_steps
        return replaced(self, demand=self.first_step_demand) if changed else self
