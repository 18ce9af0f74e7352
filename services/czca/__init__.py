"""Cross-zonal capacity allocation for balancing capacity.

The names exported here are the Python API (docs/reference/python.md). Everything below them may change.

    case = czca.read_case("my-case")
    czca.write_result(czca.clear(case), "my-result")
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from czca.clearing.errors import ClearingFailed
    from czca.clearing.methods import clear, verify
    from czca.formats.cases.folder import read_case
    from czca.formats.results.folder import read_result, write_result
    from czca.market.case import Case, CaseError
    from czca.market.firmness.entries import Entry
    from czca.market.firmness.events import CzcEvent, EventKind
    from czca.market.inputs.bids import Bid
    from czca.market.inputs.rows import Capacity, DayAheadPrice, Demand
    from czca.market.products import Direction, Product
    from czca.market.result import Result
    from czca.messages.ledger import CzcOffered, CzcReport
    from czca.messages.publications import BspNotice
    from czca.messages.states import GateChanged, GateState
    from czca.messages.submissions import (
        Acknowledgement,
        BidSubmission,
        SdacResults,
        TsoInputs,
        TsoSubmission,
    )
    from czca.service.client import Client, NoAnswer
    from czca.streaming.admin.topics import TopicMismatch
    from czca.streaming.client.access import AccessDenied, BrokerUnavailable
    from czca.streaming.client.reader import Received
    from czca.studies.comparison.outcome import Comparison
    from czca.studies.comparison.study import compare

__all__ = [
    "AccessDenied",
    "Acknowledgement",
    "Bid",
    "BidSubmission",
    "BrokerUnavailable",
    "BspNotice",
    "Capacity",
    "Case",
    "CaseError",
    "ClearingFailed",
    "Client",
    "Comparison",
    "CzcEvent",
    "CzcOffered",
    "CzcReport",
    "DayAheadPrice",
    "Demand",
    "Direction",
    "Entry",
    "EventKind",
    "GateChanged",
    "GateState",
    "NoAnswer",
    "Product",
    "Received",
    "Result",
    "SdacResults",
    "TopicMismatch",
    "TsoInputs",
    "TsoSubmission",
    "clear",
    "compare",
    "read_case",
    "read_result",
    "verify",
    "write_result",
]

# Loaded on first use, so that `czca --help` waits for no solver and no Kafka client.
_HOMES = {
    "Case": "market.case",
    "CaseError": "market.case",
    "ClearingFailed": "clearing.errors",
    "Comparison": "studies.comparison.outcome",
    "Result": "market.result",
    "clear": "clearing.methods",
    "compare": "studies.comparison.study",
    "read_case": "formats.cases.folder",
    "read_result": "formats.results.folder",
    "verify": "clearing.methods",
    "write_result": "formats.results.folder",
    # For a live service
    "AccessDenied": "streaming.client.access",
    "Acknowledgement": "messages.submissions",
    "Bid": "market.inputs.bids",
    "BidSubmission": "messages.submissions",
    "BrokerUnavailable": "streaming.client.access",
    "BspNotice": "messages.publications",
    "Capacity": "market.inputs.rows",
    "Client": "service.client",
    "CzcEvent": "market.firmness.events",
    "CzcOffered": "messages.ledger",
    "CzcReport": "messages.ledger",
    "DayAheadPrice": "market.inputs.rows",
    "Demand": "market.inputs.rows",
    "Direction": "market.products",
    "Entry": "market.firmness.entries",
    "EventKind": "market.firmness.events",
    "GateChanged": "messages.states",
    "GateState": "messages.states",
    "NoAnswer": "service.client",
    "Product": "market.products",
    "Received": "streaming.client.reader",
    "SdacResults": "messages.submissions",
    "TopicMismatch": "streaming.admin.topics",
    "TsoInputs": "messages.submissions",
    "TsoSubmission": "messages.submissions",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'czca' has no attribute {name!r}")
    return getattr(import_module(f"czca.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
