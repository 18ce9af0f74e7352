from dataclasses import dataclass, replace
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from czca.messages.base import LargeMessage, Message
from czca.streaming.avro import parts
from czca.streaming.avro.codec import Codec
from czca.streaming.avro.errors import Undecodable, Unencodable
from czca.streaming.avro.parts import Assembler


@dataclass(frozen=True, slots=True)
class Annex:
    title: str
    lines: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Book(LargeMessage):
    lines: tuple[str, ...] = ()
    annex: Annex | None = None
    notes: tuple[Annex, ...] | None = None


CODEC = Codec([Book, Message, Annex])
PING = Message(message_id="ping", region="core")


def book(**fields):
    return Book(**{"message_id": "book", "region": "core"} | fields)


def part(number, count, **fields):
    return CODEC.encode(book(part=number, parts=count, **fields))


def assemble(records):
    assembler = Assembler()
    for record in records[:-1]:
        assert assembler.add(CODEC.decode(record)) is None
        assert assembler.unfinished
    message = assembler.add(CODEC.decode(records[-1]))
    assert not assembler.unfinished
    return message


@pytest.mark.parametrize("message", [PING, book(lines=("a",))])
def test_a_small_message_is_one_record(message):
    assert CODEC.encode_parts(message) == [CODEC.encode(message)]
    assert assemble(CODEC.encode_parts(message)) == message


def test_two_megabytes_travel_as_three_valid_records():
    lines = tuple(f"{n:0100}" for n in range(10_000))
    whole = book(lines=lines, annex=Annex("results", lines))
    records = CODEC.encode_parts(whole)
    assert max(map(len, records)) <= 900_000
    assert [(p.part, p.parts, p.annex.title) for p in map(CODEC.decode, records)] == [
        (number, 3, "results") for number in (1, 2, 3)
    ]
    assert assemble(records) == whole


lines = st.lists(st.text("ab", max_size=40), max_size=30).map(tuple)
notes = st.lists(st.just(Annex("note", ("x", "y"))), max_size=30).map(tuple)


@given(lines, st.none() | st.builds(Annex, st.just("annex"), lines), st.none() | notes)
def test_any_message_is_joined_as_it_was_split(lines, annex, notes):
    whole = book(lines=lines, annex=annex, notes=notes)
    with patch.object(parts, "PART_BYTES", 90):
        records = CODEC.encode_parts(whole)
    assert max(map(len, records)) <= 90
    assert assemble(records) == whole


def test_an_item_larger_than_a_part_is_refused():
    with pytest.raises(Unencodable, match="cannot be split"):
        CODEC.encode_parts(book(lines=("a", "b" * 900_000)))


def test_a_part_is_not_split_again():
    with pytest.raises(Unencodable, match="a part already"):
        CODEC.encode_parts(replace(book(), parts=2))


@pytest.mark.parametrize(("number", "count"), [(2, 3), (0, 1), (1, 0), (2, 1), (1, 10**9)])
def test_a_message_starts_with_part_one_of_a_sensible_count(number, count):
    with pytest.raises(Undecodable, match=r"came where part 1 was due|out of range"):
        Assembler().add(CODEC.decode(part(number, count)))


@pytest.mark.parametrize("intruder", [part(3, 3), part(2, 4), part(2, 3, message_id="other")])
def test_only_the_next_part_may_follow(intruder):
    with pytest.raises(Undecodable, match="was due"):
        assemble([part(1, 3), intruder])


def test_other_messages_may_come_between_the_parts_and_a_first_part_begins_again():
    records = [
        part(1, 2, lines=("a",)),
        part(1, 2, lines=("b",)),
        CODEC.encode(PING),
        part(2, 2, lines=("c",)),
    ]
    assert [*map(Assembler().add, map(CODEC.decode, records))] == [None, None, PING, book(lines=("b", "c"))]


def test_parts_must_agree_on_what_they_repeat():
    with pytest.raises(Undecodable, match="must repeat"):
        assemble([part(1, 2), part(2, 2, annex=Annex("late", ()))])


def test_a_table_row_is_not_a_message():
    with pytest.raises(Undecodable, match="not a message"):
        assemble([CODEC.encode(Annex("row", ()))])


def test_readers_of_one_large_record_share_its_message():
    record = CODEC.encode(book(lines=("a" * 100_000,)))
    first = CODEC.decode_shared(record)
    assert first == CODEC.decode(record)
    assert CODEC.decode_shared(bytes(bytearray(record))) is first
