"""Published files and ENTSO-E's schemas, from the reference data."""

import csv
import json
import re
from collections import defaultdict
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from itertools import pairwise
from pathlib import Path

import pytest
from lxml import etree

import czca
from czca.formats.entsoe import codes
from czca.market.zones import zone_name

ROOT = Path(__file__).parents[2]
REFUSED = {
    "prices/ack_no_matching_data_2026.xml": ("prices", "'999': 'No matching data found for Data item"),
    "prices/entsoe_old_FR_2023_resaved.csv": ("prices", "does not say which zone"),
    "bids/S*.xml": ("bids", "is a balancing energy bid"),
    "bids/Fingrid_FFR*": ("bids", "neither the process type 'Z14' nor the business type 'Z85'"),
    "bids/*MALFORMED.xml": ("bids", "line 2: it is not well-formed XML"),
    "acknowledgements/*Positive*": ("bids", "an acknowledgement, with reason 'A01'"),
    "acknowledgements/*Negative*": ("bids", "an acknowledgement, with reason 'A02'"),
    "publications/A15*": ("bids", "'Balancing_MarketDocument' of type 'A15'"),
    "publications/A38*": ("capacity", "'Balancing_MarketDocument' of type 'A38'"),
    "publications/Fingrid*": ("bids", "'ReserveAllocationResult_MarketDocument' of type 'A38'"),
}
PLATFORM_TABLES = {
    "entsoe_old_FR_2022.csv": ("FR", 1, 8760, ()),
    "entsoe_old_DE-LU_2024_part_year.csv": ("DE_LU", 1, 6647, ()),
    "entsoe_old_FR_2023_resaved.csv": ("FR", 1, 8760, ("--zone", "FR")),
    "entsoe_new_FI_2025-09-29_to_10-27_excerpt.csv": ("FI", 3, 29 * 96 + 4, ()),
}
CAPACITIES = {
    "A61_ES_FR_capacity_day_ahead_export.xml": ("FR", "ES", "03-19T07:00", "03-21T00:00", 41),
    "A61_ES_FR_capacity_month_ahead_import.xml": ("ES", "FR", "03-17T00:00", "05-19T00:00", 63),
    "A61_DK-DK1_DK-DK2_capacity_week_ahead_export.xml": ("DK2", "DK1", "02-17T00:00", "03-30T00:00", 41),
}


@pytest.fixture
def samples(reference_data):
    return reference_data / "samples"


def expected_prices(samples):
    files = json.loads((samples / "prices/expected.json").read_text(), parse_float=Decimal)["files"]
    return {name: file["series"] for name, file in files.items() if file["document"] == "A44"}


def has_no_gap(rows):
    return all(earlier["end"] == later["start"] for earlier, later in pairwise(rows))


def test_no_sample_is_left_untested(samples):
    tested = {path.name for pattern in REFUSED for path in samples.glob(pattern)}
    tested |= {*expected_prices(samples), *PLATFORM_TABLES, *CAPACITIES, "smard_2024_hourly.csv"}
    published = [path for path in samples.glob("*/*") if path.parent.name != "misread"]
    assert {path.name for path in published if path.suffix not in (".xsd", ".json")} == tested


def test_price_documents_give_the_expected_prices(samples, convert):
    for name, auctions in expected_prices(samples).items():
        (series,) = (series for series in auctions if series["classification_sequence"] != 2)
        run = convert(samples / "prices" / name)
        rows, prices = run.rows, list(map(Decimal, run.columns("price")))
        assert (len(prices), prices[0], prices[-1], sum(prices)) == tuple(
            series[key] for key in ("mtu_count", "first_price", "last_price", "sum_prices")
        )
        assert {row["zone"] for row in rows} == {zone_name(series["zone_eic"])}
        assert datetime.fromisoformat(rows[0]["start"]) == datetime.fromisoformat(series["start"])
        assert has_no_gap(rows)
        assert run.said == ""


@pytest.mark.parametrize("name", PLATFORM_TABLES)
def test_the_platforms_tables_give_their_prices_in_order(samples, convert, name):
    zone, column, count, options = PLATFORM_TABLES[name]
    _, *lines = csv.reader((samples / "prices" / name).read_text().splitlines())
    written = [line[column] for line in lines if not line[0].startswith("26.03.2023 02:00")]
    run = convert(samples / "prices" / name, options=options)
    rows = run.rows
    assert [Decimal(row["price"]) for row in rows] == [Decimal(cell) for cell in written if cell.strip("-")]
    assert (len(rows), {row["zone"] for row in rows}) == (count, {zone})
    assert has_no_gap(rows)
    assert ("2023-03-26 02:00 does not exist" in run.said) if options else run.said == ""


