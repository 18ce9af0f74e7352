"""czca rules, and the commands for a planned auction, on Apache Kafka."""

import secrets
import threading
import uuid
from datetime import UTC, datetime, timedelta

import pytest

from czca.formats.cases.cooperation_files import read_cooperations
from czca.messages.gates import Cancellation, GateOpened
from czca.messages.publications import (
    CancellationPublication,
    CooperationPublication,
    PostponementPublication,
)
from czca.messages.scheduling import ClockTick
from czca.service import gate_commands
from czca.service.client import Client
from czca.service.ticker import Ticker
from czca.streaming.client.writer import Writer
from tests.support.workers import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.kafka]

TODAY = datetime.now(UTC).date()


def day(ahead):
    return TODAY + timedelta(days=ahead)


@pytest.fixture
def ok(czca):
    def run(*arguments):
        status, out, err = czca(*arguments)
        assert status == 0, err
        return " ".join(f"{out} {err}".split())

    return run


class Market:
    """A synthetic cooperation whose first gate opens in 8 days. Its zones are its own, as is its border."""

    def __init__(self, settings, region, folder):
        self.settings, self.region, self.folder, self.client = settings, region, folder, Client()
        self.name, self.zones = f"c{region}", (f"A{region}".upper(), f"B{region}".upper())
        self.serve(self.file("served"))
        wait_until(lambda: self.tick() or self.messages("publications", CooperationPublication))

    def file(self, name, keys=""):
        near, far = self.zones
        path = self.folder / f"{name}.toml"
        path.write_text(
            f'name = "{self.name}"\nregion = "{self.region}"\nmethod = "market_based"\nmtu_minutes = 60\n'
            f'zones = ["{near}", "{far}"]\n{keys}\n[[borders]]\nfrom_zone = "{far}"\nto_zone = "{near}"\n'
            f'[timetable]\nevery = "day"\nfirst_delivery_day = {day(10)}\n'
            'opens = { days_before = 2, at = "09:00" }\ncloses = { days_before = 1, at = "09:00" }\n'
        )
        return path

    def serve(self, path):
        """What `czca serve --rule-book` does at its start."""
        cooperations = read_cooperations([path])
        ticker = Ticker(
            self.settings, cooperations, threading.Event(), ticking=False, on_declared=lambda: None
        )
        ticker.run()
        assert ticker.failure is None

    def tick(self):
        tick = ClockTick(message_id=uuid.uuid4().hex, region=self.region, seed=secrets.randbits(63))
        Writer(self.settings).send_all([tick])

    def messages(self, topic, kind):
        return [r.message for r in self.client.read(topic, region=self.region) if isinstance(r.message, kind)]

    def auction(self, ahead):
        return f"{self.name}-{day(ahead)}"


@pytest.fixture
def market(live, region, tmp_path):
    return Market(live, region, tmp_path)


def test_a_change_is_shown_declared_published_and_survives_a_restart(market, act_as, czca, ok):
    changed = market.file("changed", "price_limit = 500")
    act_as("operator")
    shown = ok("rules", changed)
    assert "price_limit 10000.00 500.00" in shown
    assert f"new rules is {market.auction(10)}" in shown
    status, _, err = czca("rules", changed, "--effective", str(day(-1)), "--reason", "Agreed.")
    assert (status, "has begun" in err) == (1, True)
    assert "upcoming" not in ok("rules", "--region", market.region)

    declare = "rules", changed, "--effective", str(day(12)), "--reason", "Agreed.", "--actor", "desk-1"
    assert "Accepted" in ok(*declare)
    assert "Nothing differs" in ok(*declare)
    market.tick()
    wait_until(lambda: market.messages("publications", CooperationPublication)[-1].effective_from == day(12))

    market.serve(market.file("served"))
    market.serve(changed)
    listed = ok("rules", "--region", market.region)
    assert f"upcoming {day(12)}" in listed
    assert "desk-1 Agreed." in listed
    market.serve(market.file("served", "price_limit = 700"))
    assert "upcoming" not in ok("rules", "--region", market.region)
    assert "price_limit 700.00 500.00" in ok("rules", changed)


def test_a_dry_run_clears_the_latest_auction_under_the_new_rules(market, czca, ok):
    near, auction, hour = market.zones[0], f"past-{market.region}", "2026-06-10 10:00,2026-06-10 11:00"
    served, as_bid = market.file("served"), market.file("as-bid", 'pricing = "pay_as_bid"')
    assert "no result yet" in ok("rules", as_bid, "--dry-run")
    assert "Warning" not in ok(
        "open", served, "--day", "2026-06-10", "--auction", auction, "--actor", "desk-1"
    )
    tables = {
        "demand": f"zone,product,direction,start,end,volume_mw\n{near},aFRR,up,{hour},20\n",
        "bids": "bid_id,bsp,zone,product,direction,start,end,volume_mw,price\n"
        + "".join(f"b{price},bsp,{near},aFRR,up,{hour},10,{price}\n" for price in (5, 8)),
    }
    for kind, text in tables.items():
        (path := market.folder / f"{kind}.csv").write_text(text)
        ok("send", kind, path, "--auction", auction, *(("--sender", "tso") if kind == "demand" else ()))
    ok("close", auction)
    ok("result", auction)

    shown = ok("rules", as_bid, "--dry-run", "--effective", str(day(12)), "--reason", "Agreed.")
    assert f"If {auction} had been cleared" in shown
    assert "paid 130.00 EUR, against 160.00 before" in shown
    assert "upcoming" not in ok("rules", "--region", market.region)
    status, _, err = czca("rules", market.file("low", "price_limit = 6"), "--dry-run")
    assert (status, "do not fit the new rules" in " ".join(err.split())) == (2, True)

    assert f"`czca round {auction}`" in ok("open", served, "--day", "2026-06-10")
    assert market.messages("gate-events", GateOpened)[0].actor == "desk-1"


def test_planned_auctions_are_postponed_and_cancelled_in_public(market, act_as, czca, ok):
    act_as("operator")
    ok("cancel", market.auction(10), "--reason", "The cable is out.")
    ok("postpone", market.auction(11), "--closes", f"{day(10)}T10:00", "--reason", "Maintenance.")
    status, _, err = czca("cancel", market.auction(9), "--reason", "No such day.")
    assert (status, "is planned" in err) == (1, True)
    listed = ok("rules", "--region", market.region, "--planned", "2")
    assert [market.auction(ahead) in listed for ahead in (10, 11, 12, 13)] == [False, True, True, False]
    assert listed.count("postponed") == 1
    wait_until(lambda: market.messages("publications", CancellationPublication))
    wait_until(lambda: market.messages("publications", PostponementPublication))
    assert "cancelled" in ok("auctions", "--region", market.region)


def test_a_cancellation_that_loses_against_the_opening_goes_to_intake(market, ok, monkeypatch):
    path = market.file("open-now")
    path.write_text(path.read_text().replace("days_before = 2", "days_before = 11"))
    market.serve(path)
    wait_until(lambda: market.tick() or market.messages("gate-events", GateOpened))
    monkeypatch.setattr(gate_commands, "_find", lambda *_: (market.region, True))
    ok("cancel", market.auction(10), "--reason", "The cable is out.", "--actor", "desk-1")
    assert [each.actor for each in market.messages("operator-commands", Cancellation)] == ["desk-1"]
