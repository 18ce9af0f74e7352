"""Makes a sender's documents in an auction say what a file says, and keeps no state of its own.

The accepted revisions are known from the acknowledgements. Each names the id of its message, and the ids
that are given here hold a digest of the content.
"""

import re
import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from czca.market.rules.party_register import BSP, TSO
from czca.messages.digest import content_digest
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoInputs, TsoSubmission
from czca.service.connection import ANSWERS, Connection
from czca.service.live_auctions import LiveAuction

Document = BidSubmission | TsoSubmission
Accepted = Mapping[tuple[str, str], Acknowledgement]
"""The answer to the highest accepted revision, by sender and document id."""

_OWN_ID = re.compile(r"file/(?P<content>\w+)/(?P<batch>\w+)/\d+")
_NOTHING = "empty"
_ATTEMPTS = 3


@dataclass(frozen=True, slots=True)
class Step:
    document: Document
    repeat: bool = False
    """The service holds just this already."""


@dataclass(frozen=True, slots=True)
class Revised:
    answers: tuple[tuple[Step, Acknowledgement], ...]
    left_standing: tuple[str, ...]
    """Senders that were in the file when it was last sent, and are not in it now."""


class Contended(Exception):
    """Someone else keeps revising the same documents."""


def revise(
    client: Connection,
    auction: LiveAuction,
    name: str,
    wanted: Sequence[Document],
    timeout_s: float,
    also: Collection[str] = (),
) -> Revised:
    """`wanted` has a document for each sender. Their ids and revisions are settled here.

    `also` are other ids under which the same bids may have been sent. Those documents are withdrawn.
    """
    senders = {sender_of(document) for document in wanted}
    history = _answers(client, auction, name, also, senders)
    left_standing = _left_standing(_highest(history), senders)
    for _ in range(_ATTEMPTS):
        batch = uuid.uuid4().hex[:16]
        steps = [_step(name, document, f"{batch}/{n}", history) for n, document in enumerate(wanted)]
        answers = client.send_all((step.document for step in steps), timeout_s=timeout_s)
        known, history = (
            {*history, *_as_named(client, auction, answers, senders)},
            _answers(client, auction, name, also, senders),
        )
        # An earlier sending may have been waiting for the service, and then has overtaken this plan.
        if all(each in known for each in history if each.accepted and each.sender in senders):
            return Revised(tuple(zip(steps, answers, strict=True)), left_standing)
    raise Contended(f"Someone else is revising {name} at the same time. Agree who sends it, and send again.")


def corrected_document(client: Connection, auction: LiveAuction, tso: str, name: str) -> str:
    """A corrected file often has a new name. It then replaces the TSO's only document of its kind."""
    kind = name.partition("/")[0] + "/"
    own = [
        document_id for sender, document_id in _highest(answers_in(client, auction, {tso})) if sender == tso
    ]
    alike = [document_id for document_id in own if document_id.startswith(kind)]
    return alike[0] if name not in alike and len(alike) == 1 else name


def sender_of(document: Document) -> str:
    return document.bsp if isinstance(document, BidSubmission) else document.tso


def is_empty(document: Document) -> bool:
    return document == _emptied(document)


def answers_in(
    client: Connection, auction: LiveAuction, senders: Collection[str] = ()
) -> list[Acknowledgement]:
    """Those to one of `senders` name it as it stands there, though it may have other names too."""
    gate = auction.gate
    answers = [
        answer
        for received in client.read(ANSWERS, region=gate.region, since=auction.since)
        if isinstance(answer := received.message, Acknowledgement) and answer.auction_id == gate.auction_id
    ]
    return _as_named(client, auction, answers, senders)


def _as_named(
    client: Connection, auction: LiveAuction, answers: Sequence[Acknowledgement], senders: Collection[str]
) -> list[Acknowledgement]:
    register = client.parties(auction.gate.region)
    parties = ((sender, register.find(BSP, sender) or register.find(TSO, sender)) for sender in senders)
    given = {name: sender for sender, party in parties if party for name in party.names}
    return [replace(each, sender=given[each.sender]) if each.sender in given else each for each in answers]


def _step(name: str, document: Document, number: str, history: Sequence[Acknowledgement]) -> Step:
    history = [each for each in history if each.sender == sender_of(document)]
    held = {document_id: answer for (_, document_id), answer in _highest(history).items()}
    if isinstance(document, BidSubmission):
        # Version 0.1.0 sent a long file as the documents NAME, NAME#2 and so on.
        document = replace(document, withdraws=tuple(sorted(held.keys() - {name})))
    content, last = _content(document), held.get(name)
    revision = (last and last.revision) or 0
    repeat = last is not None and _id_part(last, "content") == content
    if not repeat:
        # Under a rejected number the same content would get the same answer, though its cause may be gone.
        rejected = {each.revision for each in history if not each.accepted and each.document_id == name}
        revision = next(n for n in count(revision + 1) if n not in rejected)
    message_id = f"file/{content}/{number}"
    return Step(replace(document, message_id=message_id, document_id=name, revision=revision), repeat)


def _emptied(document: Document) -> Document:
    if isinstance(document, BidSubmission):
        return replace(document, bids=(), unit_offers=())
    return replace(document, inputs=TsoInputs())


def _content(document: Document) -> str:
    if isinstance(document, BidSubmission) and document.withdraws:
        return content_digest((document.bids, document.unit_offers, document.withdraws))
    if is_empty(document):
        return _NOTHING
    rows = (document.bids, document.unit_offers) if isinstance(document, BidSubmission) else document.inputs
    return content_digest((rows, "correction") if getattr(document, "correction", False) else rows)


def _answers(
    client: Connection, auction: LiveAuction, name: str, also: Collection[str], senders: Collection[str]
) -> list[Acknowledgement]:
    part_of_it = re.compile("|".join([re.escape(name) + r"(#\d+)?", *map(re.escape, also)]))
    return [
        each for each in answers_in(client, auction, senders) if part_of_it.fullmatch(each.document_id or "")
    ]


def _highest(answers: Sequence[Acknowledgement]) -> Accepted:
    in_order = sorted((each for each in answers if each.accepted), key=lambda each: each.revision or 0)
    return {(answer.sender or "", answer.document_id or ""): answer for answer in in_order}


def _left_standing(accepted: Accepted, senders: set[str]) -> tuple[str, ...]:
    """Two BSPs may each call their file bids.csv, so one that is absent from a file is never withdrawn."""
    batches = {_id_part(answer, "batch") for key, answer in accepted.items() if key[0] in senders} - {None}
    together = {
        sender
        for (sender, _), answer in accepted.items()
        if _id_part(answer, "batch") in batches and _id_part(answer, "content") != _NOTHING
    }
    return tuple(sorted(together - senders))


def _id_part(answer: Acknowledgement, part: str) -> str | None:
    own = _OWN_ID.fullmatch(answer.caused_by or "")
    return own[part] if own else None
