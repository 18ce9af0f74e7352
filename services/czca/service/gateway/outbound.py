"""From the service's messages to files: each BSP's own, and the public ones."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from datetime import datetime, timedelta

from czca.formats.entsoe.eic import Codes
from czca.formats.entsoe.exports import MessageDocuments, is_for_every_bsp, revision_of
from czca.market.case import CaseError
from czca.market.value_checks import quoted
from czca.messages.base import Message
from czca.messages.digest import content_digest, digest_of
from czca.messages.publications import (
    AllocationPublication,
    AuctionPublication,
    AvailableCzcPublication,
    BspNotice,
    CancellationPublication,
    ProcuredBidsPublication,
    ResultPublication,
    UsePublication,
)
from czca.messages.signatures import Signature
from czca.messages.states import GateChanged
from czca.messages.submissions import Acknowledgement
from czca.service.gateway.market_view import Bsp, MarketView
from czca.service.gateway.outbox import Outbox, Outgoing
from czca.service.gateway.position import Position
from czca.service.gateway.status import Status
from czca.service.gateway.store import Store, to_ms
from czca.service.gateway.submissions import Asked, Submissions, acceptance_key
from czca.service.proofs import proof_text
from czca.streaming.client.reader import Received
from czca.streaming.runtime.log_lines import about

log = logging.getLogger(__name__)

ANSWERS = "acknowledgements", "bsp-notices"
ANNOUNCEMENTS = "publications", "gate-states", "parties"
"""The last only so that a record which cannot be read is noticed."""
PUBLICATIONS_KEPT = timedelta(days=70)
"""After delivery. Until then the use of CZC may be corrected."""

ReadNotices = Callable[[str, datetime], Iterable[Received]]
"""All of a region's, from a little before a time on."""

_PUBLIC = "public"
_BUILT_ON = AvailableCzcPublication | ResultPublication | ProcuredBidsPublication | CancellationPublication


