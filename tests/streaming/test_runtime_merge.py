from dataclasses import dataclass

from hypothesis import given
from hypothesis import strategies as st

from czca.streaming.runtime.merge import ASK_AGAIN_S, SETTLE_S, Merge


@dataclass(frozen=True)
class Event:
    name: str
    appended_ms: int
    fetched_s: float = 0.0


def drain(merge):
    return [event.name for event in iter(merge.pop, None)]


def test_a_single_input_waits_for_nothing():
    merge = Merge(dict.fromkeys(["bids"], 0))
    merge.add("bids", [Event("a", 5), Event("b", 4)], read_to=2)
    assert drain(merge) == ["a", "b"]


def test_within_one_millisecond_the_input_listed_first_comes_first():
    merge = Merge(dict.fromkeys(["gates", "bids"], 0))
    merge.add("bids", [Event("bid", 7)], read_to=1)
    merge.add("gates", [Event("gate", 7), Event("later", 8)], read_to=2)
    assert drain(merge) == ["gate", "bid"]


def test_an_event_waits_until_an_empty_input_is_read_to_its_end():
    merge = Merge(dict.fromkeys(["gates", "bids"], 0))
    merge.add("gates", [Event("closure", 7)], read_to=1)
    merge.note_ends({"gates": 1, "bids": 3}, asked_s=1)
    assert drain(merge) == []
    merge.add("bids", [], read_to=3)  # two aborted records and their marker
    assert drain(merge) == ["closure"]


def test_an_end_asked_for_within_the_events_own_millisecond_proves_nothing():
    merge = Merge(dict.fromkeys(["gates", "bids"], 0))
    merge.add("bids", [Event("bid", 7, fetched_s=2)], read_to=1)
    merge.note_ends({"gates": 0, "bids": 1}, asked_s=2.0005)
    assert drain(merge) == []
    assert merge.ask_at_s() == 2 + SETTLE_S


def test_an_end_that_is_never_reached_is_asked_for_again():
    merge = Merge(dict.fromkeys(["gates", "bids"], 0))
    merge.add("gates", [Event("closure", 7)], read_to=1)
    merge.note_ends({"gates": 1, "bids": 3}, asked_s=1)
    assert merge.ask_at_s() == 1 + ASK_AGAIN_S


INPUTS = ["first", "second", "third"]
ACTIONS = ["append", "append", "mark", "fetch", "fetch", "ask", "tick", "wait"]


@given(st.lists(st.tuples(st.sampled_from(ACTIONS), st.sampled_from(INPUTS)), min_size=30, max_size=120))
def test_the_order_is_that_of_the_logs_however_they_are_fetched(steps):
    logs = {name: [] for name in INPUTS}
    read_to = dict.fromkeys(INPUTS, 0)
    merge, now_ms, released = Merge(dict.fromkeys(INPUTS, 0)), 0, []
    catch_up = [("fetch", name) for name in INPUTS] * len(steps) + [("wait", ""), ("ask", "")]
    for action, name in steps + catch_up:
        if action == "append":
            logs[name].append((now_ms, INPUTS.index(name), len(logs[name])))
        elif action == "mark":
            logs[name].append(None)
        elif action == "fetch" and read_to[name] < len(logs[name]):
            record = logs[name][read_to[name]]
            read_to[name] += 1
            merge.add(name, [Event(record, record[0], now_ms / 1000)] if record else [], read_to[name])
        elif action == "ask":
            merge.note_ends({each: len(log) for each, log in logs.items()}, now_ms / 1000)
        else:
            now_ms += {"tick": 1, "wait": 10}.get(action, 0)
        released += drain(merge)
    assert released == sorted(record for log in logs.values() for record in log if record)
