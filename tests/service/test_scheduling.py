"""`czca serve --rule-book` and the operator's commands, on Apache Kafka."""

import sys
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest

from czca.cli.main import main
from czca.formats.cases.cooperation_files import EXAMPLES
from czca.market.periods import local_day
from czca.streaming.client.reader import Reader
from czca.streaming.client.writer import Writer
from tests.support.schedules import tick
from tests.support.workers import Workers, own_settings, wait_until

CZCA = Path(sys.executable).with_name("czca")
HANSA = EXAMPLES / "hansa.toml"


@pytest.fixture
def workers(kafka, tmp_path, monkeypatch):
    settings = own_settings(kafka, partitions=1)
    for name in ("broker", "topic_prefix", "partitions"):
        monkeypatch.setenv(f"CZCA_{name.upper()}", str(getattr(settings, name)))
    with Workers(settings, tmp_path) as workers:
        yield workers


def serve(workers, *arguments, **settings):
    return workers.run([CZCA, "serve", "scheduler", "intake", *arguments], **settings)


def read(workers, topic):
    return [received.message for received in Reader(workers.settings).read(topic)]


def status_of(*arguments):
    with pytest.raises(SystemExit) as end:
        main([str(argument) for argument in arguments])
    return end.value.code


@pytest.mark.slow
def test_two_running_copies_and_a_restart_send_each_gate_event_once(workers, capsys):
    def start(name):
        return serve(workers, "--rule-book", HANSA, "--simulated-clock", worker_id=name)

    def tick_twice(time, states):
        for _ in range(2):
            writer.send(tick(time))
        wait_until(lambda: len(read(workers, "gate-states")) >= states, 120)

    copies, writer = [start("a"), start("b")], Writer(workers.settings)
    for copy in copies:
        copy.wait_ready("Serving")
    tick_twice("03-28 09:00", states=1)
    assert status_of("postpone", "hansa-2026-03-30", "--closes", "2026-03-29 11:00", "--reason", "Late.") == 1
    assert "Hansa 5.1" in capsys.readouterr().err
    assert status_of("postpone", "hansa-2026-03-30", "--closes", "2026-03-29 10:00", "--reason", "Late.") == 0

    writer.send(tick("03-29 09:00"))
    for copy in copies:
        copy.kill()
    start("a")
    start("b")
    tick_twice("03-29 10:00", states=4)
    assert status_of("cancel", "hansa-2026-03-31", "--reason", "A storm.") == 0
    assert status_of("cancel", "hansa-1999-01-01", "--reason", "A storm.") == 2
    tick_twice("04-01 09:00", states=10)

    assert [event.message_id.removeprefix("hansa-2026-") for event in read(workers, "gate-events")] == [
        "03-30/open",
        "03-31/open",
        "03-30/close/1",
        "04-01/open",
        "04-02/open",
        "04-03/open",
    ]
    ends = [(g.period.days[0], g.state) for g in read(workers, "gate-states") if g.state != "open"]
    assert ends[:3] == [
        (date(2026, 3, 30), "postponed"),
        (date(2026, 3, 30), "closed"),
        (date(2026, 3, 31), "cancelled"),
    ]
    assert len(read(workers, "cooperation-plans")) == 1
    assert len(read(workers, "market-time")) == 4


@pytest.mark.slow
def test_on_the_real_clock_a_gate_opens_at_once_and_a_later_worker_needs_no_file(workers, tmp_path):
    first = serve(workers, "--rule-book", HANSA).wait_ready("Serving")
    opened = wait_until(lambda: read(workers, "gate-events"))[0]
    assert opened.closes_at == opened.times.closes > read(workers, "market-time")[0].now
    assert opened.period.days[0] <= local_day(datetime.now(UTC)) + timedelta(days=2)
    assert first.stop() == 0

    moved = tmp_path / "moved.toml"
    moved.write_text(HANSA.read_text().replace('region = "hansa"', 'region = "nordic"'))
    refused = serve(workers, "--rule-book", moved)
    assert refused.process.wait(90) == 2
    assert "under the region 'hansa'" in refused.output

    earlier = len(read(workers, "clock-ticks"))
    serve(workers).wait_ready("Serving")
    ticks = wait_until(lambda: (ticks := read(workers, "clock-ticks"))[earlier:] and ticks)
    assert len({each.seed for each in ticks}) == len(ticks)


@pytest.mark.slow
def test_a_region_without_a_cooperation_keeps_the_time_if_it_is_named(workers):
    started = datetime.now(UTC).replace(second=0, microsecond=0)
    serve(workers, "scheduler", "--region", "by hand").wait_ready("Serving")
    time = wait_until(lambda: read(workers, "market-time"))[0]
    assert (time.region, time.now >= started) == ("by hand", True)


@pytest.mark.parametrize("more", [["a/b"], [""], ["hansa", "intake"], ["hansa", "--simulated-clock"]])
def test_a_region_that_could_not_be_ticked_is_refused(workers, more, capsys):
    assert status_of("serve", "--region", *more) == 2
    assert "--region" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("record", "words"),
    [
        ("intake/bid-submissions/3", "PROCESSOR/TOPIC/PARTITION/OFFSET"),
        ("intake/bid-submissions/03/1", "PROCESSOR/TOPIC/PARTITION/OFFSET"),
        ("auction/bid-submissions/3/1", "runs no processor"),
        ("intake/czca.bid-submissions/3/1", "reads no topic"),
    ],
)
def test_a_record_to_move_that_would_never_be_met_is_refused(workers, record, words, capsys):
    assert status_of("serve", "intake", "--dead-letter", record) == 2
    assert words in capsys.readouterr().err


def test_a_faulty_rule_book_or_time_is_refused_before_the_broker_is_asked(workers, tmp_path, capsys):
    (tmp_path / "late.toml").write_text(HANSA.read_text().replace('1, at = "09:00"', '1, at = "11:00"'))
    assert status_of("serve", "--rule-book", tmp_path / "late.toml") == 2
    assert "late.toml, line" in capsys.readouterr().err
    for time in ("soon", "2026-10-25 02:30", "2026-03-10 10:00:30", "0001-01-01"):
        assert status_of("postpone", "a", "--closes", time, "--reason", "Late.", "--region", "hansa") == 2