@dataclass(frozen=True, slots=True)
class Outbound:
    """A message that has no document for want of a code holds up no other, and is met again at a restart."""

    store: Store
    outbox: Outbox
    view: MarketView
    submissions: Submissions
    codes: Codes
    status: Status
    now: Callable[[], datetime]
    read_notices: ReadNotices

    def take(self, received: Received, position: Position) -> None:
        message = received.message
        asked = self.submissions.note(message) if isinstance(message, Acknowledgement) else None
        if not position.is_due(received.appended_at) or not self.view.serves(message.region):
            return
        if isinstance(message, Acknowledgement):
            self._answer(received, message, asked, position)
        elif isinstance(message, BspNotice):
            if bsp := self._own(message.region, message.auction_id, message.bsp):
                self._tell(received, message, bsp, position)
        elif isinstance(message, _BUILT_ON | UsePublication):
            if isinstance(message, ResultPublication):
                self._take_back_lost_awards(received, message, position)
            self._publish(received, message, position)
        if is_for_every_bsp(message):
            for bsp in self.view.bsps(message.region, self.now()):
                if self._concerns(message, bsp):
                    self._tell(received, message, bsp, position)

    def forget_old(self) -> None:
        old, now_ms = "FROM publications WHERE until_ms < ?", to_ms(self.now())
        with self.store.transaction():
            self.store.run(f"DELETE FROM parts WHERE key IN (SELECT key {old})", now_ms)
            self.store.run(f"DELETE {old}", now_ms)
            self.store.run("DELETE FROM revisions WHERE until_ms < ?", now_ms)

    def _own(self, region: str, auction_id: str, name: str) -> Bsp | None:
        """It may have been renamed since it bid."""
        bsp = self.view.bsp(region, self.submissions.eic_of(region, auction_id, name) or name, self.now())
        return bsp and replace(bsp, name=name)

    def _answer(
        self, received: Received, answer: Acknowledgement, asked: Asked | None, position: Position
    ) -> None:
        if answer.sender is None or answer.document_id is None:  # An action's actor may have any name.
            return
        if asked:  # Even if its BSP has gone to another gateway since.
            bsp: Bsp | None = Bsp(asked.eic, answer.sender, ())
        else:
            bsp = self._own(answer.region, answer.auction_id or "", answer.sender)
        if bsp is None:
            return
        acceptance = acceptance_key(answer.region, answer.message_id)
        was_accepted = position.is_handled(acceptance, received.appended_at)
        if was_accepted and not answer.accepted:
            log.warning(
                "A copy of an accepted document was rejected, which changes nothing.", extra=about(answer)
            )
            return
        if answer.accepted and not was_accepted:
            position.mark(acceptance, received.appended_at)
        if asked and answer.accepted:
            answer = replace(answer, reasons=(*answer.reasons, *asked.warnings))
        self._tell(received, answer, bsp, position)

    def _tell(self, received: Received, message: Message, bsp: Bsp, position: Position) -> None:
        key = _key(received.message, bsp.eic)
        if position.is_handled(key, received.appended_at):
            return
        documents = MessageDocuments(
            replace(self.codes, parties=dict.fromkeys((bsp.name, *bsp.names), bsp.eic))
        )
        with self._or_later(message, position):
            if bsp.doubt:
                raise CaseError(bsp.doubt)
            at, revision = received.appended_at, self._revision(message, bsp.eic)
            if is_for_every_bsp(message):
                file = Outgoing(bsp.eic, documents.to_every_bsp(message, at, bsp.name, revision))
            else:
                (document,) = documents.of(message, at, revision)
                is_signed = isinstance(received.signed, Signature)
                file = Outgoing(bsp.eic, document, proof_text(received) if is_signed else None)
            with self.outbox.putting([file]):
                self._note_revision(message, bsp.eic, revision)
                if isinstance(message, Acknowledgement):
                    self.submissions.note_told(message)
                position.mark(key, received.appended_at)

    def _take_back_lost_awards(
        self, received: Received, result: ResultPublication, position: Position
    ) -> None:
        """A restored market has no notice for a BSP whose bids it lacks, though the lost one had."""
        region, auction_id = result.region, result.auction_id
        if self._revision(result, _PUBLIC) == revision_of(result):
            return
        notices = (each.message for each in self.read_notices(region, received.appended_at))
        names = {
            each.bsp for each in notices if isinstance(each, BspNotice) and each.auction_id == auction_id
        }
        notified = {bsp.eic for name in names if (bsp := self._own(region, auction_id, name))}
        for bsp in self.view.bsps(region, self.now()):
            nothing = BspNotice(
                **{field.name: getattr(result, field.name) for field in fields(AuctionPublication)},
                bsp=bsp.name,
                bids=(),
                run=result.run,
                withdrawn=True,
            )
            if bsp.eic not in notified and self._revision(nothing, bsp.eic) > revision_of(nothing):
                self._tell(replace(received, signed=None), nothing, bsp, position)

    def _publish(self, received: Received, message: AuctionPublication, position: Position) -> None:
        store, key, documents = self.store, _key(message, _PUBLIC), MessageDocuments(self.codes)
        if position.is_handled(key, received.appended_at):
            return
        auction = message.region, message.auction_id, to_ms(message.period.start)
        query = "SELECT key FROM publications WHERE (region, auction_id, start_ms) = (?, ?, ?) ORDER BY rowid"
        earlier = [each for (each,) in store.run(query, *auction)]
        for each in earlier:
            published = store.message(each)
            assert isinstance(published, AuctionPublication)
            documents.remember(published)
        with self._or_later(message, position):
            revision = self._revision(message, _PUBLIC)
            files = [Outgoing(None, each) for each in documents.of(message, received.appended_at, revision)]
            records = store.encoded(message) if isinstance(message, _BUILT_ON) and key not in earlier else []
            with self.outbox.putting(files):
                position.mark(key, received.appended_at)
                self._note_revision(message, _PUBLIC, revision)
                if records:
                    until_ms = self._kept_until_ms(message)
                    store.run("INSERT INTO publications VALUES (?, ?, ?, ?, ?)", key, *auction, until_ms)
                    store.keep(key, records)

    def _revision(self, message: Message, receiver: str) -> int:
        """A restored market may give another result the number of a run that the receiver has already."""
        if not isinstance(message, AuctionPublication):
            return 1
        given = self.store.run("SELECT revision FROM revisions WHERE key = ?", _subject(message, receiver))
        return max([revision_of(message), *(revision + 1 for (revision,) in given)])

    def _note_revision(self, message: Message, receiver: str, revision: int) -> None:
        if isinstance(message, AuctionPublication):
            row = _subject(message, receiver), revision, self._kept_until_ms(message)
            self.store.run("INSERT OR REPLACE INTO revisions VALUES (?, ?, ?)", *row)

    def _kept_until_ms(self, message: AuctionPublication) -> int:
        return to_ms(max(message.period.end, self.now()) + PUBLICATIONS_KEPT)

    def _concerns(self, message: Message, bsp: Bsp) -> bool:
        assert isinstance(message, GateChanged | CancellationPublication)
        gate = self.view.gate(message.region, message.auction_id)
        return not (gate and bsp.zones and set(bsp.zones).isdisjoint(gate.rules.zones))

    @contextmanager
    def _or_later(self, message: Message, position: Position) -> Iterator[None]:
        try:
            yield
        except CaseError as error:
            position.hold()
            self.status.note(
                f"undelivered/{error}",
                f"The message {quoted(message.message_id)} has not been delivered. {error} "
                "Then restart the gateway.",
            )


def _key(message: Message, receiver: str) -> str:
    """With the content, since a rejection and an acceptance may have one id.

    But without the times, which differ when a restored market publishes the same again.
    """
    if isinstance(message, AuctionPublication):
        message = replace(message, deadline=message.period.start, published_at=None)
    if isinstance(message, AllocationPublication):
        message = replace(message, decided_at=None)
    return content_digest((receiver, message.region, message.message_id, digest_of(message)))


def _subject(message: AuctionPublication, receiver: str) -> str:
    """The same for the messages whose documents replace each other."""
    kind: object = None
    if isinstance(message, UsePublication):
        kind = message.day
    elif isinstance(message, AvailableCzcPublication | ProcuredBidsPublication):
        kind = type(message).__name__
    return content_digest((receiver, message.region, message.auction_id, message.period.start, kind))
