"""What a cooperation has agreed for a day that goes wrong†. By default no result is held."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import StrEnum

from czca.market.amounts import ZERO, Euros, Fine
from czca.market.products import Product
from czca.market.value_checks import MAX_PERIOD_DAYS, number_violation

_WEEK_MINUTES = 7 * 24 * 60
_MOST_PENALTY_FACTOR = 100


class Hold(StrEnum):
    """Which results wait for approval. A flagged one has a shortfall, a fallback or an implausible figure."""

    NEVER = "never"
    FLAGGED = "flagged"
    ALWAYS = "always"


class AtDeadline(StrEnum):
    PUBLISH = "publish"
    CANCEL = "cancel"


@dataclass(frozen=True, slots=True)
class ApprovalRules:
    """Which results wait for people to approve them before they are firm, paid and published."""

    hold: Hold = Hold.NEVER
    """`flagged` holds those with a shortfall, a fallback or an implausible figure."""
    approvers: int = 1
    """How many different people must approve: 1 or 2."""
    deadline_minutes: int = 30
    """From the clearing. A hold ends sooner if the day-ahead gate or the delivery is near."""
    at_deadline: AtDeadline = AtDeadline.PUBLISH
    """What becomes of a result that is not approved by then. A cancelled rerun leaves the earlier run."""


@dataclass(frozen=True, slots=True)
class PlausibleRange:
    """A figure outside its range is accepted, but raises an alert and flags the result."""

    zones: tuple[str, ...] = ()
    """Without any, all zones. A capacity counts if both of its zones are listed."""
    products: tuple[Product, ...] = ()
    """Without any, all products."""
    min_demand_mw: int | None = None
    """For each zone, product, direction and MTU. A zone without any demand is below it."""
    max_demand_mw: int | None = None
    """The upper end of the same range."""
    min_capacity_mw: int | None = None
    """For each border direction and MTU."""
    max_capacity_mw: int | None = None
    """The upper end of the same range."""
    min_price: Euros | None = None
    """For a zone's price wherever it has a demand, in EUR per MW and hour."""
    max_price: Euros | None = None
    """The upper end of the same range."""
    min_cost: Euros | None = None
    """For all that one auction pays the BSPs in these zones for these products."""
    max_cost: Euros | None = None
    """The upper end of the same range."""


@dataclass(frozen=True, slots=True)
class AwardRules:
    """What may become of an award after the auction."""

    transfer_minutes: int = 60
    """Both BSPs must have confirmed a transfer this long before its first MTU (EBGL 34(2))."""
    penalty_factor: Fine = ZERO
    """Unavailable MW are not paid, and their BSP owes this many times the zone's price for them."""


@dataclass(frozen=True, slots=True)
class AlertRules:
    """When operators are reminded."""

    readiness_minutes: int = 60
    """From this long before a gate, missing or implausible inputs and too few bids raise an alert."""
    review_days: int = 30
    """How often CZC that a contract of more than a day still holds comes up for review (EBGL 38(8))."""


def safeguard_violations(approval: ApprovalRules, awards: AwardRules, alerts: AlertRules) -> Iterator[str]:
    ranges = {
        "approval.approvers": (approval.approvers, 1, 2),
        "approval.deadline_minutes": (approval.deadline_minutes, 1, _WEEK_MINUTES),
        "awards.transfer_minutes": (awards.transfer_minutes, 0, _WEEK_MINUTES),
        "alerts.readiness_minutes": (alerts.readiness_minutes, 0, _WEEK_MINUTES),
        "alerts.review_days": (alerts.review_days, 1, MAX_PERIOD_DAYS),
    }
    for key, (value, least, most) in ranges.items():
        if why := number_violation(value, least, most, 0):
            yield f"{key}: {why}"
    if why := number_violation(awards.penalty_factor, 0, _MOST_PENALTY_FACTOR, 6):
        yield f"awards.penalty_factor: {why}"


def range_violations(ranges: Collection[PlausibleRange], zones: Collection[str]) -> Iterator[str]:
    for each in ranges:
        for zone in each.zones:
            if zone not in zones:
                yield f"plausible: {zone!r} is not a zone of the cooperation. Use one of {', '.join(zones)}."
        for figure in ("demand_mw", "capacity_mw", "price", "cost"):
            least, most = getattr(each, f"min_{figure}"), getattr(each, f"max_{figure}")
            if least is not None and most is not None and least > most:
                yield f"plausible: min_{figure} is above max_{figure}, so nothing would fit. Swap them."
