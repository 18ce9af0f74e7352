"""Takes a BSP's submission whole, or not at all. It looks at no other BSP's bids."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from czca.market.columns import columns_of, concatenated
from czca.market.inputs.bid_updates import BidSet, UnclearUpdate, remarks, series_id, superseded
from czca.market.inputs.bids import Bid
from czca.market.inputs.checks import bid_violations
from czca.market.inputs.conversion import convert
from czca.market.value_checks import quoted, text_violation
from czca.messages.submissions import BidSubmission
from czca.processor_contract import Context
from czca.processors.answers import Refusal, check_names, last_part, refuse_any, row_key
from czca.processors.intake import admission
from czca.processors.intake.admission import check_revision, open_gate_of
from czca.processors.intake.tables import BID_DOCUMENTS, OFFERED, BidDocument, Gate

_XML_FILE = re.compile(r"\.(xml|zip)(#\d+)?$", re.IGNORECASE)


def take(context: Context, submission: BidSubmission) -> Sequence[str]:
    """Returns what could not be converted, and what became of the bids in other documents."""
    refuse_any(submission.faults)
    check_names(bsp=submission.bsp, document_id=submission.document_id)
    gate = open_gate_of(context, submission.auction_id)
    admission.check_listed(gate, submission.bsp)
    documents = context.table(BID_DOCUMENTS)
    scope = row_key(submission.auction_id, submission.bsp)
    key = scope + row_key(submission.document_id)
    previous = documents.get(key, BidDocument(0, ()))
    if columns_of(submission, "bids") or submission.unit_offers:
        admission.check_submissions(context, submission)
    check_revision(submission.revision, previous.revision)

    bids, reports = _standard_bids(submission, gate)
    admission.check_not_awarded(context, submission, bids)
    units = tuple(sorted({offer.unit for offer in submission.unit_offers}))
    document = BidDocument(submission.revision, bids, units, submission.header)
    changed, effects = _other_documents(documents, submission, bids, previous)
    _check_names_are_free(context, scope, key, document, changed)
    old = _bids_in([previous, *(documents[other] for other in changed)])
    new = _bids_in([document, *changed.values()])
    if len(new) >= len(old):  # A BSP can always withdraw.
        admission.check_submissions(context, submission)
    admission.check_bids(context, submission, len(new) - len(old))
    offered = admission.offered_with(context, gate, submission, old, new)

    admission.count(context, submission, bids=len(new) - len(old))
    context.table(OFFERED).update(offered)
    documents.update(changed)  # First, since they give up names that the new one takes.
    documents[key] = document
    return [*effects, *reports]


def _bids_in(documents: Sequence[BidDocument]) -> Sequence[Bid]:
    return concatenated(Bid, (columns_of(document, "bids") for document in documents))


def _other_documents(
    documents: Mapping[str, BidDocument],
    submission: BidSubmission,
    bids: Sequence[Bid],
    previous: BidDocument,
) -> tuple[dict[str, BidDocument], list[str]]:
    """The BSP's other documents that the submission changes, by their keys, and remarks on that."""
    scope = row_key(submission.auction_id, submission.bsp)
    own = scope + row_key(submission.document_id)
    withdrawn = sorted({scope + row_key(name) for name in submission.withdraws} - {own})
    changed = {key: BidDocument(documents[key].revision, ()) for key in withdrawn if key in documents}
    if submission.header is None:
        return changed, []
    others = [
        BidSet(last_part(key)[1], documents[key].bids, documents[key].header)
        for key in documents
        if key.startswith(scope) and key != own and key not in changed
    ]
    # Its mRID is not known, so it may be an earlier revision of this document.
    by_name = [each.name for each in others if each.bids and not each.header and _XML_FILE.search(each.name)]
    if by_name and submission.revision > 1 and not previous.revision:
        raise Refusal(
            f"An earlier revision may stand as {by_name[0]!r}, which was sent under its file's name. "
            f"Replace or withdraw that one: `czca send bids FILE --document {by_name[0]}`."
        )
    new = BidSet(submission.document_id, tuple(bids), submission.header)
    try:
        losses = list(superseded(new, others))
    except UnclearUpdate as error:
        raise Refusal(f"{error} To have it judged again, give it a higher revision.") from None
    for other, kept in losses:
        key = scope + row_key(other.name)
        changed[key] = replace(documents[key], bids=kept)
    beside = [
        f"The bids of {name!r} stand beside it. If it replaces them, withdraw that one." for name in by_name
    ]
    return changed, [*remarks(new, losses, previous.bids), *beside]


def _check_names_are_free(
    context: Context, scope: str, key: str, document: BidDocument, changed: Mapping[str, BidDocument]
) -> None:
    in_use, still_held = context.aliases(BID_DOCUMENTS), {k: other.names() for k, other in changed.items()}
    holders = ((name, in_use.get(scope + name, key)) for name in sorted(document.names()))
    refuse_any(
        f"The {name} is already in your document {last_part(holder)[1]!r}. "
        "Ids are unique, and a group or a unit stands in one document. To change it, send all of it again."
        for name, holder in holders
        if holder != key and (holder not in still_held or name in still_held[holder])
    )


def _standard_bids(submission: BidSubmission, gate: Gate) -> tuple[Sequence[Bid], Sequence[str]]:
    admission.check_size(submission)
    refuse_any(_name_violations(submission))
    converted, reports = convert(submission.unit_offers)
    bids = concatenated(Bid, [columns_of(submission, "bids"), converted])
    refuse_any(
        f"Bid {quoted(bids[violation.index].bid_id)}, {violation.field}: {violation.reason}"
        for violation in bid_violations(bids, gate.rules, gate.period)
    )
    return bids, reports


def _name_violations(submission: BidSubmission) -> Iterator[str]:
    foreign = f"bsp: it must be the document's own, {submission.bsp!r}."
    if header := submission.header:
        named = {series.series_id for series in header.series}
        for name in (header.domain, *sorted(named), *(series.multipart for series in header.series)):
            if name is not None and (violation := text_violation(name)):
                yield f"header: {violation}"
        for bid in submission.bids:
            if bid.bid_id not in named and series_id(bid) not in named:
                yield f"Bid {quoted(bid.bid_id)}: the header must name its series."
        if submission.unit_offers:
            yield "unit_offers: an ENTSO-E document has none. Send them without a header."
    bids = columns_of(submission, "bids")
    for row in bids.column("bsp").where(submission.bsp.__ne__).nonzero()[0]:
        yield f"Bid {quoted(bids[row].bid_id)}, {foreign}"
    for offer in submission.unit_offers:
        if violation := text_violation(offer.unit):
            yield f"unit: {violation}"
        if offer.bsp != submission.bsp:
            yield f"Unit {quoted(offer.unit)}, {foreign}"
