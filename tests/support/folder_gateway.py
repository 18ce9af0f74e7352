"""The XML gateway on real folders, with the service in memory, and the endpoint that serves its folders.

The parties are synthetic. The auction is case 01-exchange: DK2 needs 300 MW and SE4 200 from 10:00 to 11:00.
"""

import functools
from collections import defaultdict
from concurrent.futures import Future
from dataclasses import replace
from datetime import timedelta
from string import ascii_uppercase, digits

from lxml import etree

from czca.formats.entsoe.eic import Codes
from czca.market.eic import is_eic
from czca.messages.auctions import OrderBookClosed
from czca.processors.registry import PROCESSORS
from czca.service.gateway import market_view, outbound, reading
from czca.service.gateway.folders import Folders
from czca.service.gateway.inbound import Readers
from czca.service.gateway.session import Session, Setup
from czca.service.gateway.status import Status
from czca.service.gateway.store import Store
from czca.streaming.client.reader import Received
from tests.support.delivery import auction, exchange
from tests.support.entsoe import bid_document, bid_series, offer
from tests.support.memory import CATALOGUE, MemoryHost
from tests.support.repairs import EVE

XSD = {
    "Acknowledgement_MarketDocument": "iec62325-451-1-acknowledgement_v8_1.xsd",
    "Balancing_MarketDocument": "iec62325-451-6-balancing_v4_1.xsd",
    "ReserveAllocationResult_MarketDocument": "iec62325-451-7-reserveallocationresult_v6_4.xsd",
    "ReserveBid_MarketDocument": "iec62325-451-7-reservebiddocument_v7_4.xsd",
}


def synthetic_eic(number):
    return next(code for last in digits + ascii_uppercase if is_eic(code := f"99XSYNTHETIC{number:03}{last}"))


HYDRO, GAS, STRANGER = map(synthetic_eic, (10, 11, 12))
CODES = Codes(*map(synthetic_eic, (1, 2, 3)), {"Hydro": HYDRO})
"""Gas is known by its code alone."""
CODES_TOML = (
    f'sender = "{CODES.sender}"\nreceiver = "{CODES.receiver}"\narea = "{CODES.area}"\n'
    f'[parties]\nHydro = "{HYDRO}"\n'
)
CASE = replace(exchange(), bids=())


def bids(eic, mw=100, price=5, name="b", auction_id="synthetic", zone=None, **header):
    """Hydro's are in SE4, and all others in DK2."""
    zone = zone or ("SE4" if eic == HYDRO else "DK2")
    series = bid_series(name, offer(mw, price), zone=zone)
    series = series.replace("<auction.mRID>synthetic<", f"<auction.mRID>{auction_id}<")
    return bid_document(series, **{"bsp": eic, "domain": zone, "mrid": f"doc-{name}"} | header)


@functools.cache
def _schema(folder, name):
    return etree.XMLSchema(file=folder / "samples/xsd" / XSD[name])


def assert_valid(reference_data, root):
    _schema(reference_data, etree.QName(root).localname).assertValid(root)


def texts(node, path):
    return [found.text for found in node.findall("/".join(f"{{*}}{name}" for name in path.split("/")))]


class File:
    def __init__(self, path):
        self.name, self.text = path.name, path.read_text()
        self.kind, self.root = path.name.split("_")[1], etree.fromstring(self.text.encode())

    def __getitem__(self, path):
        return texts(self.root, path)

    @property
    def reasons(self):
        return " ".join(self["Reason/text"])

    @property
    def verdict(self):
        """Of an acknowledgement: the document, and whether it is accepted."""
        return "".join(self["received_MarketDocument.mRID"]), self["Reason/code"][0] == "A01"


class Endpoint:
    """It takes the files away, as a real one does."""

    def __init__(self, root):
        self.places, self._files, self._count = Folders(root), defaultdict(list), 0

    def put(self, eic, content, name=None):
        self._count += 1
        path = self.places.inbox / eic / (name or f"{self._count}.xml")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def collect(self):
        for path in sorted([*self.places.outbox.glob("*/*"), *self.places.publications.glob("*")]):
            self._files[path.parent.name].append(File(path))
            path.unlink()
        return self._files

    def files(self, receiver, kind=None):
        """All that an EIC, or `publications`, has ever got."""
        return [file for file in self.collect().get(receiver, []) if kind in (None, file.kind)]

    def verdicts(self, eic):
        return [file.verdict for file in self.files(eic, "acknowledgement")]


