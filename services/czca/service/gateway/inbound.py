"""From the inboxes to stored submissions. A BSP's files are read in turn, beside those of other BSPs."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from czca.formats.entsoe.bid_documents import reference_of
from czca.formats.entsoe.eic import Codes
from czca.formats.entsoe.exports import MessageDocuments
from czca.market.eic import is_eic
from czca.market.value_checks import MAX_TEXT_LENGTH, quoted
from czca.messages.receipts import Receipt
from czca.messages.submissions import Acknowledgement
from czca.service.gateway import folders
from czca.service.gateway.folders import Folders
from czca.service.gateway.inbox import Inbox, Taken, head_of, visible
from czca.service.gateway.market_view import Bsp, MarketView
from czca.service.gateway.outbox import Outbox, Outgoing
from czca.service.gateway.reading import Acknowledged, Choices, Outcome, Reject, Submit
from czca.service.gateway.status import Status
from czca.service.gateway.store import Store, to_ms
from czca.service.gateway.submissions import Submissions
from czca.streaming.avro.errors import Unencodable
from czca.streaming.runtime.log_lines import about

log = logging.getLogger(__name__)

READING_DUE = timedelta(minutes=3)
_RETRY = timedelta(seconds=5)
_REJECTIONS = "rejections"


@dataclass(frozen=True, slots=True)
class Readers:
    """How files get read."""

    start: Callable[[Callable[[], Outcome]], Future[Outcome]]
    """Begins the work, and does not wait for it."""
    read: Callable[[Taken, Choices], Outcome]
    catch_up: Callable[[], None]
    """Gives the view all that the market holds now."""


@dataclass(slots=True)
class Inbound:
    """For one thread."""

    places: Folders
    store: Store
    outbox: Outbox
    view: MarketView
    submissions: Submissions
    codes: Codes
    status: Status
    now: Callable[[], datetime]
    readers: Readers
    _inbox: Inbox = field(init=False)
    _reading: dict[str, tuple[Taken, Future[Outcome]]] = field(default_factory=dict)
    _failed: dict[str, tuple[datetime, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._inbox = Inbox(self.places)

    def turn(self) -> None:
        """Does what needs no waiting."""
        now, troubles, own = self.now(), dict[str, str](), self._own()
        for path in visible(self.places.inbox):
            if not (is_eic(path.name) and path.is_dir()):
                troubles[path.name] = f"{path} is not read. Put a BSP's files in a folder named by its EIC."
        for eic in sorted({*own, *self.view.with_folders(), *(p.name for p in visible(self.places.taken))}):
            try:
                if trouble := self._serve(eic, own.get(eic), now):
                    troubles[eic] = trouble
            except OSError as error:
                troubles[eic] = f"The files of {eic} wait: {error}."
        self.status.note_all("inbox", troubles)

    def forget_old(self) -> None:
        now = self.now()
        self._inbox.forget_old(now)
        if not any(visible(folder) for folder in visible(self.places.taken)):
            self.store.run("DELETE FROM handled WHERE position = ?", _REJECTIONS)

    def _own(self) -> dict[str, dict[str, Bsp]]:
        """By EIC and region."""
        with_folders, regions, now = self.view.with_folders(), self.view.regions(), self.now()
        own: dict[str, dict[str, Bsp]] = {} if regions else {eic: {} for eic in with_folders}
        for region in regions:
            for bsp in self.view.bsps(region, now, with_folders):
                if bsp.eic:
                    own.setdefault(bsp.eic, {})[region] = bsp
        return own

    def _serve(self, eic: str, bsps: dict[str, Bsp] | None, now: datetime) -> str | None:
        """Returns what is wrong."""
        if bsps is None:
            if visible(self.places.inbox / eic) or self._inbox.taken(eic):
                return f"The files of {eic} wait, since no party register lists it among this gateway's BSPs."
            return None
        folders.make(self.places.inbox / eic)
        troubles = self._inbox.take_finished(eic, now)
        troubles += sorted({bsp.doubt for bsp in bsps.values() if bsp.doubt})
        if eic in self._reading and self._reading[eic][1].done():
            self._finish(*self._reading.pop(eic), now)
        waiting = self._inbox.taken(eic)
        failed_at, failure = self._failed.get(eic, (now - _RETRY, ""))
        if waiting and eic not in self._reading and now - failed_at >= _RETRY:
            self._begin(waiting[0])
        if failure:
            troubles.append(failure)
        elif waiting and now - waiting[0].at > READING_DUE:
            troubles.append(
                f"{len(waiting):,} files of {eic} are still to be read, such as {waiting[0].path}."
            )
        folders.make(self.places.outbox / eic)
        return " ".join(troubles[:5]) or None

    def _begin(self, file: Taken) -> None:
        if self.submissions.has(file) or self.store.run("SELECT 1 FROM handled WHERE key = ?", file.file_id):
            self._inbox.put_away(file)  # The gateway stopped just before this step.
            return
        earlier = self.submissions.auctions_of(file.eic, reference_of(head_of(file.path)).document_id)
        zone_names = {code: name for name, code in self.codes.zones.items()}
        known = Choices((), {}, zone_names, earlier, self.submissions.names_of(file.eic))
        self._reading[file.eic] = file, self.readers.start(lambda: self._read(file, known))

    def _read(self, file: Taken, known: Choices) -> Outcome:
        """In any thread. It changes nothing but the view."""
        choices = self._with_gates(file.eic, known)
        match outcome := self.readers.read(file, choices):
            case Reject(found_no_auction=True) | Submit(gate_is_open=False):
                self.readers.catch_up()  # Its gate may have opened a moment ago.
                if (fresh := self._with_gates(file.eic, known)) != choices:
                    return self.readers.read(file, fresh)
        return outcome

    def _with_gates(self, eic: str, known: Choices) -> Choices:
        bsps = self._own().get(eic, {})
        gates = [gate for region in bsps for gate in self.view.gates(region)]
        return replace(known, gates=gates, bsps=bsps)

    def _finish(self, file: Taken, reading: Future[Outcome], now: datetime) -> None:
        try:
            outcome = reading.result()
        except OSError as error:
            self._failed[file.eic] = now, f"The files of {file.eic} wait: {error}."
            return
        self._failed.pop(file.eic, None)
        match outcome:
            case Submit():
                try:
                    self.submissions.add(file, outcome, now)
                except Unencodable as error:
                    self._reject(file, Reject([f"{file.name}: {error}"]), now)
                else:
                    log.info("Read %s of %s.", file.name, file.eic, extra=about(outcome.submission))
            case Reject():
                self._reject(file, outcome, now)
            case Acknowledged(accepted=False):
                log.error("%s has rejected our document %s.", file.eic, quoted(outcome.document_id))
        self._inbox.put_away(file)

    def _reject(self, file: Taken, rejection: Reject, now: datetime) -> None:
        reference = reference_of(head_of(file.path))
        answer = Acknowledgement(
            message_id=f"gateway/{file.file_id}",
            region="",
            accepted=False,
            reasons=Receipt.of(False, rejection.reasons).reasons,
            sender=file.eic,
            document_id=reference.document_id[:MAX_TEXT_LENGTH],
            revision=reference.revision,
        )
        (document,) = MessageDocuments(replace(self.codes, parties={})).of(answer, now)
        with self.outbox.putting([Outgoing(file.eic, document)]):
            self.store.run("INSERT INTO handled VALUES (?, ?, ?)", file.file_id, _REJECTIONS, to_ms(now))
        log.warning("Rejected %s of %s.", file.name, file.eic)  # The reasons may quote a bid.
