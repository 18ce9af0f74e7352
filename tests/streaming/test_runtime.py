"""The runtime's guarantees, on Apache Kafka, with workers in processes of their own."""

import os
import signal
import threading
import time
from pathlib import Path

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient

from czca.streaming.admin.topics import create_topics, delete_prefix
from czca.streaming.brokers.stand_in import stand_in
from czca.streaming.catalogue import load_codec
from czca.streaming.runtime import serve
from czca.streaming.runtime.inbox import FULL_BYTES
from tests.support.rig import ELSEWHERE, HERE, Rig, bell, causes, chore, next_solver
from tests.support.toys import CATALOGUE, CLERK, PARROT, Bell
from tests.support.workers import Workers, own_settings, wait_until

pytestmark = pytest.mark.slow
CODEC = load_codec(CATALOGUE)


@pytest.fixture
def rig(kafka, tmp_path):
    settings = own_settings(kafka, session_timeout_s=6)
    assert settings.partition_of(HERE) != settings.partition_of(ELSEWHERE)
    with Workers(settings, tmp_path) as workers:
        yield Rig(workers)


def megabytes(count):
    return tuple(f"{n:04}" * 250 for n in range(count * 1000))


def has_ended(pid):
    try:
        os.kill(pid, 0)
        return ") Z" in Path(f"/proc/{pid}/stat").read_text()  # Not every init reaps orphans.
    except ProcessLookupError:
        return True
    except FileNotFoundError:
        return False


def test_every_input_is_answered_once_through_kills(rig):
    names, done = [], threading.Event()

    def keep_sending():
        while not done.wait(0.02):
            batch = [str(n) for n in range(len(names), len(names) + 20)]
            rig.writer.send_all(map(chore, batch))
            names.extend(batch)

    sender = threading.Thread(target=keep_sending)
    sender.start()
    try:
        for delay_s in [0, 0.03, 0.07, 0.11, 0.16]:
            worker = rig.start("CLERK", "PARROT").wait_ready()
            rig.until(f"receipt/{len(names)}", "echoes")
            time.sleep(delay_s)
            worker.kill()
    finally:
        done.set()
        sender.join()
    rig.start("CLERK", "PARROT")
    rig.send(chore("last"))
    names.append("last")
    assert causes(rig.until("receipt/last", "echoes")) == [f"receipt/{name}" for name in names]
    assert [(r.number, r.caused_by) for r in rig.read()] == list(enumerate(names, start=1))


def test_large_messages_and_rows_survive_a_restart_as_they_grow_shrink_and_go(rig):
    large, small = megabytes(3), ("a word",)
    worker = rig.start()
    for name, change, expected in [
        ("large", chore("grow", "jot", *large), large),
        ("small", chore("shrink", "jot", *small), small),
        ("gone", chore("go", "forget"), ("nothing",)),
    ]:
        rig.send(change)
        rig.until(change.message_id)
        worker.kill()
        worker = rig.start()
        rig.send(chore(name, "recite"))
        assert rig.until(name)[-1].words == expected


