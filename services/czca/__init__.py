"""Cross-zonal capacity allocation for balancing capacity.

The names exported here are the Python API (docs/reference/python.md). Everything below them may change.

    case = czca.read_case("my-case")
    czca.write_result(czca.clear(case), "my-result")
"""

from importlib import import_module
from typing import TYPE_CHECKING

# Each name is loaded on first use, so that `czca --help` waits for no solver and no Kafka client.
if TYPE_CHECKING:
    from czca.clearing.errors import ClearingFailed as ClearingFailed
    from czca.clearing.methods import clear as clear
    from czca.clearing.methods import verify as verify
    from czca.formats.cases.folder import read_case as read_case
    from czca.formats.results.folder import read_result as read_result
    from czca.formats.results.folder import write_result as write_result
    from czca.market.case import Case as Case
    from czca.market.case import CaseError as CaseError
    from czca.market.firmness.entries import Entry as Entry
    from czca.market.firmness.events import CzcEvent as CzcEvent
    from czca.market.firmness.events import EventKind as EventKind
    from czca.market.inputs.bids import Bid as Bid
    from czca.market.inputs.rows import Capacity as Capacity
    from czca.market.inputs.rows import DayAheadPrice as DayAheadPrice
    from czca.market.inputs.rows import Demand as Demand
    from czca.market.products import Direction as Direction
    from czca.market.products import Product as Product
    from czca.market.result import Result as Result
    from czca.messages.ledger import CzcOffered as CzcOffered
    from czca.messages.ledger import CzcReport as CzcReport
    from czca.messages.publications import BspNotice as BspNotice
    from czca.messages.states import GateChanged as GateChanged
    from czca.messages.states import GateState as GateState
    from czca.messages.submissions import Acknowledgement as Acknowledgement
    from czca.messages.submissions import BidSubmission as BidSubmission
    from czca.messages.submissions import SdacResults as SdacResults
    from czca.messages.submissions import TsoInputs as TsoInputs
    from czca.messages.submissions import TsoSubmission as TsoSubmission
    from czca.service.client import Client as Client
    from czca.service.client import NoAnswer as NoAnswer
    from czca.streaming.admin.topics import TopicMismatch as TopicMismatch
    from czca.streaming.client.access import AccessDenied as AccessDenied
    from czca.streaming.client.access import BrokerUnavailable as BrokerUnavailable
    from czca.streaming.client.reader import Received as Received
    from czca.studies.comparison.outcome import Comparison as Comparison
    from czca.studies.comparison.study import compare as compare
else:
    _NAMES = {
        "clearing.errors": ["ClearingFailed"],
        "clearing.methods": ["clear", "verify"],
        "formats.cases.folder": ["read_case"],
        "formats.results.folder": ["read_result", "write_result"],
        "market.case": ["Case", "CaseError"],
        "market.firmness.entries": ["Entry"],
        "market.firmness.events": ["CzcEvent", "EventKind"],
        "market.inputs.bids": ["Bid"],
        "market.inputs.rows": ["Capacity", "DayAheadPrice", "Demand"],
        "market.products": ["Direction", "Product"],
        "market.result": ["Result"],
        "messages.ledger": ["CzcOffered", "CzcReport"],
        "messages.publications": ["BspNotice"],
        "messages.states": ["GateChanged", "GateState"],
        "messages.submissions": [
            "Acknowledgement",
            "BidSubmission",
            "SdacResults",
            "TsoInputs",
            "TsoSubmission",
        ],
        "service.client": ["Client", "NoAnswer"],
        "streaming.admin.topics": ["TopicMismatch"],
        "streaming.client.access": ["AccessDenied", "BrokerUnavailable"],
        "streaming.client.reader": ["Received"],
        "studies.comparison.outcome": ["Comparison"],
        "studies.comparison.study": ["compare"],
    }
    _HOMES = {name: module for module, names in _NAMES.items() for name in names}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'czca' has no attribute {name!r}")
        return getattr(import_module(f"czca.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
