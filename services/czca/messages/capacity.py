"""What is stated of the borders' capacity. It holds for all of a region's auctions."""

from dataclasses import dataclass
from datetime import datetime

from czca.market.inputs.rows import Capacity
from czca.messages.base import LargeMessage


@dataclass(frozen=True, slots=True, kw_only=True)
class CapacityStated(LargeMessage):
    """The capacity in an accepted TSO document or report. Where two overlap, the later `stated_at` holds."""

    source: str
    """Stands for the document or report. This revises its earlier statement; no rows withdraw that."""
    stated_at: datetime
    """When the broker appended the document or report."""
    rows: tuple[Capacity, ...]
    auction_id: str | None = None
    """To which the document was sent. A report has none."""
    confirms: bool = False
    """The revision changes nothing, so it states every figure anew. Otherwise those that it repeats keep
    their earlier time, and only lower what was stated since."""
    cancelled: bool = False
    """The document's auction was cancelled, perhaps for a wrong figure. What it stated now only lowers."""
