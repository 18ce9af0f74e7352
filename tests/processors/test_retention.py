from collections import ChainMap
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import pytest

from czca.market.rules.rulebook import Coupling, Method
from czca.messages.auctions import Alert, AuctionResult, CouplingAnswer
from czca.messages.scheduling import MarketTime
from czca.processors import retention
from czca.processors.auction import AUCTION
from czca.processors.forecast import FORECAST
from czca.processors.forecast.day_ahead import DAY_AHEAD
from czca.processors.intake import INTAKE
from czca.processors.scheduler import SCHEDULER
from czca.streaming.catalogue import load_catalogue
from tests.support import market_day as day
from tests.support.market_day import PERIOD, REGION
from tests.support.memory import MemoryHost
from tests.support.schedules import answer, cancellation, declared, local, rejection, tick

DAY, MS = timedelta(days=1), timedelta(milliseconds=1)
PROCESSORS = SCHEDULER, INTAKE, FORECAST, AUCTION


def after_delivery(time):
    return MarketTime(message_id="time", region=REGION, now=PERIOD.end + time)


def sizes(host):
    found = {(p.name, t.name): len(host.table(p, t, REGION)) for p in PROCESSORS for t in p.tables}
    return {name: size for name, size in found.items() if size}


@pytest.fixture
def host():
    host = MemoryHost(*PROCESSORS)
    host.send(*day.up_to_the_gate(), day.closing())
    return host


def test_of_auctions_that_are_long_over_one_row_a_cooperation_stays(host):
    outside = replace(day.RULES, method=Method.INVERTED, coupling=Coupling.OUTSIDE)
    host.send(day.sdac(prices=day.prices(0, 1, 2), orders=day.orders()), day.deadline("never opened"))
    host.send(*day.up_to_the_gate("b", outside), day.first_step("b"))
    coupled = CouplingAnswer(message_id="c", region=REGION, auction_id="b", allocations=())
    assert answer(host, coupled).accepted
    host.send(day.closing("b"), *day.up_to_the_gate("c", outside), day.first_step("c"), cancellation("c"))
    host.send(after_delivery(retention.FINISHED_AUCTIONS), after_delivery(retention.DAY_AHEAD_RESULTS))
    assert {table for _, table in sizes(host)} == {"forgotten", "demand_zones", "clock"}
    assert set(sizes(host).values()) == {1}


def test_a_repeat_has_its_answer_until_the_stated_time_and_never_acts_again(host):
    sent = [*host.messages("gate-events")[:1], *host.messages("bid-submissions"), day.closing()]
    host.send(after_delivery(retention.FINISHED_AUCTIONS - MS))
    assert all(answer(host, message).accepted for message in sent)
    host.send(after_delivery(retention.FINISHED_AUCTIONS))
    assert all("long over" in rejection(host, message) for message in sent)
    assert [alert.kind for alert in host.send(*host.messages("forecasts"))] == ["long_over"]
    assert len(host.messages("auction-results")) == 1


def test_an_auction_under_way_outlives_any_jump_of_the_clock():
    host = MemoryHost(*PROCESSORS)
    host.send(*day.up_to_the_gate(rules=replace(day.RULES, method=Method.INVERTED)), day.first_step())
    host.send(after_delivery(400 * DAY), day.closing(), after_delivery(401 * DAY))
    assert len(host.messages(AuctionResult)[0].result.bids) == 2
    assert answer(host, day.closing()).accepted


def test_no_czc_is_allocated_where_the_earlier_holdings_have_gone(host):
    host.send(*day.up_to_the_gate("b", replace(day.RULES, name="other")))
    host.send(after_delivery(retention.FINISHED_AUCTIONS), day.closing("b"))
    allocated = [sum(row.allocated_mw for row in m.result.allocations) for m in host.messages(AuctionResult)]
    assert allocated == [60, 0]
    assert [alert.kind for alert in host.messages(Alert)] == ["long_over"]


def test_day_ahead_orders_go_before_the_prices():
    host = MemoryHost(FORECAST)
    host.send(day.sdac(prices=day.prices(0, 1, 2), orders=day.orders()))

    def kept_after(time):
        host.send(after_delivery(time))
        return [
            (len(rows.prices), len(rows.orders)) for rows in host.table(FORECAST, DAY_AHEAD, REGION).values()
        ]

    times = retention.REFERENCE_DAYS, retention.DAY_AHEAD_RESULTS
    assert [kept_after(time - early) for time in times for early in (MS, 0 * MS)] == [
        [(2, 3)],
        [(2, 0)],
        [(2, 0)],
        [],
    ]


def test_a_market_time_scans_no_table_that_has_rows_when_nothing_is_due():
    scanned = []

    class Watched(ChainMap):
        def __iter__(self):
            scanned.extend(super().__iter__())
            return super().__iter__()

    def watching(processor):
        def handle(context, event):
            given = {name: getattr(context, name) for name in ("appended_at", "aliases", "solve", "signs")}
            return processor.handle(
                SimpleNamespace(**given, table=lambda t: Watched(context.table(t))), event
            )

        return replace(processor, handle=handle)

    host = MemoryHost(*map(watching, PROCESSORS))
    host.send(*day.up_to_the_gate(), day.closing(), day.sdac(prices=day.prices(0, 1, 2)))
    host.send(after_delivery(DAY))
    scanned.clear()
    assert (host.send(after_delivery(DAY * 1.1)), len(scanned)) == ([], 0)
    host.send(after_delivery(retention.FINISHED_AUCTIONS + DAY))
    assert scanned


def test_the_tables_stop_growing_once_retention_has_set_in():
    host, counts = MemoryHost(*PROCESSORS), []
    host.send(declared())
    for days in range(140):
        auction_id = f"sound-{day.DAY + days * DAY}"
        host.send(tick(local("03-09 12:00") + days * DAY), day.sdac(prices=day.prices(days, 1, 2)))
        assert answer(host, day.submission(day.bid(days=days), auction_id=auction_id)).accepted
        host.send(cancellation(auction_id))
        counts.append(sizes(host))
    assert counts[100] != counts[125] == counts[-1]


def test_the_audit_trail_outlasts_every_table_and_ticks_do_not():
    days = {topic.name: topic.retention_days for topic in load_catalogue().topics}
    inputs = "gate-events", "operator-commands", "bid-submissions", "tso-submissions", "sdac-results"
    assert days["clock-ticks"] < retention.DAY_AHEAD_RESULTS.days < min(days[name] for name in inputs)
