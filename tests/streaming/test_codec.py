import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, make_dataclass, replace
from datetime import UTC, date, datetime
from decimal import Decimal, localcontext
from enum import StrEnum
from typing import NamedTuple
from zoneinfo import ZoneInfo

import fastavro
import pytest
from hypothesis import given
from hypothesis import strategies as st

from czca.market.amounts import Euros, Fine
from czca.streaming.avro.codec import Codec
from czca.streaming.avro.errors import Undecodable, Unencodable, UnknownSchema
from czca.streaming.avro.readable import to_json
from czca.streaming.avro.schema import schema_of
from czca.streaming.avro.wire import header_of
from tests.support.examples import from_json

NOON = datetime(2026, 6, 10, 12, tzinfo=UTC)


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"


class Link(NamedTuple):
    zone: str
    side: Side = Side.SELL


@dataclass(frozen=True, slots=True)
class Named:
    name: str = "a"
    """What people call it."""


@dataclass(frozen=True, slots=True)
class Sample(Named):
    """Has a field of every kind."""

    count: int = 1
    firm: bool = True
    gap: float = 0.5
    raw: bytes = b"\xff"
    day: date = date(2026, 6, 10)
    at: datetime = NOON
    side: Side = Side.BUY
    price: Euros = Decimal("-1.29")
    share: Fine | None = Decimal("0.1")
    link: Link | None = None
    home: Link = Link("AT")
    links: tuple[Link, ...] = (Link("DE_LU"),)
    ptdf: Mapping[str, Fine] = field(default_factory=dict)


CODEC = Codec([Sample])

links = st.builds(Link, st.text(), st.sampled_from(Side))
fines = st.decimals(-(10**21), 10**21, places=6)
samples = st.builds(
    Sample,
    name=st.text(),
    count=st.integers(-(2**63), 2**63 - 1),
    firm=st.booleans(),
    gap=st.floats(allow_nan=False, allow_infinity=False),
    raw=st.binary(),
    day=st.dates(date(1900, 1, 1), date(2999, 12, 31)),
    at=st.integers(0, 2**41).map(lambda millis: datetime.fromtimestamp(millis / 1000, UTC)),
    side=st.sampled_from(Side),
    price=st.decimals(-(10**25), 10**25, places=2),
    share=st.none() | fines,
    link=st.none() | links,
    links=st.lists(links).map(tuple),
    ptdf=st.dictionaries(st.text(), fines),
)


def one_field(hint):
    return make_dataclass("Cell", [("value", hint)], frozen=True)


def long(number):
    stream = io.BytesIO()
    fastavro.schemaless_writer(stream, "long", number)
    return stream.getvalue()


@given(samples)
def test_a_value_survives_avro_and_json(sample):
    assert CODEC.decode(CODEC.encode(sample)) == sample
    assert from_json(Sample, json.loads(json.dumps(to_json(sample)))) == sample


@given(samples)
def test_plain_fastavro_reads_and_writes_the_same_records(sample):
    data = CODEC.encode(sample)
    datum = fastavro.schemaless_reader(io.BytesIO(data[10:]), schema_of(Sample), None)
    for name in ("price", "share", "at", "day", "side", "ptdf"):
        assert datum[name] == getattr(sample, name)
    theirs = io.BytesIO()
    fastavro.schemaless_writer(theirs, schema_of(Sample), datum)
    assert CODEC.decode(data[:10] + theirs.getvalue()) == sample


def test_the_header_holds_the_fingerprint_little_endian():
    # The fingerprint of "int" in Avro's own test vectors (share/test/data/schema-tests.txt).
    assert header_of("int") == b"\xc3\x01" + (8247732601305521295).to_bytes(8, "little")


def test_the_two_halves_of_the_autumn_hour_stay_apart():
    first = datetime(2026, 10, 25, 2, 30, tzinfo=ZoneInfo("Europe/Brussels"))
    decoded = [CODEC.decode(CODEC.encode(Sample(at=first.replace(fold=fold)))).at for fold in (0, 1)]
    assert [at.isoformat() for at in decoded] == ["2026-10-25T00:30:00+00:00", "2026-10-25T01:30:00+00:00"]


def test_amounts_do_not_depend_on_the_callers_decimal_context():
    with localcontext(prec=3):
        assert str(CODEC.decode(CODEC.encode(Sample(price=Decimal("1234.5600")))).price) == "1234.56"


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"price": Decimal("1.005")}, "Sample.price has more than 2 decimals"),
        ({"price": Decimal("1e26")}, "28 digits"),
        ({"price": Decimal("NaN")}, "finite"),
        ({"price": 1.5}, "not a finite Decimal"),
        ({"ptdf": {"AT": Decimal(1) / 3}}, "Sample.ptdf has more than 6 decimals"),
        ({"count": Decimal("1.5")}, "Sample.count is not an int"),
        ({"count": 2**63}, "64 bits"),
        ({"firm": None}, "not bool"),
        ({"gap": float("nan")}, "finite"),
        ({"at": NOON.replace(tzinfo=None)}, "time zone"),
        ({"at": NOON.replace(microsecond=1)}, "finer than a millisecond"),
        ({"day": NOON}, "not date"),
        ({"links": (Link("AT", "hold"),)}, "Sample.links.side is not a Side"),
        ({"name": "\ud800"}, "Unicode"),
    ],
)
def test_what_does_not_fit_is_refused_not_rounded(change, complaint):
    with pytest.raises(Unencodable, match=complaint):
        CODEC.encode(replace(Sample(), **change))


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (None, "empty"),
        (b"", "empty"),
        (b'{"bids": []}', "C3 01"),
        (b"\0\0\0\0\1", "CZCA_SCHEMA_REGISTRY is not set"),
        (CODEC.encode(Sample()) + b"\0", "ends at"),
    ],
)
def test_a_record_that_is_not_one_avro_object_is_undecodable(data, reason):
    with pytest.raises(Undecodable, match=reason):
        CODEC.decode(data)


