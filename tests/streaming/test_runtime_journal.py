import json
import logging
import subprocess
import sys

from czca.messages.auctions import Alert
from czca.streaming.catalogue import load_codec
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.runtime.events import Event, Progress
from czca.streaming.runtime.journal import Journal
from czca.streaming.runtime.log_lines import JsonLines
from tests.support.toys import CATALOGUE, CLERK, Bell
from tests.support.workers import wiring_of

PRICE = "4711.42"


def test_an_alert_is_counted_once_committed_and_logged_without_its_text(caplog):
    wiring = wiring_of(KafkaSettings(), CATALOGUE, CLERK, load_codec(CATALOGUE), {"clerk"})
    alert = Alert(message_id="m", region="core", kind="solver_failed", text=PRICE, auction_id="monday")
    journal = Journal(wiring, 0)
    journal.handled(Event("bells", Bell(message_id="b", region="core"), (), 0, 0.0, Progress()), [alert])
    assert not caplog.records
    journal.committed()
    journal.committed()
    assert wiring.metrics.registry.get_sample_value("czca_alerts_total", {"processor": "clerk"}) == 1
    by_kind = {"processor": "clerk", "kind": "solver_failed"}
    assert wiring.metrics.registry.get_sample_value("czca_alerts_by_kind_total", by_kind) == 1
    line = JsonLines().format(caplog.records[-1])
    assert json.loads(line).items() >= {"text": "Alert: solver_failed.", "auction_id": "monday"}.items()
    assert PRICE not in line


def test_a_library_that_logs_an_unknown_error_shows_its_place_but_not_its_text(caplog):
    try:
        int(PRICE)
    except ValueError as error:
        logging.getLogger("faust").exception("Crashed: %r", error)
    line = JsonLines().format(caplog.records[0])
    assert "ValueError at streaming/test_runtime_journal.py" in json.loads(line)["error"]
    assert PRICE not in line


def test_a_missing_group_coordinator_is_logged_only_once_a_new_broker_has_had_time_to_make_one():
    script = """
import logging, time
from aiokafka.errors import GroupCoordinatorNotAvailableError
from czca.streaming.runtime import start_logging
from czca.streaming.client.settings import KafkaSettings

start_logging(KafkaSettings())
for seconds in (1, 60):
    record = {"name": "aiokafka", "levelno": logging.ERROR, "levelname": "ERROR", "msg": f"{seconds} s: %s"}
    record |= {"args": (GroupCoordinatorNotAvailableError(),), "created": time.time() + seconds}
    logging.getLogger().handle(logging.makeLogRecord(record))
"""
    log = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr
    assert [json.loads(line)["text"][:4] for line in log.splitlines()] == ["60 s"]
