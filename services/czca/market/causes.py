"""The words of a result's `cause` column. It is text, so that an old reader survives a new word."""

import re
from collections.abc import Mapping, Sequence
from enum import StrEnum


class Cause(StrEnum):
    """Beside these, each limit of the model is a cause under its own name."""

    ENERGY_VALUE = "energy_value"
    LOST_TO_BLOCK = "lost_to_block"
    LOST_TO_GROUP = "lost_to_group"
    LOST_TO_MINIMUM = "lost_to_minimum"
    LOTTERY = "lottery"
    EXCLUSIVE_GROUP = "exclusive_group"
    PARENT_REJECTED = "parent_rejected"
    LINKED_GROUP = "linked_group"
    MINIMUM_VOLUME = "minimum_volume"
    BLOCK = "block"
    ORDER_MISSING = "order_missing"
    ORDER_VOLUME = "order_volume"
    ENERGY_PROFIT = "energy_profit"
    DEMAND_PRICE = "demand_price"
    PRICE = "price"
    NOT_NEEDED = "not_needed"
    NO_GAIN = "no_gain"
    NO_BIDS_LEFT = "no_bids_left"
    BID_CONDITIONS = "bid_conditions"
    SEARCH_GAP = "search_gap"
    COUPLING_OPERATOR = "coupling_operator"
    FALLBACK = "fallback"


_PART = re.compile(r"(\w+)(?: \((.*?)\))?(?:; (?=[a-z_]+(?: \(|;|$))|$)", re.DOTALL)


def cause_text(places: Mapping[str, Sequence[str]]) -> str:
    """As in `border_limit (SE3 to SE4, SE4 to DK2); lottery`."""
    return "; ".join(f"{cause} ({', '.join(names)})" if names else cause for cause, names in places.items())


def causes_in(text: str | None) -> dict[str, str]:
    """Each cause, with its places as one text."""
    return dict(_PART.findall(text or ""))