def test_a_record_cut_off_at_any_byte_is_undecodable():
    data = CODEC.encode(Sample())
    for length in range(1, len(data)):
        with pytest.raises(Undecodable, match="cut off"):
            CODEC.decode(data[:length])


def test_an_unknown_fingerprint_is_named():
    with pytest.raises(UnknownSchema, match="0001020304050607"):
        CODEC.decode(b"\xc3\x01" + bytes(range(8)))


@pytest.mark.parametrize(
    ("hint", "body", "reason"),
    [
        (str, long(2**62) + b"abc", "claims more"),
        (bytes, long(2**35), "claims more"),
        (bytes, long(-1) + b"abc", "claims more|does not fit"),
        (tuple[bool, ...], long(2**62) + b"\1", "claims more"),
        (Mapping[str, int], long(2**62), "claims more"),
        (str, long(1) + b"\xff", "UTF-8"),
        (datetime, long(2**62), "1900 to 2999"),
        (date, long(-719_162), "1900 to 2999"),
        (Side, long(2), "does not fit its schema at byte 10"),
        (Side, long(-1), "does not fit"),
        (int | None, long(-1) + long(1), "does not fit"),
        (int | None, long(-2), "does not fit"),
        (bool, b"\2", "does not fit"),
        (int, b"\xff" * 9 + b"\2", "does not fit"),
        (int, b"\x80" * 10 + b"\0", "does not fit"),
        (date, long(2**32), "does not fit"),
        (tuple[bool, ...], long(-(2**62)) + long(1) + b"\1\0", "claims more"),
        (tuple[bool, ...], long(-1) + long(5) + b"\1\0", "does not fit"),
        (Mapping[str, int], long(1) + long(1) + b"\xff\0\0", "UTF-8"),
        (int | None, long(2) + long(1), "does not fit"),
        (Euros, long(0), "digits"),
        pytest.param(Euros, long(900_000) + b"\x7f" * 900_000, "digits", id="a huge decimal"),
        (float, b"\xff" * 8, "finite"),
    ],
)
def test_an_absurd_field_is_undecodable(hint, body, reason):
    cell = one_field(hint)
    with pytest.raises(Undecodable, match=reason):
        Codec([cell]).decode(header_of(schema_of(cell)) + body)


def test_an_array_may_come_in_blocks_with_their_sizes():
    cell = one_field(tuple[int, ...])
    body = long(-2) + long(2) + long(7) + long(8) + long(1) + long(9) + long(0)
    assert Codec([cell]).decode(header_of(schema_of(cell)) + body) == cell((7, 8, 9))


@given(samples, st.integers(0), st.binary(min_size=1, max_size=12))
def test_a_damaged_record_is_undecodable_or_a_value_that_can_be_sent_on(sample, position, noise):
    data = bytearray(CODEC.encode(sample))
    start = 10 + position % (len(data) - 10)
    data[start : start + len(noise)] = noise
    try:
        value = CODEC.decode(bytes(data))
    except Undecodable:
        return
    assert CODEC.decode(CODEC.encode(value)) == value


def test_an_older_record_takes_the_defaults_of_newer_fields():
    older = make_dataclass("Sample", [("dropped", int), ("side", Side), ("price", Euros)])
    data = Codec([older]).encode(older(7, Side.SELL, Decimal("2.50")))
    assert Codec([Sample], [schema_of(older)]).decode(data) == Sample(side=Side.SELL, price=Decimal("2.50"))


def test_a_field_cannot_change_its_decimals():
    with pytest.raises(TypeError, match=r"Cell\.value is written as decimal\(28, 2\)"):
        Codec([one_field(Fine)], [schema_of(one_field(Euros))])


@pytest.mark.parametrize(
    "hint",
    [
        Decimal,
        list[int],
        int | str,
        tuple[int, int],
        Mapping[int, int],
        tuple[make_dataclass("Void", []), ...],
    ],
)
def test_a_type_without_an_avro_form_is_refused_by_field(hint):
    with pytest.raises(TypeError, match=r"Cell\.value: "):
        Codec([one_field(hint)])


def test_two_classes_cannot_share_a_name():
    with pytest.raises(TypeError, match="one name"):
        Codec([one_field(int), one_field(str)])
    with pytest.raises(TypeError, match="one name"):
        Codec([one_field(one_field(int))])


def test_docstrings_become_docs_inherited_ones_too():
    schema = schema_of(Sample, docs=True)
    assert schema["doc"] == "Has a field of every kind."
    assert schema["fields"][0]["doc"] == "What people call it."


def test_json_has_decimals_as_strings_and_iso_times():
    data = to_json(Sample())
    assert (data["price"], data["at"]) == ("-1.29", "2026-06-10T12:00:00+00:00")
    assert data["home"] == {"zone": "AT", "side": "sell"}
