"""What becomes of parts that do not add up."""

from hypothesis import given
from hypothesis import strategies as st

from czca.streaming.catalogue import load_codec
from czca.streaming.client.settings import LONGEST_TRANSACTION_MS, KafkaSettings
from czca.streaming.runtime.batches import Record
from czca.streaming.runtime.events import EventReader, Progress
from czca.streaming.runtime.feed import Fetched
from tests.support.toys import CATALOGUE, CLERK, Chore
from tests.support.workers import wiring_of

CODEC = load_codec(CATALOGUE)
WIRING = wiring_of(KafkaSettings(topic_prefix="t", partitions=1), CATALOGUE, CLERK, CODEC, {"clerk"})


def events(parts, progress=None):
    """Each part is (message id, its number, their count, append time)."""
    chores = [Chore(message_id=name, region="core", part=part, parts=of) for name, part, of, _ in parts]
    records = [Record(n, parts[n][3], b"core", CODEC.encode(chore)) for n, chore in enumerate(chores)]
    reader = EventReader(WIRING, "t.chores", 0, progress or Progress())
    return list(reader.read(Fetched("t.chores", 0, 0, len(records), records, 0.0)))


def outcomes(events):
    return [(e.message and e.message.message_id, [d.offset for d in e.dead_letters]) for e in events]


def test_two_senders_parts_may_alternate():
    found = events([("a", 1, 2, 0), ("b", 1, 2, 0), ("a", 2, 2, 0), ("b", 2, 2, 0)])
    assert outcomes(found) == [("a", []), ("b", [])]
    assert [event.progress for event in found] == [Progress(1, 3), Progress(4, 4)]


def test_a_message_with_a_missing_part_is_dead_letters():
    assert outcomes(events([("a", 1, 3, 0), ("a", 3, 3, 0)])) == [(None, [0, 1])]


def test_parts_that_never_come_are_not_waited_for_for_ever():
    found = events([("a", 1, 2, 0), ("b", 1, 1, LONGEST_TRANSACTION_MS + 1)])
    assert outcomes(found) == [("b", [0])]
    assert found[0].progress == Progress(2, 2)


@given(st.lists(st.tuples(st.sampled_from("ab"), st.integers(1, 3), st.integers(1, 3)), max_size=12))
def test_a_restart_after_any_event_changes_nothing(parts):
    timed = [(*part, n * LONGEST_TRANSACTION_MS // 4) for n, part in enumerate(parts)]
    unbroken = events(timed)
    for n, event in enumerate(unbroken, start=1):
        assert outcomes(events(timed, event.progress)) == outcomes(unbroken[n:])
