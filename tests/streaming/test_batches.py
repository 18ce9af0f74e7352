"""Record batches as bytes: every sound one is read, and no other raises."""

import cramjam
import pytest
from hypothesis import given
from hypothesis import strategies as st

from czca.streaming.runtime.batches import MOST_UNPACKED_BYTES, Batches, Record
from tests.support.raw_batches import CODECS, LOG_APPEND_TIME, batch, record

maybe_bytes = st.none() | st.binary(max_size=200)
headers = st.lists(st.tuples(st.binary(max_size=5), maybe_bytes), max_size=2)
TWO = [record(0, b"k", b"first"), record(1, b"k", b"second")]


def read(data):
    batches, records = Batches(data), []
    while batches.has_next():
        records += batches.next_batch()
    return records


@given(st.sampled_from(list(CODECS)), st.lists(st.tuples(maybe_bytes, maybe_bytes, headers), min_size=1))
def test_every_codec_is_read_whatever_the_headers_hold(codec, contents):
    data = batch([record(n, *each) for n, each in enumerate(contents)], codec, 40, LOG_APPEND_TIME)
    assert read(data) == [Record(40 + n, 7, key, value) for n, (key, value, _) in enumerate(contents)]


@given(st.integers(0, len(batch(TWO)) - 1))
def test_a_batch_that_the_fetch_cut_off_is_left_for_the_next(length):
    assert [each.offset for each in read(batch(TWO) + batch(TWO, offset=2)[:length])] == [0, 1]


@given(st.sampled_from(list(CODECS)), st.binary(max_size=60))
def test_a_body_that_is_no_records_stands_whole_for_its_offsets(codec, body):
    data = batch(TWO, codec, body=body)
    broken, *rest = read(data + batch(TWO, offset=2))
    assert (broken.offset, broken.value, "offsets 0 to 1" in broken.damage) == (1, data, True)
    assert [each.value for each in rest] == [b"first", b"second"]


@given(st.integers(16, len(batch(TWO)) - 1), st.integers(1, 255))
def test_a_damaged_batch_is_reported_and_hides_no_later_offset(position, flipped):
    data = bytearray(batch(TWO))
    data[position] ^= flipped
    first = Batches(bytes(data)).next_batch()
    assert ["checksum" in each.damage for each in first] == [True]
    assert (first.next_offset in (1, 2), first.is_control_batch) == (True, False)


@pytest.mark.parametrize("codec", ["gzip", "lz4", "zstd"])
def test_a_batch_is_not_unpacked_beyond_the_limit(codec):
    packed = getattr(cramjam, codec).compress(record(0, None, bytes(MOST_UNPACKED_BYTES)), level=1)
    (found,) = read(batch([b""], codec, body=bytes(packed)))
    assert "unpacks to over 100 MiB" in found.damage
