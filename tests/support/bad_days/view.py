"""What a reader of the topics knows. It uses none of the service's own rules."""

from collections import Counter, defaultdict
from datetime import timedelta

from czca.messages.auctions import Alert, AlertChanged, AuctionCancelled, AuctionResult
from czca.messages.ledger import LedgerChanged
from czca.messages.runs import AwardChanged, RoundOrdered, RunChanged, RunCleared
from czca.messages.scheduling import MarketTime
from czca.messages.states import GateChanged
from czca.messages.submissions import Acknowledgement

QUARTER = timedelta(minutes=15)


def quarters(row):
    return [row.start + number * QUARTER for number in range((row.end - row.start) // QUARTER)]


class View:
    def __init__(self, messages=()):
        self.now = None
        self.results = {}
        """Those in force, by auction id."""
        self.latest_run, self.held, self.cleared = Counter(), {}, {}
        self.entries, self.gates, self.rounds = {}, {}, {}
        self.changes = {}
        """The transfers and unavailabilities in force."""
        self.cuts = defaultdict(list)
        """Of the runs in force."""
        self.open_alerts, self.accepted, self.withdrawn = {}, set(), set()
        self._resolved = set()
        for each in messages:
            self.take(each)

    def take(self, m):
        match m:
            case MarketTime():
                self.now = m.now
            case GateChanged():
                self.gates[m.auction_id] = m
            case AuctionResult():
                self.results[m.auction_id] = m
                self.latest_run[m.auction_id] = max(m.run, self.latest_run[m.auction_id])
            case AuctionCancelled():
                if self.results.pop(m.auction_id, None):
                    self.withdrawn.add(m.auction_id)
            case RunCleared() if not m.dry_run:
                self.cleared[m.auction_id, m.outcome.run] = m.outcome
            case RunChanged():
                self.latest_run[m.auction_id] = max(m.run, self.latest_run[m.auction_id])
                if m.state == "held":
                    self.held[m.auction_id] = m
                elif m.auction_id in self.held and self.held[m.auction_id].run == m.run:
                    del self.held[m.auction_id]
            case RoundOrdered():
                self.rounds[m.auction_id] = m
            case LedgerChanged():
                self.entries |= {entry.key: entry for entry in m.entries}
                if m.reversed:
                    self.cuts.pop(m.auction_id, None)
                for cut in m.curtailment.cuts if m.curtailment else ():
                    self.cuts[cut.auction_id].append(cut)
            case AwardChanged(reverses=None):
                self.changes[m.message_id] = m
            case AwardChanged():
                del self.changes[m.reverses]
            case Alert() if m.message_id not in self._resolved:
                self.open_alerts[m.message_id] = m
            case AlertChanged(state="resolved"):
                self._resolved.add(m.alert_id)
                self.open_alerts.pop(m.alert_id, None)
            case Acknowledgement(accepted=True):
                self.accepted.add(m.caused_by)

    def family(self, first_id):
        """The results in force of an auction and its rounds."""
        return [each for each in self.results.values() if first_id in (each.auction_id, each.round_of)]

    def awards(self, result):
        accepted_mw = {(row.bsp, row.bid_id): row.accepted_mw for row in result.result.bids}
        return [(bid, accepted_mw[bid.bsp, bid.bid_id]) for bid in result.procured_bids]

    def changes_of(self, auction_id):
        return [each.change for each in self.changes.values() if each.auction_id == auction_id]

    def owed_mw(self, result, available=False):
        """By bid, BSP and quarter hour."""
        owed_mw, bids = Counter(), {(bid.bsp, bid.bid_id): bid for bid in result.procured_bids}
        for bid, mw in self.awards(result):
            owed_mw.update({(bid, bid.bsp, at): mw for at in quarters(bid)})
        for change in self.changes_of(result.auction_id):
            bid = bids[change.bidder, change.bid_id]
            for at in quarters(change) if change.receiver or available else ():
                owed_mw[bid, change.holder, at] -= change.volume_mw
                if change.receiver:
                    owed_mw[bid, change.receiver, at] += change.volume_mw
        return owed_mw

    def cover_mw(self, first_id):
        """By zone and quarter hour. These markets only exchange upward capacity."""
        cover_mw = Counter()
        for result in self.family(first_id):
            for (bid, _, at), mw in self.owed_mw(result, available=True).items():
                cover_mw[bid.zone, at] += mw
            flows = [(row, row.allocated_mw) for row in result.result.allocations]
            for row, mw in (*flows, *((cut, -cut.volume_mw) for cut in self.cuts[result.auction_id])):
                for at in quarters(row):
                    cover_mw[row.to_zone, at] += mw
                    cover_mw[row.from_zone, at] -= mw
        return cover_mw

    def by_quarter(self, volume_mw):
        """A sum over the ledger, by border direction and quarter hour."""
        total_mw = Counter()
        for entry in self.entries.values():
            total_mw.update(
                {(entry.from_zone, entry.to_zone, at): volume_mw(entry) for at in quarters(entry)}
            )
        return total_mw
