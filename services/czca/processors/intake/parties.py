"""What the party register means for an auction's documents."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from czca.market.columns import Columns, columns_of, replaced
from czca.market.inputs.bids import Bid
from czca.market.rules.party_register import BSP, TSO, Party, PartyRegister
from czca.market.value_checks import quoted
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.digest import content_digest
from czca.messages.gates import GateClosed
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission
from czca.processor_contract import Context
from czca.processors.answers import Refusal, last_part, row_key
from czca.processors.identity.quotas import MOST_ROWS, rows_in
from czca.processors.identity.tables import register_in
from czca.processors.intake.tables import (
    BID_DOCUMENTS,
    GATES,
    TALLIES,
    TSO_DOCUMENTS,
    BidDocument,
    Gate,
    Tally,
    TsoDocuments,
)

Sent = TypeVar("Sent", bound=Message)

MOST_DOCUMENTS_OF_A_TSO = 1000


def as_filed(context: Context, message: Sent) -> Sent:
    """A submission under the one name that its sender has in the auction, whichever of its names it gives."""
    register = register_in(context)
    gate = context.table(GATES).get(getattr(message, "auction_id", ""))
    if gate and isinstance(message, BidSubmission) and (bsp := register.find(BSP, message.bsp)):
        return _bids_of(
            message, bsp, _bsp_name(context, gate, message, bsp), _connecting_tso(register, bsp, gate)
        )
    if gate and isinstance(message, TsoSubmission) and (tso := register.find(TSO, message.tso)):
        return replace(message, tso=_tso_name(context, gate, message, tso))
    return message


def _bsp_name(context: Context, gate: Gate, submission: BidSubmission, bsp: Party) -> str:
    """One that it used before it was registered stays, or a revision would stand beside what it replaces."""
    listed = {row.bsp for row in gate.register.prequalified} if gate.register else set()

    def claim(name: str) -> tuple[bool, ...]:
        tally = context.table(TALLIES).get(row_key(submission.auction_id, name), Tally())
        return (
            tally.bids > 0 and name == submission.bsp,
            tally.bids > 0,
            name in listed,
            tally.submissions > 0,
        )

    return max(bsp.names, key=claim)


def _tso_name(context: Context, gate: Gate, submission: TsoSubmission, tso: Party) -> str:
    stored = context.table(TSO_DOCUMENTS).get(row_key(submission.auction_id), TsoDocuments())
    used = {each.tso for each in (*stored.documents, *(c.document for c in stored.corrections))}
    listed = {each.name for each in gate.rules.parties.tsos}
    return max(
        tso.names, key=lambda name: (name in used and name == submission.tso, name in used, name in listed)
    )


def _connecting_tso(register: PartyRegister, bsp: Party, gate: Gate) -> dict[str, str]:
    """By the zones that it shares with others, and under its name in the rule book."""
    if not (tso := register.find(TSO, bsp.tso or "")):
        return {}
    listed = gate.rules.parties.tsos
    return {
        zone: own.name
        for own in listed
        if own.name in tso.names
        for zone in own.zones
        if sum(zone in each.zones for each in listed) > 1
    }


def _bids_of(submission: Sent, bsp: Party, name: str, tso_by_zone: dict[str, str]) -> Sent:
    """By column, since nearly every ENTSO-E document names its BSP by EIC."""
    assert isinstance(submission, BidSubmission)
    bids, offers = columns_of(submission, "bids"), submission.unit_offers
    if not tso_by_zone and {submission.bsp, *bids.column("bsp").values, *(o.bsp for o in offers)} == {name}:
        return submission

    def own(given: str) -> str:
        return name if given in bsp.names else given

    columns = {field: bids.column(field) for field in bids.names}
    columns["bsp"] = columns["bsp"].map(own)
    if tso_by_zone and bids:
        columns["tso"] = bids.together("zone", "tso").map(lambda given: given[1] or tso_by_zone.get(given[0]))
    offers = tuple(replace(o, bsp=own(o.bsp), tso=o.tso or tso_by_zone.get(o.zone)) for o in offers)
    return replaced(submission, bsp=name, bids=Columns(Bid, columns), unit_offers=offers)


def check_connecting_tso(context: Context, submission: BidSubmission) -> None:
    """Of a filed submission. In a shared zone, the register says who pays a BSP that it knows."""
    register, gate = register_in(context), context.table(GATES).get(submission.auction_id)
    if not (
        gate and (shared := gate.rules.parties.shared_zones) and (bsp := register.find(BSP, submission.bsp))
    ):
        return
    registered = _connecting_tso(register, bsp, gate)
    stated = {(bid.zone, bid.tso) for bid in submission.bids} | {
        (o.zone, o.tso) for o in submission.unit_offers
    }
    for zone, tso in sorted((each for each in stated if each[0] in shared), key=str):
        if tso is None:
            raise Refusal(
                f"tso: several TSOs share {zone}, and the party register gives none of them for "
                f"{quoted(bsp.name)}. Ask the market's operator to add it."
            )
        if tso != registered.get(zone, tso):
            raise Refusal(
                f"tso: in {zone} your TSO is {quoted(registered[zone])}. Correct it, or leave it out."
            )


def suspended_in(context: Context, document_keys: Iterable[str]) -> list[str]:
    return sorted({_bsp_of(key) for key in document_keys if is_suspended(context, key)})


def check_tso_limits(context: Context, submission: TsoSubmission) -> None:
    """On all that a TSO has in one auction. It can always withdraw."""
    if not (register_in(context).version and (rows := rows_in(submission.inputs))):
        return
    stored = context.table(TSO_DOCUMENTS).get(row_key(submission.auction_id), TsoDocuments())
    others = [
        d for d in stored.documents if d.tso == submission.tso and d.document_id != submission.document_id
    ]
    if len(others) >= MOST_DOCUMENTS_OF_A_TSO:
        raise Refusal(
            f"A TSO may have {MOST_DOCUMENTS_OF_A_TSO:,} documents in one auction. Revise one of them."
        )
    if rows + sum(rows_in(each.inputs) for each in others) > MOST_ROWS:
        raise Refusal(f"A TSO may have {MOST_ROWS:,} rows in one auction. Withdraw some first.")


def is_suspended(context: Context, document_key: str) -> bool:
    """The BSP of a row of the bid documents."""
    bsp = register_in(context).find(BSP, _bsp_of(document_key))
    return bsp is not None and bsp.suspended


def leave_out_suspended(context: Context, closure: GateClosed) -> Iterator[Message]:
    """Only at the closure, so that a BSP which is reinstated before it loses nothing."""
    documents, prefix, counts = context.table(BID_DOCUMENTS), row_key(closure.auction_id), dict[str, int]()
    for key in [key for key in documents if key.startswith(prefix) and is_suspended(context, key)]:
        document, bsp = documents[key], _bsp_of(key)
        if count := len(columns_of(document, "bids")):
            documents[key], counts[bsp] = BidDocument(document.revision, ()), counts.get(bsp, 0) + count
            yield Acknowledgement(
                **closure.leads_to(f"suspended/{content_digest(key)}"),
                accepted=False,
                reasons=(f"{quoted(bsp)} was suspended when the gate closed, so these bids are left out.",),
                auction_id=closure.auction_id,
                sender=bsp,
                document_id=last_part(key)[1],
                revision=document.revision,
            )
    if counts:
        listed = ", ".join(f"{count:,} of {bsp}" for bsp, count in counts.items())[:1000]
        name, text = (
            f"{closure.auction_id}/alert/bids_left_out",
            f"Bids of suspended BSPs are left out: {listed}.",
        )
        yield Alert.of(closure, name, "bids_left_out", text, closure.auction_id)


def _bsp_of(document_key: str) -> str:
    return last_part(last_part(document_key)[0])[1]
