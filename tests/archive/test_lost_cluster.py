"""A synthetic market loses its cluster in mid-auction, and goes on in another."""

import os
import re
from dataclasses import replace
from datetime import datetime, timedelta
from unittest.mock import patch

import pytest

from czca.market.periods import Period
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import create_topics
from czca.streaming.brokers.apache import apache_cluster
from czca.streaming.brokers.workspace import BrokerFailed
from czca.streaming.client.reader import Reader
from tests.support import market_day as day
from tests.support.apache import kill_brokers
from tests.support.delivery import report
from tests.support.lives import PARTIES
from tests.support.memory import MemoryHost
from tests.support.schedules import tick
from tests.support.simulation.services import SERVE, OnKafka
from tests.support.stored import outcome
from tests.support.workers import Workers, environment_of, own_settings

pytestmark = pytest.mark.slow

RULES = replace(day.RULES, parties=PARTIES)
NEXT_DAY = day.DAY + timedelta(days=1)
NEXT_GATE = day.GATE_TIME + timedelta(days=1)
NOON = dict(zip(("start", "end"), day.hour(12), strict=True))
WIND, GAS = day.both_bids(days=1)


def inputs_of(days, hour):
    start, end = day.hour(hour, days)
    rows = ("demand", "capacity", "energy_values")
    return replace(
        day.INPUTS, **{r: (replace(getattr(day.INPUTS, r)[0], start=start, end=end),) for r in rows}
    )


HANDLED = (
    tick(day.GATE_TIME),
    *day.up_to_the_gate("a", RULES, inputs_of(0, 12), [replace(bid, **NOON) for bid in day.both_bids()]),
    day.closing("a"),
    day.sdac(prices=day.prices(0, 40, 44)),
    tick(NEXT_GATE),
    report("curtail", 10, "a", **NOON),
    *day.up_to_the_gate("b", RULES, inputs_of(1, 0), [WIND], Period.of_days(NEXT_DAY, NEXT_DAY, 60)),
)
WAITING = day.submission(GAS, auction_id="b")
LOST = day.submission(day.bid("spare", "Havvind", "DK2", 10, 15, days=1), auction_id="b")
AFTERWARDS = (
    day.closing("b", gate_time=NEXT_GATE),
    day.sdac(prices=day.prices(1, 40, 44)),
    tick("04-01 00:00"),
)


def play(service, messages):
    for message in messages:
        service.send([message])
        service.rest()


def test_the_result_the_money_and_the_evidence_are_those_of_a_run_that_never_stopped(kafka, tmp_path, czca):
    url, data = tmp_path / "archive", tmp_path / "data"

    def run(settings, *arguments):
        with patch.dict(os.environ, environment_of(settings)):
            status, output, complaint = czca(*arguments)
        assert status == 0, complaint
        return output

    def evidence(settings, name, *more):
        run(settings, "export", "a", "--out", tmp_path / name, *more)
        files = {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}
        return files, *(run(settings, "audit", auction, "--json", *more) for auction in "ab")

    with apache_cluster(1, data=data) as cluster:
        old = own_settings(cluster.address, partitions=1)
        create_topics(old, PROCESSORS.values())
        with Workers(old, tmp_path) as workers, OnKafka(old) as service:
            workers.run(SERVE)
            play(service, HANDLED[:5])
            run(old, "archive", "--out", url)
            play(service, HANDLED[5:])
        service.send([WAITING])
        run(old, "archive", "--out", url)
        before = evidence(old, "before")
        service.send([LOST])
        lost_at = Reader(old).read("bid-submissions")[-1].appended_at
        with pytest.raises(BrokerFailed, match="Another broker is using"), apache_cluster(1, data=data):
            pass
        kill_brokers(cluster)
    assert "bids.csv" in before[0]
    assert ("curtailment" in before[1], "unanswered" in before[2]) == (True, True)
    assert evidence(old, "from the archive", "--archive", url) == before

    new = old.model_copy(update={"broker": kafka})
    since = re.search(r"sent since (\S+),", run(new, "restore", url))[1]
    assert lost_at - timedelta(minutes=1) < datetime.fromisoformat(since) <= lost_at
    assert evidence(new, "after") == before
    with Workers(new, tmp_path) as workers, OnKafka(new) as service:
        workers.run(SERVE)
        play(service, (LOST, *AFTERWARDS))
    unbroken = MemoryHost(*PROCESSORS.values())
    unbroken.send(*HANDLED, WAITING, LOST, *AFTERWARDS)
    assert outcome(service.log) == outcome(unbroken.log)
    assert outcome(service.log)["accepted_mw"]["b"] == {"wind-1": 60, "gas-1": 30, "spare": 10}
    assert outcome(service.log)["money"]
    run(new, "archive", "--out", url)
    assert run(new, "audit", "b", "--archive", url) == run(new, "audit", "b")

    # Only now, when the market has done without it: the killed broker has kept its data.
    with apache_cluster(1, data=data) as cluster:
        again = old.model_copy(update={"broker": cluster.address})
        assert Reader(again).read("bid-submissions")[-1].message == LOST
        with patch.dict(os.environ, environment_of(again)):
            status, _, complaint = czca("archive", "--out", url)
        assert (status, "another log" in complaint) == (2, True)
    assert data.stat().st_mode & 0o777 == 0o700
