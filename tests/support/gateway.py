"""Sends files to an intake in memory, as `czca send` does to a live one."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from itertools import count

from czca.formats.tables.reader import Table
from czca.messages.auctions import OrderBookClosed
from czca.messages.states import GateChanged, GateState
from czca.messages.submissions import Acknowledgement
from czca.processors.intake import INTAKE
from czca.service.connection import Connection
from czca.service.live_auctions import LiveAuction
from czca.service.sending import xml_bids
from czca.service.sending.file_messages import bid_submissions
from czca.service.sending.revisions import revise
from czca.streaming.client.reader import Received
from tests.support.market_day import PERIOD, REGION, RULES, closing, opening
from tests.support.memory import MemoryHost

GATE = GateChanged(
    message_id="g", region=REGION, auction_id="a", rules=RULES, period=PERIOD, state=GateState.OPEN
)
LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)


NUMBERS = count()


@cache
def shared_host():
    return MemoryHost(INTAKE)


class Gateway:
    """A client of an intake in memory. While that is down, what is sent waits."""

    def __init__(self, rules=RULES, period=PERIOD):
        self.host, self.waiting, self.down = shared_host(), [], False
        self.host.log.clear()
        self.gate = replace(GATE, auction_id=f"a{next(NUMBERS)}", rules=rules, period=period)
        self.host.send(opening(self.gate.auction_id, rules, period))
        self.auction = LiveAuction(self.gate, LONG_AGO)

    def send_all(self, messages, timeout_s):
        if self.down:
            self.waiting += messages
            raise TimeoutError
        self.host.send(*self.waiting)
        self.waiting = []
        return [answer for answer in self.host.send(*messages) if isinstance(answer, Acknowledgement)]

    def read(self, topic, **_):
        return [Received(topic, message, LONG_AGO) for message in self.host.messages(topic)]

    parties = Connection.parties

    def send_file(self, *bids, sender=None, name="bids.csv", also=()):
        table = Table("bids.csv", bids, range(2, len(bids) + 2), complete=True)
        wanted = bid_submissions(table, "bids", self.gate, sender)
        return revise(self, self.auction, name, wanted, 1, also)

    def send_xml(self, path, sender=None):
        """The answers."""
        read, _ = xml_bids.checked_documents(path, self.gate, sender)
        return [answer for _, answer in xml_bids.submit(self, self.auction, read, 1)]

    def order_book(self):
        self.host.send(closing(self.gate.auction_id))
        return set(self.host.messages(OrderBookClosed)[0].book.bids)