def test_after_downtime_events_come_in_append_order_even_past_a_full_buffer(rig):
    flood = [chore(f"c{n}", "count", "x" * 500_000) for n in range(2 * FULL_BYTES // 500_000)]
    messages = [bell("b1"), chore("c"), bell("b2"), bell("b3"), *flood, bell("b4"), chore("last")]
    times = [rig.send(message) for message in messages]
    rig.start()
    receipts = rig.until("last")
    assert causes(receipts) == [message.message_id for message in messages]
    assert [receipt.event_appended_at for receipt in receipts] == times


@pytest.mark.parametrize(("ending", "expected"), [("commit", ["bid", "closure"]), ("abort", ["closure"])])
def test_a_transaction_left_open_across_an_event_is_waited_for(rig, ending, expected):
    rig.start()
    rig.send(bell("opening"))
    rig.until("opening")
    append, gateway = rig.gateway(transactional=True)
    append("chores", CODEC.encode(chore("bid")))
    rig.send(bell("closure"))
    rig.send(chore("other region", region=ELSEWHERE))
    rig.until("other region")
    time.sleep(1.2)
    assert sorted(causes(rig.read())) == ["opening", "other region"]
    getattr(gateway, f"{ending}_transaction")(30)
    assert causes(r for r in rig.until("closure") if r.region == HERE) == ["opening", *expected]


def test_a_bad_record_becomes_one_dead_letter_and_the_next_is_processed(rig):
    append, _ = rig.gateway()
    good = CODEC.encode(bell("good"))
    bad = [
        (b"not avro", b"core", HERE, "single-object"),
        (None, None, HERE, "empty"),
        (b"x" * 1_048_000, b"\xff", HERE, "single-object"),
        (CODEC.encode(chore("stray")), b"core", HERE, "does not belong on bells"),
        (good, b"nordic", HERE, "key must be 'core'"),
        (good, b"core", ELSEWHERE, "belongs on partition"),
    ]
    for value, key, region, _ in bad:
        append("bells", value, key, region)
    append("bells", good)
    rig.send(Bell(message_id="also good", region=ELSEWHERE))
    rig.start("CLERK")
    rig.start("PARROT", worker_id="b")  # It reads the same records, in another worker.
    rig.until("receipt/good", "echoes")
    rig.until("receipt/also good", "echoes")
    assert sorted(causes(rig.read())) == ["also good", "good"]
    here = rig.settings.partition_of(HERE)
    letters = sorted(rig.read("dead-letters"), key=lambda letter: (letter.partition != here, letter.offset))
    assert [letter.offset for letter in letters] == [0, 1, 2, 3, 4, 0]
    for letter, (value, key, _, reason) in zip(letters, bad, strict=True):
        assert (letter.topic, letter.key, letter.value) == ("bells", key, value)
        assert reason in letter.reason


def test_a_restart_between_two_parts_loses_neither_them_nor_what_lies_between(rig):
    append, _ = rig.gateway()
    first, *rest = CODEC.encode_parts(chore("large", "jot", *megabytes(2)))
    append("chores", first)
    rig.send(chore("between"))
    worker = rig.start()
    rig.until("between")
    worker.kill()
    for part in rest:
        append("chores", part)
    rig.send(chore("last", "recite"))
    rig.start()
    receipts = rig.until("last")
    assert causes(receipts) == ["between", "large", "last"]
    assert receipts[-1].words == megabytes(2)


def test_a_bug_stops_the_worker_and_skips_nothing(rig, tmp_path):
    rig.writer.send_all([chore("before"), chore("bug", "trip", tmp_path / "mended"), chore("after")])
    worker = rig.start()
    assert worker.process.wait(60) == 1
    assert "clerk failed on message 'bug'" in worker.output
    assert causes(rig.read()) == ["before"]
    (tmp_path / "mended").touch()
    rig.start()
    assert [(r.number, r.caused_by) for r in rig.until("after")] == [(1, "before"), (2, "bug"), (3, "after")]


def test_a_row_of_an_unknown_schema_makes_the_worker_wait(rig):
    append, _ = rig.gateway()
    append("clerk.tables", b"\xc3\x01" + bytes(9), b'["core", "tallies", "events", 0]')
    rig.send(chore("first"))
    worker = rig.start()
    worker.wait_ready("table tallies, row 'events': the row has an unknown schema")
    assert (worker.stop(), rig.read()) == (0, [])


def test_a_solve_holds_up_no_other_region_or_processor_and_outlasts_every_kind_of_end(rig, tmp_path):
    rig.writer.send_all([chore("before"), chore("auction", "solve", tmp_path)])
    worker = rig.start("CLERK", "PARROT")
    solver = next_solver(tmp_path)
    rig.send(bell("same region"))
    rig.until("same region", "echoes")
    rig.send(chore("other region", region=ELSEWHERE))
    assert sorted(causes(rig.until("other region"))) == ["before", "other region"]

    for how, exit_code in [(signal.SIGTERM, 0), (signal.SIGKILL, -9)]:
        assert worker.stop(how) == exit_code
        wait_until(lambda pid=solver: has_ended(pid), 10)
        worker = rig.start()
        solver = next_solver(tmp_path)

    os.kill(solver, signal.SIGKILL)
    next_solver(tmp_path)
    (tmp_path / "finish").touch()
    rig.send(chore("last"))
    assert [(r.number, r.words) for r in rig.until("last") if r.caused_by == "auction"] == [(2, ("solved",))]
    assert not [path for path in tmp_path.iterdir() if path.is_dir()], "Faust left a data folder."


def test_a_zombie_writes_nothing_twice_and_then_works_again(rig, tmp_path):
    zombie = rig.start(worker_id="a")
    rig.send(chore("auction", "solve", tmp_path))
    next_solver(tmp_path)
    zombie.process.send_signal(signal.SIGSTOP)
    (tmp_path / "finish").touch()  # So it wakes with a result in hand.
    heir = rig.start(worker_id="b")
    rig.until("auction")
    zombie.process.send_signal(signal.SIGCONT)
    rig.send(chore("both"))
    rig.until("both")
    assert heir.stop(signal.SIGINT) == 0
    rig.send(chore("last"))
    assert [(r.number, r.caused_by) for r in rig.until("last")] == [(1, "auction"), (2, "both"), (3, "last")]


def test_an_owner_that_was_fenced_takes_its_partition_back(rig):
    worker = rig.start()
    rig.send(chore("before"))
    rig.until("before")
    own_id = rig.settings.transactional_id("clerk", rig.settings.partition_of(HERE))
    intruder = Producer(rig.settings.producer_config(own_id))
    intruder.init_transactions(30)
    rig.send(chore("after"))
    assert [(r.number, r.caused_by) for r in rig.until("after")] == [(1, "before"), (2, "after")]
    assert "starts again" in worker.output


def test_of_two_workers_with_one_id_one_stops_and_says_why(rig):
    """They evict each other, so either may be the first to notice."""
    both = [rig.start().wait_ready(), rig.start()]
    (stopped,) = wait_until(lambda: [worker for worker in both if worker.process.poll() is not None])
    assert stopped.process.returncode == 1
    assert "CZCA_WORKER_ID" in stopped.output
    rig.send(chore("a"))
    rig.until("a")
    both.remove(stopped)
    assert both[0].stop() == 0


def test_deleting_a_prefix_leaves_nothing_of_it_and_all_of_another(rig):
    longer = rig.settings.model_copy(update={"topic_prefix": f"{rig.settings.topic_prefix}-live"})
    create_topics(longer, [], CATALOGUE)
    worker = rig.start()
    rig.send(chore("a"))
    rig.until("a")
    assert worker.stop() == 0
    delete_prefix(rig.settings)
    admin = AdminClient(rig.settings.client_config())

    def names():
        groups = [group.group_id for group in admin.list_consumer_groups().result().valid]
        every = [*admin.list_topics().topics, *groups]
        return {name for name in every if name.startswith(rig.settings.topic_prefix)}

    wait_until(lambda: names() == {longer.prefixed(topic.name) for topic in CATALOGUE.topics}, 10)


def test_it_runs_on_the_stand_in_and_from_a_thread(tmp_path):
    (tmp_path / "finish").touch()
    large = chore("large", "jot", *megabytes(2))
    with stand_in() as broker:
        rig = Rig(Workers(own_settings(broker), tmp_path))
        for messages in [
            [bell("bell"), large],
            [chore("auction", "solve", tmp_path), chore("end", "recite")],
        ]:
            stop = threading.Event()
            arguments = (rig.settings, [CLERK, PARROT], CATALOGUE)
            worker = threading.Thread(target=serve, args=arguments, kwargs={"stop": stop, "peers": ()})
            worker.start()
            try:
                for message in messages:
                    rig.send(message)
                rig.until(f"receipt/{messages[-1].message_id}", "echoes")
            finally:
                stop.set()
                worker.join()
        assert [(r.number, r.caused_by, r.words) for r in rig.read()] == [
            (1, "bell", ()),
            (2, "large", ()),
            (3, "auction", ("solved",)),
            (4, "end", large.words),
        ]
