"""From a BSP's file to what the gateway does about it. The file's folder says whose it is."""

import stat
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from czca.formats.entsoe import elements
from czca.formats.entsoe.bid_documents import BidDocument, reference_of
from czca.formats.entsoe.codes import ReasonCodeType
from czca.formats.entsoe.curves import Curves
from czca.formats.entsoe.elements import Element, noting_violations
from czca.formats.entsoe.reserve_bids import outline_of, read_bid_document
from czca.formats.problems import Problems, Source
from czca.formats.text_files import file_error
from czca.market.case import CaseError
from czca.market.value_checks import quoted
from czca.messages.receipts import Receipt
from czca.messages.states import GateChanged
from czca.messages.submissions import MOST_BIDS_OF_A_BSP, BidSubmission
from czca.service.gateway.inbox import Taken
from czca.service.gateway.market_view import Bsp, is_open
from czca.service.gateway.routing import NoAuction, auction_of
from czca.service.sending import xml_bids


@dataclass(frozen=True, slots=True)
class Choices:
    """Where one BSP's file may go."""

    gates: Sequence[GateChanged]
    bsps: Mapping[str, Bsp]
    """By region."""
    zone_names: Mapping[str, str]
    """By code."""
    earlier: Sequence[tuple[str, str]]
    """The regions and auctions to which the BSP has sent a document with this mRID."""
    used_names: Mapping[tuple[str, str], str]
    """Under which it has bid, by region and auction."""

    def bsp_in(self, gate: GateChanged) -> Bsp:
        """Under another name, a revision would stand beside the document that it replaces."""
        bsp = self.bsps[gate.region]
        return replace(bsp, name=self.used_names.get((gate.region, gate.auction_id), bsp.name))


@dataclass(frozen=True, slots=True)
class Submit:
    submission: BidSubmission
    warnings: Sequence[str]
    gate_is_open: bool


@dataclass(frozen=True, slots=True)
class Reject:
    """No auction can be asked, so the gateway answers by itself."""

    reasons: Sequence[str]
    found_no_auction: bool = False


@dataclass(frozen=True, slots=True)
class Acknowledged:
    """The BSP's own acknowledgement. To answer it could set off an endless exchange."""

    document_id: str
    accepted: bool


Outcome = Submit | Reject | Acknowledged


def read(file: Taken, choices: Choices) -> Outcome:
    """Raises OSError, which is not the BSP's fault."""
    problems = Problems()
    try:
        data = _content(file)
        root = elements.parse(data, file.name, problems)
        with noting_violations(Source(file.name, problems)):
            if root.name == "Acknowledgement_MarketDocument":
                codes = {reason.optional("code") for reason in root.all("Reason")}
                received = root.optional("received_MarketDocument.mRID") or ""
                return Acknowledged(received, ReasonCodeType.FULLY_ACCEPTED in codes)
            if root.name != "ReserveBid_MarketDocument":
                raise file_error(file.name, f"it is a {quoted(root.name)}. Send a ReserveBid_MarketDocument.")
            gate = auction_of(outline_of(root), choices.gates, choices.zone_names, choices.earlier)
        problems.raise_if_any()
    except CaseError as error:
        return Reject(error.problems)
    except NoAuction as error:
        return Reject([f"{file.name}: {error}"], found_no_auction=True)

    bsp, message_id = choices.bsp_in(gate), f"gateway/{file.file_id}"
    try:
        document = _checked(root, Source(file.name, problems, gate.rules.zones), gate, choices)
    except CaseError as error:
        faulty = xml_bids.faulty_submission(reference_of(data), bsp.name, gate, message_id, error.problems)
        return Submit(faulty, (), is_open(gate))
    submission = xml_bids.submission_of(document, bsp.name, gate, message_id)
    return Submit(submission, Receipt.of(True, problems.warnings).reasons, is_open(gate))


def _content(file: Taken) -> bytes:
    found = file.path.lstat()
    if not stat.S_ISREG(found.st_mode):
        raise file_error(file.name, "it is a link, a pipe or a device. Send the document itself.")
    if file.has_temporary_name:
        raise file_error(file.name, "it kept a temporary name, so it may not be whole. Send it again.")
    with file.path.open("rb") as opened:
        data = opened.read(elements.MAX_XML_BYTES + 1)
    if not elements.is_xml(data):
        what = "it is not XML" if data else "it is empty"
        raise file_error(file.name, f"{what}. Send each ReserveBid document as a file of its own, unzipped.")
    return data


def _checked(root: Element, source: Source, gate: GateChanged, choices: Choices) -> BidDocument:
    """Raises CaseError."""
    bsp = choices.bsp_in(gate)
    names = {**choices.zone_names, **dict.fromkeys(bsp.names, bsp.name)}
    with noting_violations(source):
        root.text("mRID")  # Or the file's name would stand for it.
        document = read_bid_document(root, source, Curves(), names)
        if (count := len(document.table.rows)) > MOST_BIDS_OF_A_BSP:
            source.refuse(
                f"a BSP may have {MOST_BIDS_OF_A_BSP:,} bids in one auction, and this has {count:,}."
            )
        else:
            xml_bids.check([document], gate, bsp.name, source.problems)
    source.problems.raise_if_any()
    return document
