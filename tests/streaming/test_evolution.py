"""Which changes of a schema are let through, on toy classes."""

from dataclasses import make_dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum

import pytest

from czca.market.amounts import Euros, Fine
from czca.service.schema_files import breaking_changes, record, unrecorded
from czca.streaming.avro.codec import Codec
from czca.streaming.avro.errors import Undecodable
from czca.streaming.avro.evolution import evolution_violations
from czca.streaming.avro.schema import schema_of
from czca.streaming.catalogue import recorded_schemas


def row(*fields, name="Row"):
    return make_dataclass(name, fields, frozen=True, kw_only=True)


def side(*symbols):
    return StrEnum("Side", {symbol.upper(): symbol for symbol in symbols})


def within(*fields):
    return row(("rows", tuple[row(*fields, name="Inner"), ...]))


def faults(*versions):
    *recorded, current = map(schema_of, versions)
    return "\n".join(evolution_violations(recorded, [current]))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (row(("mw", int)), row(("mw", int), ("note", str | None, None))),
        (within(("mw", int)), within(("price", Euros, Decimal(0)), ("mw", int))),
        (row(("mw", int)), row(("mw", int), ("more", tuple[row(("a", int), name="New"), ...], ()))),
        (row(("mw", int, 1)), row(("mw", int, 2))),
        (row(("mw", int | None, None)), row(("mw", int | None, 2))),
        (row(("side", side("buy", "sell"))), row(("side", side("sell", "buy")))),
    ],
)
def test_a_change_that_all_survive_is_let_through(old, new):
    assert faults(old, new) == ""


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (row(("mw", int)), row(("mw", int), ("zone", str)), "older record would not survive: czca.Row.zone"),
        (row(("mw", int), ("zone", str)), row(("mw", int)), "older reader would not survive: czca.Row.zone"),
        (row(("parent", str, "")), row(("parent_id", str, "")), "czca.Row.parent is gone"),
        (within(("price", Euros)), within(("price", Fine)), "czca.Inner.price is written as decimal(28, 2)"),
        (row(("p", tuple[Euros | None, ...])), row(("p", tuple[Fine | None, ...])), "decimal(28, 6)"),
        (row(("at", int)), row(("at", datetime)), "read as timestamp-millis"),
        (row(("at", date)), row(("at", datetime)), "written as date"),
        (row(("mw", int)), row(("mw", float)), "read as double"),
        (row(("mw", int)), row(("mw", int | None)), "read as long or null"),
        (
            row(("s", side("buy"))),
            row(("s", side("buy", "sell"))),
            "older reader would not survive: czca.Side",
        ),
        (row(("s", side("buy", "sell"))), row(("s", side("buy"))), "czca.Side has lost 'sell'"),
        (row(("s", side("buy"))), row(("s", row(("a", int), name="Side"))), "an enum in the other"),
        (row(("a", row(("b", int), name="B"))), row(("a", row(("b", int), name="C"))), "read as czca.C"),
        (row(("mw", int)), row(("mw", int), name="Line"), "czca.Row is gone"),
    ],
)
def test_a_breaking_change_is_named(old, new, fault):
    assert fault in faults(old, new)


def test_a_default_must_be_of_its_unions_first_type_at_any_depth():
    assert schema_of(row(("mw", int | None, 1)))["fields"][0]["type"] == ["long", "null"]
    with pytest.raises(TypeError, match="not of its union's first type"):
        schema_of(row(("prices", tuple[Euros | None, ...], (Decimal(1),))))


def test_an_enum_with_a_default_may_grow():
    old, new = (schema_of(row(("s", side(*symbols)))) for symbols in (["other"], ["other", "sell"]))
    old["fields"][0]["type"]["default"] = "other"
    assert evolution_violations([old], [new]) == []


def test_the_default_of_an_added_field_is_fixed():
    first, second, third = (row(("a", int), *more) for more in ([], [("b", int, 1)], [("b", int, 2)]))
    assert "czca.Row.b has another default" in faults(first, second, third)


def test_a_default_record_may_gain_a_field_but_not_change_one():
    def holding(b, *more):
        inner = row(("b", int, 1), *more, name="Inner")
        return row(("a", int), ("inner", inner, inner(b=b)))

    first, second = row(("a", int)), holding(1)
    assert faults(first, second, holding(1, ("c", int, 0))) == ""
    assert "another default" in faults(first, second, holding(2, ("c", int, 0)))


def test_what_was_recorded_stays_readable_and_binds_later_versions(tmp_path):
    first, second = row(("price", Euros)), row(("zone", str, "AT"), ("price", Euros))
    record([first], tmp_path)
    assert len(unrecorded([second], tmp_path)) == 1
    record([second], tmp_path)
    assert not unrecorded([first, second], tmp_path)
    data = Codec([first]).encode(first(price=Decimal("1.25")))
    assert Codec([second], recorded_schemas(tmp_path)).decode(data) == second(price=Decimal("1.25"))

    rescaled = row(("zone", str, "AT"), ("price", Fine))
    assert not unrecorded([rescaled], tmp_path), "The fingerprint cannot see it."
    assert breaking_changes([rescaled], tmp_path)
    with pytest.raises(SystemExit, match="Nothing was recorded"):
        record([row(("price", Euros), ("zone", str, "AT"), ("mw", int))], tmp_path)
    assert len(recorded_schemas(tmp_path)) == 2


def test_an_older_record_is_checked_as_strictly_as_a_new_one():
    old, new = row(("s", side("buy", "sell"))), row(("s", side("sell", "buy")), ("mw", int, 0))
    codec, data = Codec([new], [schema_of(old)]), Codec([old]).encode(old(s="buy"))
    assert codec.decode(data).s == "buy"
    with pytest.raises(Undecodable, match="does not fit"):
        codec.decode(data[:-1] + b"\x01")  # the index -1