def test_smards_table_gives_a_year_of_each_zone(samples, convert):
    path = samples / "prices/smard_2024_hourly.csv"
    _, *lines = csv.reader(path.read_text(encoding="utf-8").splitlines(), delimiter=";")
    zones = "- - DE_LU - BE DK1 DK2 FR NL NO2 AT PL SE4 CH CZ - IT_NORD SI HU"
    run, by_zone = convert(path), defaultdict(list)
    for row in run.rows:
        by_zone[row["zone"]].append(row)
    for column, zone in enumerate(zones.split()):
        if zone != "-":
            rows = by_zone.pop(zone)
            written = [Decimal(line[column].replace(".", "").replace(",", ".")) for line in lines]
            assert [Decimal(row["price"]) for row in rows] == written
            assert (rows[0]["start"], len(rows), has_no_gap(rows)) == ("2024-01-01T00:00+01:00", 8784, True)
    assert (by_zone, run.said) == ({}, "")


@pytest.mark.parametrize("name", CAPACITIES)
def test_capacity_documents_give_each_position(samples, convert, name):
    text = (samples / "capacity" / name).read_text()
    points = {int(n): mw for n, mw in re.findall(r"<position>(\d+)</position>\s*<quantity>(\d+)", text)}
    rows = convert(samples / "capacity" / name, to="capacity").rows
    first, last = rows[0], rows[-1]
    assert (first["from_zone"], first["to_zone"], first["start"][5:16], last["end"][5:16], len(rows)) == (
        CAPACITIES[name]
    )
    assert has_no_gap(rows)
    for position, row in enumerate(rows, 1):
        assert row["capacity_mw"] == points[max(n for n in points if n <= position)]


@pytest.mark.parametrize("pattern", REFUSED)
def test_other_samples_are_refused_for_a_true_reason(samples, convert, pattern):
    kind, reason = REFUSED[pattern]
    errors = [convert(path, to=kind).error for path in samples.glob(pattern)]
    assert errors
    assert all(reason in error for error in errors)


@pytest.mark.parametrize(
    ("pattern", "column", "filled"),
    [
        ("SN_Complex_Exclusive*", "exclusive_group", 4),
        ("SN_Complex_Inclusive*", "linked_group", 4),
        ("SVK_Complex_Multipart*", "parent_bid_id", 3),
    ],
)
def test_energy_bids_with_a_capacity_price_keep_their_structure(samples, convert, pattern, column, filled):
    (path,) = samples.glob(f"bids/{pattern}")
    cells = convert(path.read_text().replace("energy_Price.amount", "price.amount"), to="bids").columns(
        column
    )
    assert (len(cells), len(list(filter(None, cells)))) == (4, filled)


@pytest.mark.parametrize(
    ("number", "count", "row"),
    [
        ("01", 25, "DK2 02:00+02 82.230003"),
        ("01", 25, "DK2 02:00+01 80.43"),
        ("05", 4, "FI 02:00+02 70.5"),
        ("07", 8, "NL 02:00+02 81.1"),
        ("08", 4, "AT 02:00+02 97.05"),
        ("09", 25, "DK2 02:00+01 80.43"),
        ("10", 8, "SE3 00:00+02 20.15"),
        ("17", 2 * 71, "AT 01:00+02 100.52"),
        ("18", 8, "DE_LU 00:00+02 70.5"),
        ("19", 3, "NL 00:00+02 91.24"),
    ],
)
def test_prices_that_are_easily_misread(samples, convert, number, count, row):
    rows = convert(*samples.glob(f"misread/{number}-*")).columns("zone", "start", "price")
    assert (len(rows), row in rows) == (count, True)


@pytest.mark.parametrize(
    ("name", "value"), [("14-ptdf-de", "76.497975"), ("15-line-under-two-outages", "1.5")]
)
def test_constraints_that_are_easily_misread(samples, name, value):
    (allocation,) = czca.clear(czca.read_case(samples / "misread" / name)).allocations
    assert (allocation.allocated_mw, allocation.energy_value) == (80, Decimal(value))


def test_our_own_documents_pass_the_schemas(samples):
    schemas = {etree.parse(path).getroot().get("targetNamespace"): path for path in samples.glob("xsd/iec*")}
    paths = [*ROOT.glob("examples/bid-documents/*.xml"), *ROOT.glob("tests/formats/files/*.xml")]
    assert paths
    for document in map(etree.parse, paths):
        etree.XMLSchema(file=str(schemas[etree.QName(document.getroot()).namespace])).assertValid(document)


def test_every_code_is_in_its_list(samples):
    schema = etree.parse(samples / "xsd/urn-entsoe-eu-wgedi-codelists.xsd")
    titles = {
        (kind.get("name"), entry.get("value")): entry.findtext(".//{*}Title").lower()
        for kind in schema.iterfind("{*}simpleType")
        for entry in kind.iterfind(".//{*}enumeration")
    }
    lists = [kind for kind in StrEnum.__subclasses__() if kind.__module__ == codes.__name__]
    assert lists
    assert {(f"Standard{kind.__name__}List", code) for kind in lists for code in kind} <= titles.keys()
    words = {
        "FCR": "containment",
        "aFRR": "automatic frequency",
        "mFRR": "manual frequency",
        "RR": "replacement",
    }
    for product, word in words.items():
        assert word in titles["StandardProcessTypeList", codes.PROCESS_TYPES[product]]
        assert word in titles["StandardBusinessTypeList", codes.BUSINESS_TYPES[product]]
    for direction, code in codes.DIRECTION_TYPES.items():
        assert titles["StandardDirectionTypeList", code] == direction
