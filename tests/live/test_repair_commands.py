"""Bad days on the real clock, repaired by each party with its own rights, on Apache Kafka."""

import csv
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from czca.messages.scheduling import ClockTick
from czca.service.client import Client
from czca.streaming.client.writer import Writer
from tests.live.test_commands import files_of
from tests.support.workers import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.kafka]

DAY = datetime.now(UTC).date() + timedelta(days=3)
HOUR = f"{DAY}T10:00,{DAY}T11:00"
HOLD = '\n[approval]\nhold = "always"\n'


class Desk:
    """The commands, for case 01-exchange on a day that is still to come."""

    def __init__(self, czca, act_as, case, region, settings):
        self.czca, self.act_as, self.case, self.region = czca, act_as, case, region
        self.auction, self.settings = f"a-{region}", settings
        self.admin = Client(settings.broker, topic_prefix=settings.topic_prefix)
        for path in case.iterdir():
            path.write_text(path.read_text().replace("2026-06-10", str(DAY)).replace("+02:00", ""))
        Writer(settings).send(ClockTick(message_id="tick", region=region, seed=0))
        wait_until(lambda: list(self.admin.read("market-time", region=region)))

    def run(self, party, *arguments, status=0):
        self.act_as(party)
        found, out, err = self.czca(*arguments)
        assert found == status, out + err
        return " ".join((out + err).split())

    def operate(self, command, *more, status=0):
        return self.run("operator", command, self.auction, *more, status=status)

    def send(self, party, kind, text, *more, auction=None, status=0):
        (path := self.case.parent / f"{kind}.csv").write_text(text)
        return self.run(party, "send", kind, path, "--auction", auction or self.auction, *more, status=status)

    def table(self, name):
        return (self.case / f"{name}.csv").read_text()

    def open(self, rules=""):
        (self.case / "case.toml").write_text((self.case / "case.toml").read_text() + rules)
        self.run("operator", "open", self.case, "--region", self.region, "--auction", self.auction)

    def fill(self, demand):
        self.send("tso", "demand", demand, "--sender", "Energinet")
        for kind in ("capacity", "energy_values"):
            self.send("tso", kind, self.table(kind), "--sender", "Energinet")
        self.send("gateway", "bids", self.table("bids"))

    def balances(self):
        totals = Counter()
        for received in self.admin.read("settlements", region=self.region):
            for line in received.message.lines:
                totals[line.party] += line.amount
        return {party: amount for party, amount in totals.items() if amount}

    def wait_for_pay(self, **amounts):
        def is_paid():
            found = self.balances()
            return all(found.get(f"{zone}-bsp", 0) == amount for zone, amount in amounts.items())

        wait_until(is_paid)

    def replayed_balances(self):
        exported, out = self.case.parent / "exported", self.case.parent / "replayed"
        self.run("auditor", "export", self.auction, "--actions", "--out", exported)
        assert "refused" not in self.run("auditor", "replay", exported, "--out", out)
        totals = Counter()
        with (out / "settlement.csv").open() as file:
            for row in csv.DictReader(file):
                totals[row["party"]] += float(row["amount"])
        return totals


@pytest.fixture
def desk(czca, act_as, case, region, live):
    return Desk(czca, act_as, case, region, live)


def test_a_published_wrong_demand_is_rerun_on_the_real_clock_and_then_withdrawn(desk):
    right, folder = desk.table("demand"), desk.case.parent
    desk.open()
    assert "Missing" in desk.operate("status", status=1)
    desk.fill(right.replace(",300,", ",3000,"))
    assert f"DK2 aFRR up {DAY}T10:00" in desk.operate("status", status=1)
    desk.operate("close")
    desk.operate("result")
    wait_until(desk.balances)
    wrong = desk.balances()

    assert "--correction" in desk.send("tso", "demand", right, "--sender", "Energinet", status=1)
    assert "rerun" in desk.send("tso", "demand", right, "--sender", "Energinet", "--correction")
    assert "3000 300" in desk.operate("rerun", "--dry-run")
    assert desk.balances() == wrong
    assert "Run 2 is published" in desk.operate("rerun", "--reason", "A demand was wrong.")
    desk.wait_for_pay(DK2=100 * 20, SE4=400 * 5)

    for run in (1, 2):
        desk.operate("result", "--run", run, "--out", folder / f"live-{run}")
        desk.run("auditor", "export", desk.auction, "--run", run, "--out", folder / f"case-{run}")
        desk.czca("clear", folder / f"case-{run}", "--out", folder / f"again-{run}")
        assert files_of(folder / f"again-{run}") == files_of(folder / f"live-{run}")
    assert files_of(folder / "live-1") != files_of(folder / "live-2")

    desk.operate("withdraw", "--reason", "The auction is void.")
    wait_until(lambda: not desk.balances())
    assert "withdrawn: The auction is void." in desk.operate("result", status=1)
    assert "withdrawn" in desk.operate("rerun", "--reason", "Once more.", status=1)


def test_a_held_result_is_approved_and_then_survives_a_transfer_and_a_trip_as_its_replay_does(desk):
    desk.open(HOLD)
    desk.fill(desk.table("demand"))
    assert "It is ready" in desk.operate("status")
    desk.operate("close")
    assert "Run 1 is held" in desk.operate("result")
    assert "Run 1 is held" in desk.operate("status", status=1)
    assert "Run 2 is held" in desk.operate("rerun", "--reason", "To be sure.", "--actor", "first")
    assert "somebody else" in desk.operate("approve", "--actor", "first", status=1)
    assert not desk.balances()
    assert "Run 2 is published" in desk.operate("approve", "--actor", "second")

    transfer = f"bid_id,from_bsp,to_bsp,start,end,volume_mw\nb2,SE4-bsp,other,{HOUR},50\n"
    assert "once other confirms" in desk.send("gateway", "transfers", transfer, "--sender", "SE4-bsp")
    desk.send("gateway", "transfers", transfer, "--sender", "other")
    outage = f"bid_id,bsp,start,end,volume_mw\nb1,DK2-bsp,{HOUR},10\n"
    desk.send("gateway", "unavailability", outage, "--sender", "DK2-bsp")
    desk.wait_for_pay(DK2=90 * 20, SE4=350 * 5)

    trip = f"event,from_zone,to_zone,product,direction,start,end,volume_mw\ncapacity,SE4,DK2,,,{HOUR},150\n"
    assert "curtail 50 MW" in desk.send("tso", "czc-events", trip)
    curtail = "operator", "curtail", "--region", desk.region
    assert f"150 200 50 {desk.auction}" in desk.run(*curtail)
    desk.run(*curtail, "--tso", "SE4", "--reason", "emergency")
    assert "No border holds more" in desk.run(*curtail)

    assert "60" in desk.operate("round", "--closes", f"{DAY - timedelta(days=2)}T23:59").split()
    further = f"{desk.auction}-round-2"
    header = "bid_id,bsp,zone,product,direction,start,end,volume_mw,price\n"
    desk.send("gateway", "bids", f"{header}spare,DK2-bsp,DK2,aFRR,up,{HOUR},80,30\n", auction=further)
    desk.run("operator", "close", further, "--yes")
    assert "Run 1 is held" in desk.run("operator", "result", further)
    desk.run("operator", "approve", further)
    desk.wait_for_pay(DK2=90 * 20 + 60 * 30)

    replayed, live = desk.replayed_balances(), desk.balances()
    for party in ("DK2-bsp", "SE4-bsp", "other"):
        assert replayed[party] == live[party], party
