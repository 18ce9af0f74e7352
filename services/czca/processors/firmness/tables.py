"""The firmness processor's state."""

from dataclasses import dataclass
from datetime import datetime

from czca.market.firmness.entries import LedgerPage
from czca.market.periods import Period
from czca.market.products import Border
from czca.market.rules.parties import Parties
from czca.messages.receipts import Receipt
from czca.processor_contract import Table
from czca.processors import retention
from czca.processors.capacity_statements import STATEMENTS


@dataclass(frozen=True, slots=True)
class BookedBorder:
    from_zone: str
    to_zone: str


@dataclass(frozen=True, slots=True)
class BookedAuction:
    """Says where an auction's pages are, and whose they are."""

    cooperation: str
    period: Period
    zones: tuple[str, ...]
    parties: Parties
    directions: tuple[BookedBorder, ...]
    decided: bool
    """It has its result, or was cancelled."""
    kept_from: datetime
    """The end of its period, or its booking if that came later."""
    coupled: bool = False
    """It took its CZC in the day-ahead coupling."""

    @property
    def borders(self) -> list[Border]:
        return [Border(each.from_zone, each.to_zone) for each in self.directions]


@dataclass(frozen=True, slots=True)
class AnsweredReport:
    digest: str
    receipt: Receipt
    kept_from: datetime | None
    """None until the region has a market time."""


PAGES = Table("ledger", LedgerPage)
"""By `page_key`."""
AUCTIONS = Table("auctions", BookedAuction)
"""By auction id."""
ANSWERS = Table("answers", AnsweredReport)
"""By `row_key(tso, message_id)` if the report was accepted, else by `row_key(tso, message_id, digest)`."""
TABLES = (PAGES, AUCTIONS, ANSWERS, STATEMENTS, retention.FORGOTTEN, *retention.TABLES)
