"""Long arrays go by column. Nobody may be able to tell."""

import random
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from unittest.mock import patch
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from czca.market.amounts import Euros
from czca.market.columns import Rows, columns_of
from czca.market.products import Direction
from czca.messages.base import LargeMessage
from czca.messages.digest import content_digest, digest_of
from czca.streaming.avro import by_column, parts
from czca.streaming.avro.codec import Codec
from czca.streaming.avro.errors import Undecodable, Unencodable
from czca.streaming.avro.parts import Assembler
from tests.streaming.test_codec_fuzz import damaged

NOON = datetime(2026, 3, 10, 12, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Entry:
    name: str = "x" * 40
    direction: Direction = Direction.UP
    at: datetime = NOON
    day: date = NOON.date()
    price: Euros = Decimal("1.50")
    firm: bool = False
    volume_mw: int | None = 1
    group: str | None = None


@dataclass(frozen=True, slots=True)
class Annex:
    entries: tuple[Entry, ...]


@dataclass(frozen=True, kw_only=True)
class Ledger(LargeMessage):
    entries: Rows[Entry] = Rows(Entry)
    annex: Annex | None = None


CODEC = Codec([Ledger])
ENTRIES = st.builds(
    Entry,
    st.text(max_size=40),
    st.sampled_from(Direction),
    st.integers(-5, 5).map(lambda hours: NOON + timedelta(hours=hours)),
    st.dates(date(1900, 1, 1), date(2999, 1, 1)),
    st.decimals(-1000, 1000, places=2),
    st.booleans(),
    st.none() | st.integers(-(2**63), 2**63 - 1),
    st.none() | st.sampled_from(["", "a"]),
)


def ledger(*entries, annex=None):
    return Ledger(message_id="", region="core", entries=(*entries, *[Entry()] * 100), annex=annex)


def row_by_row():
    return patch.object(by_column, "MANY_ROWS", 10**9)


def outcome(record):
    try:
        return CODEC.decode(record)
    except Undecodable as error:
        return error.reason


@pytest.mark.parametrize("kept_bytes", [0, by_column.KEPT_BYTES], ids=["written elsewhere", "written here"])
@settings(max_examples=50)
@given(st.lists(ENTRIES, max_size=5), st.none() | st.lists(ENTRIES, max_size=3))
def test_bytes_values_and_digests_are_those_of_the_rows(kept_bytes, entries, annexed):
    message = ledger(*entries, annex=None if annexed is None else Annex(tuple(annexed) * 30))
    with patch.object(parts, "PART_BYTES", 5000), patch.object(by_column, "KEPT_BYTES", kept_bytes):
        records = CODEC.encode_parts(message)
        with row_by_row():
            assert CODEC.encode_parts(message) == records
    *_, whole = map(Assembler().add, map(CODEC.decode, records))
    assert digest_of(whole) == content_digest(message)
    assert whole == message


def test_a_table_passes_through_without_a_row_being_made():
    record = CODEC.encode(ledger())
    with patch.object(Entry, "__init__", side_effect=AssertionError):
        message = CODEC.decode(record)
        assert (len(columns_of(message, "entries")), CODEC.encode(message)) == (100, record)


def test_damage_has_the_outcome_that_it_has_row_by_row():
    chance, record = random.Random(1), CODEC.encode(ledger(Entry(group="a"), annex=Annex((Entry("a"),) * 60)))
    records = [damaged(record, chance) for _ in range(1000)]
    outcomes = list(map(outcome, records))
    with patch.object(by_column.Coder, "read", side_effect=ValueError):  # so that none is read by column
        assert list(map(outcome, records)) == outcomes
    assert {type(each) for each in outcomes} == {str, Ledger}


def test_the_two_half_past_twos_of_an_autumn_night_stay_apart():
    first = datetime(2026, 10, 25, 2, 30, tzinfo=ZoneInfo("Europe/Oslo"))
    message = ledger(Entry(at=first), Entry(at=first.replace(fold=1)))
    decoded = CODEC.decode(CODEC.encode(message))
    assert decoded.entries[1].at - decoded.entries[0].at == timedelta(hours=1)
    assert digest_of(message) == digest_of(decoded)


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        (Entry(price=Decimal("1.001")), "entries.price has more than 2 decimals"),
        (Entry(at=NOON.replace(tzinfo=None)), "entries.at is not a datetime with a time zone"),
        (Entry(at="noon"), "entries.at is not a datetime"),
        (Entry(volume_mw=True), "entries.volume_mw is not an int"),
        (Entry(name="\ud800"), "not valid Unicode"),
        (Annex(()), "entries is Annex, not Entry"),
    ],
)
def test_a_value_that_does_not_fit_is_named(entry, complaint):
    with pytest.raises(Unencodable, match=complaint):
        CODEC.encode(replace(ledger(), entries=[*ledger().entries, entry]))
