"""The exchange with an outside market coupling operator."""

from dataclasses import dataclass

from czca.market.coupling import CouplingInputs
from czca.market.periods import Period
from czca.market.result import ProvisionalAllocation
from czca.market.rules.rulebook import RuleBook
from czca.messages.base import LargeMessage


@dataclass(frozen=True, slots=True, kw_only=True)
class CouplingRequest(LargeMessage):
    """Asks the operator to allocate CZC between balancing and the day-ahead market. It names no BSP."""

    auction_id: str
    rules: RuleBook
    period: Period
    inputs: CouplingInputs


@dataclass(frozen=True, slots=True, kw_only=True)
class CouplingAnswer(LargeMessage):
    """The operator's allocation. The first one that is accepted holds."""

    auction_id: str
    allocations: tuple[ProvisionalAllocation, ...]
