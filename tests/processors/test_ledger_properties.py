"""Random reports, wrong and repeated ones too, on three auctions that share a border."""

from collections import Counter
from dataclasses import replace
from functools import cache

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from czca.market.firmness.entries import Firmness, Platform
from czca.market.firmness.events import EventKind
from czca.market.products import Product
from czca.messages.ledger import CapacityNotice, LedgerChanged, latest_entries
from czca.messages.submissions import Acknowledgement
from czca.processors.firmness import FIRMNESS
from czca.streaming.catalogue import load_catalogue
from czca.streaming.runtime.state import State
from tests.support.cases import AFRR, MFRR, bid, border, case, demand
from tests.support.delivery import REGION, auction, market, report, time, volumes

CATALOGUE = load_catalogue()
HOURS = (10, 12)
SUMMED = {EventKind.USE: 1, EventKind.RETURN: 3, EventKind.CURTAIL: 4}


@cache
def results():
    host = market()
    for name, product, mw, minutes in (("a", AFRR, 40, 60), ("b", AFRR, 25, 15), ("c", MFRR, 33, 30)):
        rows = demand("DK2", mw, product=product, hours=HOURS), bid("b", "SE4", mw, 1, product, hours=HOURS)
        host.send(
            *auction(
                case(*rows, border("SE4", "DK2", 2000, hours=HOURS), rules={"mtu_minutes": minutes}), name
            )
        )
    return host.messages("auction-results")


def mostly(right, wrong):
    return st.sampled_from([*right * 4, *wrong])


REPORTS = st.builds(
    report,
    mostly(["release", "return", "curtail", "uptake"], ["use", "use", "use", "capacity"]),
    st.integers(1, 12) | st.integers(-1, 120),
    mostly([None], ["a", "b", "c", "nobody's"]),
    mostly([(10, 11), (11, 12), (10, 12)], [(10.25, 10.5), (10.5, 11), (9, 11), (11, 10)]),
    product=mostly([AFRR, MFRR], [None, None, Product.RR]),
    tso=mostly(["SE4", "TSO of DK2"], [None, "FI"]),
    platform=mostly([Platform.AFRR, Platform.MFRR], [None]),
)


class LedgerMachine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.state, self.log, self.answered, self.hours = State(FIRMNESS, CATALOGUE), [], [], 9.0

    def send(self, message):
        outputs, _ = self.state.step(message, time().now, solve=None)
        self.log += outputs
        return outputs

    def pages(self):
        return dict(self.state.rows(REGION, "ledger"))

    def entries(self):
        return sorted(
            (entry for page in self.pages().values() for entry in page.entries), key=lambda e: e.key
        )

    def quarter_mw(self, kind):
        return sum(volumes(e)[SUMMED[kind]] * (e.end - e.start).seconds // 900 for e in self.entries())

    @initialize(count=st.integers(1, 3))
    def start(self, count):
        for result in results()[:count]:
            self.send(result)

    @rule(number=st.integers(0, 2))
    def a_result_comes_late_or_again(self, number):
        self.send(results()[number])

    @rule(hours=st.sampled_from([-0.5, 0.1, 0.25, 0.5, 1]))
    def time_passes(self, hours):
        self.hours += hours
        self.send(time(self.hours))

    @rule(messages=st.lists(REPORTS, min_size=1, max_size=4))
    def reports_come(self, messages):
        for message in messages:
            event, pages = message.event, self.pages()
            before = {kind: self.quarter_mw(kind) for kind in SUMMED}
            *changes, answer = self.send(message)
            assert isinstance(answer, Acknowledgement)
            self.answered.append((message, answer))
            if not answer.accepted:
                assert answer.reasons
                assert (changes, self.pages()) == ([], pages)
                continue
            asked_mw = event.volume_mw * (event.end - event.start).seconds // 900
            for kind in SUMMED:
                moved_mw = self.quarter_mw(kind) - before[kind]
                if kind is event.event is EventKind.CURTAIL:
                    assert moved_mw >= asked_mw  # A longer MTU is cut whole.
                elif kind is event.event is EventKind.USE and any("corrects" in r for r in answer.reasons):
                    assert moved_mw <= asked_mw <= self.quarter_mw(kind)  # It replaces an earlier use.
                else:
                    assert moved_mw == (asked_mw if kind is event.event else 0)

    @precondition(lambda self: self.answered)
    @rule(data=st.data())
    def a_report_is_repeated(self, data):
        message, answer = self.answered[data.draw(st.integers(0, len(self.answered) - 1))]
        pages = self.pages()
        assert self.send(replace(message, caused_by="a retry")) == [answer]
        assert self.pages() == pages

    @invariant()
    def the_volumes_add_up(self):
        for entry in self.entries():
            assert sum(volumes(entry)) == entry.allocated_mw == {"a": 40, "b": 25, "c": 33}[entry.auction_id]
            assert min(volumes(entry)) >= 0
            assert entry.offered_mw + entry.taken_up_mw <= entry.released_mw
            assert entry.state is not Firmness.CLOSED or entry.held_mw == entry.offered_mw == 0

    @invariant()
    def the_topics_tell_the_same_as_the_table(self):
        assert latest_entries(m for m in self.log if isinstance(m, LedgerChanged)) == self.entries()
        told = {p.start: p for m in self.log if isinstance(m, CapacityNotice) for p in m.positions}
        for start, position in told.items():
            here = Counter()
            for entry in (entry for entry in self.entries() if entry.covers(start)):
                here.update(kept=sum(volumes(entry)[:3]), offered=entry.offered_mw)
            assert position.left_for_trade_mw == max(0, position.capacity_mw - here["kept"])
            assert 0 <= here["offered"] <= position.capacity_mw


TestLedger = LedgerMachine.TestCase
TestLedger.settings = settings(
    max_examples=40,
    stateful_step_count=20,
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)
