"""The commands, run as a user would."""

import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from confluent_kafka.admin import AdminClient

from czca.formats.cases.folder import write_case
from czca.market.rules.rulebook import Method
from czca.service.demo.synthetic_day import synthetic_day
from czca.service.replay import outputs as replay_outputs
from czca.service.replay.ephemeral import ephemeral_service
from czca.service.replay.outputs import Outputs
from czca.streaming.runtime import WorkerFailed
from tests.support.cases import CASES, long_blocks
from tests.support.market_day import RULES, case_of, opening
from tests.support.processes import alive, descendants
from tests.support.workers import wait_until

CZCA = Path(sys.executable).with_name("czca")

pytestmark = pytest.mark.slow


def czca(*arguments, **environment):
    command = [CZCA, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def assert_replay_equals_clear(case, tmp_path, *options):
    for command, more in (("clear", ()), ("replay", options)):
        done = czca(command, case, "--out", tmp_path / command, *more)
        assert done.returncode == 0, done.stderr
    replayed, cleared = files(tmp_path / "replay"), files(tmp_path / "clear")
    summary = json.loads(replayed.pop("summary.json"))
    for name in ("ledger.csv", "settlement.csv"):
        summary["tables"].remove(name)
        del replayed[name]
    assert summary == json.loads(cleared.pop("summary.json"))
    assert replayed == cleared
    assert {row["state"] for row in rows(tmp_path / "replay/ledger.csv")} == {"closed"}
    assert sum(Decimal(row["amount"]) for row in rows(tmp_path / "replay/settlement.csv")) == 0
    assert (tmp_path / "replay/allocations.csv").read_text().count("\n") > 1


def replay_names(broker):
    admin = AdminClient({"bootstrap.servers": broker})
    groups = [group.group_id for group in admin.list_consumer_groups().result().valid]
    return [
        name for name in (*admin.list_topics(timeout=10).topics, *groups) if name.startswith("czca-replay")
    ]


def test_a_real_day_replays_to_the_bytes_of_clear_on_the_stand_in(reference_data, tmp_path):
    assert_replay_equals_clear(reference_data / "cases/real/de-at-2024-03-31", tmp_path)


def test_a_real_day_replays_to_the_bytes_of_clear_on_kafka(reference_data, kafka, tmp_path):
    assert_replay_equals_clear(reference_data / "cases/real/de-at-2024-03-31", tmp_path, "--broker", kafka)
    wait_until(lambda: not replay_names(kafka), 10)


@pytest.mark.parametrize("method", [method for method in Method if method is not Method.MARKET_BASED])
def test_the_other_methods_replay_to_the_bytes_of_clear(kafka, tmp_path, method):
    write_case(case_of(method), tmp_path / "case")
    assert_replay_equals_clear(tmp_path / "case", tmp_path, "--broker", kafka)


def test_a_week_of_economic_efficiency_replays_to_the_bytes_of_clear(kafka, tmp_path):
    write_case(long_blocks(7), tmp_path / "case")
    assert_replay_equals_clear(tmp_path / "case", tmp_path, "--broker", kafka)


def test_a_flow_based_case_replays_to_the_bytes_of_clear(kafka, tmp_path):
    assert_replay_equals_clear(CASES / "11-flow-based", tmp_path, "--broker", kafka)


@pytest.mark.parametrize(
    "parties",
    ["", '[parties]\ncongestion_income = "monthly_account"\n'],
    ids=["own income", "monthly account"],
)
def test_a_period_that_ends_before_midnight_is_settled(tmp_path, parties):
    case = shutil.copytree(CASES / "01-exchange", tmp_path / "case")
    rules = (case / "case.toml").read_text()
    (case / "case.toml").write_text(f"end = 2026-06-10T11:00:00+02:00\n{rules}\n{parties}")
    assert_replay_equals_clear(case, tmp_path)


def test_a_service_that_stays_silent_ends_the_replay(monkeypatch):
    monkeypatch.setattr(replay_outputs, "SILENCE_S", 1)
    with (
        ephemeral_service(None) as service,
        closing(Outputs(service, RULES)) as outputs,
        pytest.raises(WorkerFailed, match="answer to a GateOpened, and the service wrote nothing for 1 s"),
    ):
        outputs.answer_to(opening())


def with_events(tmp_path, *events):
    case = shutil.copytree(CASES / "01-exchange", tmp_path / "case")
    place = "SE4,DK2,aFRR,up,2026-06-10T10:00+02:00,2026-06-10T11:00+02:00"
    lines = [f"{kind},{place},{rest}" for kind, rest in events]
    header = "event,from_zone,to_zone,product,direction,start,end,volume_mw,tso,reason"
    (case / "czc_events.csv").write_text("\n".join([header, *lines]))
    return case


def test_a_replay_plays_the_events_and_goes_on_after_a_refused_one(kafka, tmp_path):
    events = ("return", "20,,"), ("curtail", "30,SE4,emergency"), ("use", "500,,"), ("use", "100,,")
    events += (("capacity", "90,,"),)
    done = czca("replay", with_events(tmp_path, *events), "--out", tmp_path / "out", "--broker", kafka)
    assert done.returncode == 0, done.stderr
    assert "czc_events.csv, line 4: refused" in done.stderr
    assert "czc_events.csv, line 4: refused" in (tmp_path / "out/summary.json").read_text()
    assert "lack 1 of the events" in done.stdout
    assert "less capacity than balancing holds" in done.stderr
    (entry,) = rows(tmp_path / "out/ledger.csv")
    volumes = [
        int(entry[f"{name}_mw"])
        for name in ("allocated", "held", "used", "released", "returned", "curtailed")
    ]
    assert (entry["state"], volumes) == ("closed", [200, 0, 100, 50, 20, 30])
    money = [
        (row["party"], row["item"], Decimal(row["amount"])) for row in rows(tmp_path / "out/settlement.csv")
    ]
    assert ("TSO of SE4", "curtailment_cost", -30 * 20) in money
    assert sum(amount for *_, amount in money) == 0


def test_an_event_that_cannot_be_read_is_reported_before_a_broker_is_sought(tmp_path, silent_address):
    case = with_events(tmp_path, ("borrow", "20,,"))
    done = czca("replay", case, "--out", tmp_path / "out", "--broker", silent_address)
    assert done.returncode == 2
    assert "czc_events.csv, line 2, event" in done.stderr


def test_a_case_without_a_forecast_is_refused_before_a_broker_is_sought(tmp_path, silent_address):
    write_case(replace(case_of(Method.MARKET_BASED), day_ahead_prices=()), tmp_path / "case")
    done = czca("replay", tmp_path / "case", "--out", tmp_path / "out", "--broker", silent_address)
    assert done.returncode == 2
    assert "SE4" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_broker_that_does_not_answer_gives_status_3(tmp_path, silent_address):
    done = czca("replay", CASES / "01-exchange", "--out", tmp_path / "out", "--broker", silent_address)
    assert done.returncode == 3
    assert silent_address in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


def test_the_demo_shows_a_day_from_its_allocation_to_its_saving():
    done = czca("demo")
    assert done.returncode == 0, done.stderr
    words = ("ynthetic", "SE3", "released", "curtailment_cost", "day_ahead_transfer", "Saved")
    assert all(word in done.stdout for word in words)
    assert "refused" not in done.stderr
    assert "congestion_income" not in done.stdout  # The account pays it all out again, under other items.


class Replay:
    """A replay in progress, and the processes that it has been seen to start."""

    def __init__(self, tmp_path, *options):
        write_case(synthetic_day(), tmp_path / "case")
        self.scratch, self.out, self.started = tmp_path / "scratch", tmp_path / "out", {}
        self.scratch.mkdir()
        self.process = subprocess.Popen(
            [CZCA, "replay", tmp_path / "case", "--out", self.out, *options],
            env=os.environ | {"TMPDIR": str(self.scratch)},
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        )

    def wait_for(self, program):
        def running():
            self.started |= descendants(self.process.pid)
            return [pid for pid, command in self.started.items() if program in command]

        return wait_until(running)[0]

    def finish(self):
        errors = self.process.communicate(timeout=60)[1]
        wait_until(lambda: not any(map(alive, self.started)), 5)
        assert "Traceback" not in errors
        assert not self.out.exists()
        assert not list(self.scratch.iterdir())
        return self.process.returncode


@pytest.mark.parametrize("on_kafka", [False, pytest.param(True, marks=pytest.mark.kafka)])
def test_ctrl_c_leaves_no_process_file_or_topic(request, tmp_path, on_kafka):
    broker = request.getfixturevalue("kafka") if on_kafka else None
    replay = Replay(tmp_path, *(("--broker", broker) if broker else ()))
    replay.wait_for("solver_child")
    os.killpg(replay.process.pid, signal.SIGINT)
    assert replay.finish() == 130
    if broker:
        wait_until(lambda: not replay_names(broker), 10)


def test_a_worker_that_dies_gives_status_3(tmp_path):
    replay = Replay(tmp_path)
    os.kill(replay.wait_for("czca.service.replay.ephemeral"), signal.SIGKILL)
    assert replay.finish() == 3


@pytest.fixture
def silent_address():
    """A port of our own on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"