class Market:
    """While its workers are absent, what is sent waits."""

    def __init__(self, case=CASE):
        self.host = MemoryHost(*PROCESSORS.values(), now=EVE.now - timedelta(hours=1))
        self.log, self.waiting, self.has_workers = [], [], True
        *before_the_gate, self.closing = auction(case)
        self.send(EVE, *before_the_gate)

    def send(self, *messages, signed=None):
        times = []
        for message in messages:
            times.append(self.host.now)
            self.waiting.append((message, signed))
            while self.has_workers and self.waiting:
                (next_one, signature), known, at = self.waiting.pop(0), len(self.host.log), self.host.now
                self.host.send(next_one, signed=signature)
                for each in self.host.log[known:]:
                    self.append(each, at)
        return times

    def append(self, message, at=None):
        self.log.append(Received(CATALOGUE.topic_of(type(message)).name, message, at or self.host.now))

    def wait(self, **length):
        self.host.now += timedelta(**length)

    def archive(self):
        """Gives what restores it. The clock goes on."""
        host, log = self.host.fork(), list(self.log)

        def restore():
            host.now, self.host, self.log = self.host.now, host, log

        return restore

    def close(self):
        """The order book's volumes, by BSP and bid."""
        self.send(self.closing)
        book = self.host.messages(OrderBookClosed)[-1].book
        return {(bid.bsp, bid.bid_id): bid.volume_mw for bid in book.bids}


class FolderGateway:
    """What `czca gateway` does, in one thread."""

    def __init__(self, root, market):
        self.market, self.endpoint, self._store = market, Endpoint(root), None
        self.setup = Setup(Folders(root), CODES, now=lambda: market.host.now)
        self.send = lambda messages: market.send(*messages)
        self.read = reading.read
        self.start_work = _at_once
        (root / "inbox" / GAS).mkdir(parents=True)

    def start(self, **changes):
        self.stop()
        self.setup, self.status = replace(self.setup, **changes), Status()
        self.setup.places.create()
        self._store = Store(self.setup.places.state / "gateway.sqlite", "czca")
        readers = Readers(
            lambda work: self.start_work(work), lambda *given: self.read(*given), self._catch_up
        )
        self.session = session = Session(
            self.setup, self._store, self.status, readers, self.send, lambda *_: self.market.log
        )
        self._seen, self._starts = 0, (session.answers_from, session.announcements.reached)
        self.follow()
        return self

    def stop(self):
        if self._store:
            self._store.close()

    def rows(self, table):
        return self._store.run(f"SELECT count(*) FROM {table}")[0][0]

    def follow(self):
        session, new = self.session, self.market.log[self._seen :]
        self._seen = len(self.market.log)
        self._catch_up(new)
        streams = (outbound.ANSWERS, session.answers), (outbound.ANNOUNCEMENTS, session.announcements)
        for (topics, position), start in zip(streams, self._starts, strict=True):
            for received in new:
                if received.topic in topics and received.appended_at >= start:
                    session.outbound.take(received, position)
            position.at_the_end()

    def run(self, turns=4):
        """Returns what is wrong."""
        for _ in range(turns):
            self.follow()
            self.session.turn()
        self.follow()
        return " ".join(self.status.why_not_ready())

    def answer(self, eic, content, name=None):
        """The one acknowledgement of a file."""
        before = len(self.endpoint.files(eic, "acknowledgement"))
        self.endpoint.put(eic, content, name)
        self.run()
        self.market.wait(seconds=61)
        self.run()
        (answer,) = self.endpoint.files(eic, "acknowledgement")[before:]
        return answer

    def _catch_up(self, log=None):
        for received in self.market.log if log is None else log:
            if received.topic in market_view.TOPICS:
                self.session.view.take(received)


def _at_once(work):
    outcome = Future()
    try:
        outcome.set_result(work())
    except OSError as error:
        outcome.set_exception(error)
    return outcome
