"""Every input table, declared once. Case folders, `czca send`, replays and the intake all work from this.

To add a table, write its row class, give it a field on `Case` and on the message that carries it, and list it
in `TABLES`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from czca.market.awards.changes import Transfer, Unavailability
from czca.market.firmness.events import CzcEvent
from czca.market.inputs.bids import Bid
from czca.market.inputs.checks import (
    MAX_BIDS,
    Check,
    RowViolation,
    SeriesCheck,
    bid_violations,
    demand_violations,
    reference_bid_violations,
    unit_offer_violations,
)
from czca.market.inputs.conversion import UnitOffer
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
from czca.market.settlement.lines import ManualLine


class Carrier(StrEnum):
    """A message that carries input rows, by the name of its class."""

    BIDS = "BidSubmission"
    TSO = "TsoSubmission"
    SDAC = "SdacResults"
    REPORT = "CzcReport"
    TRANSFER = "TransferConfirmation"
    UNAVAILABILITY = "UnavailabilityReport"
    MANUAL = "ManualBooking"

    @property
    def sender(self) -> str:
        return {
            Carrier.BIDS: "BSPs",
            Carrier.TSO: "TSOs",
            Carrier.SDAC: "the day-ahead market",
            Carrier.REPORT: "TSOs and platforms",
            Carrier.TRANSFER: "BSPs",
            Carrier.UNAVAILABILITY: "BSPs or their TSOs",
            Carrier.MANUAL: "operators",
        }[self]


@dataclass(frozen=True, slots=True)
class Sent:
    """A way in which a table's rows reach a live service."""

    message: Carrier
    field: str = ""
    """Of the message, or of a TSO's `inputs`. The default is the table's name."""
    kind: str = ""
    """What `czca send` calls it. The default is the table's name, with hyphens."""


@dataclass(frozen=True, slots=True)
class InputTable:
    name: str
    """Of its file, and of its field on `Case`."""
    row_type: type
    description: str
    check: Check | None
    """None if only the service can judge the rows."""
    sent: tuple[Sent, ...] = ()
    required: bool = False
    """A case folder must have the file."""
    on_case: bool = True
    """If not, inputs are worked out from the rows, or they are played after the auction."""
    most_rows: int | None = None

    @property
    def file(self) -> str:
        return f"{self.name}.csv"


_BY_BSPS, _BY_TSOS = (Sent(Carrier.BIDS),), (Sent(Carrier.TSO),)
_BORDER = ("from_zone", "to_zone")
_CAPACITY = SeriesCheck(_BORDER, "If they are two lines of the border, give their sum.")
_PRODUCT_LIMIT = SeriesCheck(("provider", "receiver", "product", "direction"))

TABLES = (
    InputTable(
        "bids",
        Bid,
        "The BSPs' offers of balancing capacity for the contracting period.",
        bid_violations,
        _BY_BSPS,
        required=True,
        most_rows=MAX_BIDS,
    ),
    InputTable(
        "demand",
        Demand,
        "The balancing capacity that each zone needs.",
        demand_violations,
        _BY_TSOS,
        required=True,
    ),
    InputTable(
        "capacity",
        Capacity,
        "The cross-zonal capacity of each border direction; one without a row has none.",
        _CAPACITY,
        _BY_TSOS,
        required=True,
    ),
    InputTable("sharing", ProductLimit, "The bands of sharing agreements.", _PRODUCT_LIMIT, _BY_TSOS),
    InputTable("exchange_limits", ProductLimit, "Caps on a product's exchange.", _PRODUCT_LIMIT, _BY_TSOS),
    InputTable(
        "energy_values",
        EnergyValue,
        "The TSOs' own values of cross-zonal capacity to the day-ahead market, which replace the forecast.",
        SeriesCheck(_BORDER),
        _BY_TSOS,
    ),
    InputTable(
        "day_ahead_prices",
        DayAheadPrice,
        "Any history of day-ahead prices, in any mix of resolutions, of any European zones.",
        SeriesCheck(("zone",), quarter_hours=True, any_day=True),
        (Sent(Carrier.SDAC, "prices", "prices"),),
    ),
    InputTable(
        "network_elements",
        NetworkElement,
        "A flow-based grid: the margins of the delivery days, and the day-ahead results of earlier days.",
        SeriesCheck(
            ("element",),
            "If they are two constraints, as of a line under two outages, give each its own name.",
            quarter_hours=True,
            any_day=True,
        ),
        (Sent(Carrier.TSO), Sent(Carrier.SDAC, kind="shadow-prices")),
    ),
    InputTable(
        "energy_orders",
        EnergyOrder,
        "Day-ahead order books: the actual ones of the delivery days, and those of reference days.",
        SeriesCheck(("order_id",), "If they are two orders, give each its own id.", any_day=True),
        (Sent(Carrier.SDAC, "orders"),),
    ),
    InputTable(
        "reference_bids",
        Bid,
        "Earlier days' bids, from which the two-step methods forecast; an id may come again on another day.",
        reference_bid_violations,
        _BY_TSOS,
    ),
    InputTable(
        "held_czc",
        HeldCzc,
        "What earlier auctions hold; rows add up, and come off the limits, capacities and margins.",
        SeriesCheck((), quarter_hours=True),
    ),
    InputTable(
        "first_step_demand",
        Demand,
        "In two steps, the demand at step 1, if it changed afterwards.",
        demand_violations,
    ),
    InputTable(
        "unit_offers",
        UnitOffer,
        "Offers of centrally dispatched units, which are converted into bids and may stand in for that file.",
        unit_offer_violations,
        _BY_BSPS,
        on_case=False,
    ),
    InputTable(
        "capacity_history",
        Capacity,
        "The capacity of the calendar year before delivery, from which a `limit.preset` takes its basis.",
        replace(_CAPACITY, quarter_hours=True, history=True),
        on_case=False,
    ),
    InputTable(
        "czc_events",
        CzcEvent,
        "Reports on the allocated capacity, which `czca replay` plays in order once the result is known.",
        None,
        (Sent(Carrier.REPORT, "event"),),
        on_case=False,
    ),
)
"""In the order in which a case folder is read."""

ACTION_TABLES = (
    InputTable(
        "transfers",
        Transfer,
        "Awards that one BSP passes to another. Each of the two sends the same rows.",
        None,
        (Sent(Carrier.TRANSFER, "transfer"),),
        on_case=False,
    ),
    InputTable(
        "unavailability",
        Unavailability,
        "Awarded MW that cannot be delivered.",
        None,
        (Sent(Carrier.UNAVAILABILITY),),
        on_case=False,
    ),
    InputTable(
        "manual_lines",
        ManualLine,
        "Amounts that an operator adds to the settlement.",
        None,
        (Sent(Carrier.MANUAL, "line"),),
        on_case=False,
    ),
)
"""Each row is an action of its sender, so these are no tables of a case folder."""

BY_NAME = {table.name: table for table in TABLES}
CASE_TABLES = tuple(table for table in TABLES if table.on_case)


def carried_by(message: Carrier) -> dict[str, InputTable]:
    """The tables that a message carries, by its fields."""
    return {
        s.field or table.name: table
        for table in (*TABLES, *ACTION_TABLES)
        for s in table.sent
        if s.message is message
    }


def send_kinds() -> dict[str, tuple[InputTable, Sent]]:
    """What `czca send` takes, message by message."""
    return {
        sent.kind or table.name.replace("_", "-"): (table, replace(sent, field=sent.field or table.name))
        for message in Carrier
        for table in (*TABLES, *ACTION_TABLES)
        for sent in table.sent
        if sent.message is message
    }


def row_violations(rows: Sequence[Any], rules: RuleBook, period: Period) -> Iterator[RowViolation]:
    """By the check of the first table that has rows of this type."""
    if rows and (check := next(table.check for table in TABLES if isinstance(rows[0], table.row_type))):
        yield from check(rows, rules, period)
