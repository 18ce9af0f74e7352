import shutil
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from czca.clearing.methods import clear
from czca.formats.cases.folder import read_case
from czca.market.case import CaseError
from tests.support.cases import accepted
from tests.support.entsoe import (
    bid_document,
    bid_series,
    capacity_document,
    offer,
    period,
    price_series,
    publication,
    zipped,
)

TESTS = Path(__file__).parents[1]
BIDS = bid_document(bid_series("x", offer(5, 1)))
PRICES = publication(price_series(period({1: 30}, (-24, 0)), zone="SE4"))
WIDE = ",SE4\n2026-06-09 10:00,1\n2026-06-09 11:00,2\n"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(TESTS / "cases/01-exchange", tmp_path / "case")


def error(folder):
    with pytest.raises(CaseError) as raised:
        read_case(folder)
    return str(raised.value)


def warned(case):
    return [warning.partition(":")[0] for warning in case.warnings]


def test_a_downloaded_price_file_a_bid_document_and_a_demand_sheet_clear_as_they_stand(tmp_path):
    shutil.copy(TESTS / "cases/01-exchange/case.toml", tmp_path)
    (tmp_path / "Gro_handelspreise_202606090000_202606100000_Stunde.csv").write_text(
        "Datum von;Datum bis;Dänemark 2 [€/MWh] Originalauflösungen;Schweden 4 [€/MWh] Originalauflösungen\n"
        + "".join(f"09.06.2026 {h:02}:00;09.06.2026 {h + 1:02}:00;32,50;30,00\n" for h in range(24)),
        encoding="utf-8-sig",
    )
    (tmp_path / "ReserveBid_20260610.XML").write_text(
        bid_document(bid_series("near", offer(80, 40)), bid_series("far", offer(80, 5), zone="SE4"))
    )
    (tmp_path / "NTC.xml").write_text(capacity_document({1: 500}))
    book = openpyxl.Workbook()
    book.active.append(["Zone", "Product", "Direction", "Start", "End", "Volume (MW)"])
    book.active.append(
        ["DK2", "aFRR", "Up", *(datetime.fromisoformat(f"2026-06-10 {h}:00") for h in (10, 11)), 60]
    )
    book.save(tmp_path / "Bedarf 10 Juni.xlsx")
    case = read_case(tmp_path)
    result = clear(case)
    assert accepted(result) == {"far": 50, "near": 10}
    assert result.cost == 50 * 5 + 10 * 40 + 50 * 2.5
    assert case.warnings == ("Bedarf 10 Juni.xlsx: it was read as demand, since no file has that name.",)


@pytest.mark.parametrize(
    ("name", "content", "table", "warnings"),
    [
        ("day_ahead_prices.xml", PRICES, "day_ahead_prices", 0),
        ("download", PRICES, "day_ahead_prices", 0),
        ("prices.csv", WIDE, "day_ahead_prices", 0),
        ("Preise 2026.csv", WIDE, "day_ahead_prices", 1),
        ("reference bids 9 June.xml", BIDS.replace("2026-06-10", "2026-06-09"), "reference_bids", 0),
    ],
    ids=lambda value: value if len(str(value)) < 30 else "",
)
def test_a_file_is_found_by_its_name_or_its_content(folder, name, content, table, warnings):
    (folder / name).write_text(content)
    case = read_case(folder)
    assert getattr(case, table)
    assert warned(case) == [name] * warnings


def test_a_bid_document_is_read_beside_the_table_and_said_to_be(folder):
    (folder / "late.xml").write_text(BIDS)
    case = read_case(folder)
    assert (len(case.bids), warned(case)) == (3, ["late.xml"])


def test_a_folder_with_a_tables_name_is_read_whole_and_errors_name_their_file(folder):
    (folder / "Bids").mkdir()
    (folder / "bids.csv").rename(folder / "Bids/one.csv")
    (folder / "Bids/two.xml").write_text(BIDS)
    assert len(read_case(folder).bids) == 3
    (folder / "Bids/zwei.xml").write_text(bid_document(bid_series("y", offer(5, -1)), mrid="zwei"))
    assert error(folder).startswith("zwei.xml, line 18, price: -1 is negative")


@pytest.mark.parametrize("name", ["late.xml.bak", "old/late.xml"])
def test_what_is_set_aside_within_a_table_is_never_read(folder, name):
    clean, bids = read_case(folder), (folder / "bids.csv").read_text()
    (folder / "bids" / name).parent.mkdir(parents=True)
    (folder / "bids.csv").rename(folder / "bids/all.csv")
    (folder / "bids" / name).write_text(BIDS)
    case = read_case(folder)
    assert (case.bids, warned(case)) == (clean.bids, [f"bids/{name.partition('/')[0]}"])

    shutil.rmtree(folder / "bids")
    (folder / "bids.zip").write_bytes(zipped(**{"all.csv": bids, name: BIDS}))
    assert f"{name!r} looks set aside" in error(folder)
    (folder / "bids.zip").write_bytes(zipped(**{"archive/all.csv": bids}))
    assert read_case(folder) == clean


def test_a_cancellation_is_not_taken_for_an_earlier_days_bids_by_its_name(folder):
    clean = read_case(folder)
    (folder / "first.xml").write_text(BIDS)
    (folder / "cancel reference 4711.xml").write_text(bid_document(revision=2))
    assert read_case(folder).bids == clean.bids


def test_two_candidates_for_one_table_are_an_error(folder):
    shutil.copy(folder / "demand.csv", folder / "demand v1.csv")
    (folder / "demand.csv").rename(folder / "demand v2.csv")
    assert error(folder).startswith("demand v1.csv: it and demand v2.csv both look like demand.")


def test_earlier_days_bids_never_stand_in_for_missing_ones(folder):
    (folder / "bids.csv").rename(folder / "May reference.csv")
    assert "bids.csv: the file is missing" in error(folder)


def test_whatever_is_not_read_is_named(folder):
    (folder / "load.csv").write_text(WIDE)
    (folder / "other.xml").write_text("<Balancing_MarketDocument/>")
    (folder / "table.dat").write_text("1")
    for name in ("old", "result"):
        (folder / name).mkdir()
    (folder / "result/summary.json").write_text("{}")
    case = read_case(folder)
    assert (warned(case), case.day_ahead_prices) == (["load.csv", "old", "other.xml", "table.dat"], ())


def test_a_second_table_in_a_workbook_is_named(folder):
    book = openpyxl.Workbook()
    for sheet, name in ((book.active, "demand.csv"), (book.create_sheet("Values"), "energy_values.csv")):
        for line in (folder / name).read_text().splitlines():
            sheet.append(line.split(","))
    (folder / "demand.csv").unlink()
    book.save(folder / "demand.xlsx")
    assert error(folder).startswith("demand.xlsx: the sheet 'Values' looks like an input, and is not read.")
    book["Values"].delete_rows(1)
    book["Values"].append(["checked by", "Anna"])
    book.save(folder / "demand.xlsx")
    assert read_case(folder).warnings == ("demand.xlsx: only one sheet was read, and not 'Values'.",)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("bids (1).csv", "bids.csv"),
        ("late.txt", "bids.csv"),
        ("late.dat", "bids.csv"),
        ("second round/more.csv", "bids.csv"),
        ("inbox/2026/06/09/b.xml", BIDS),
        ("b.xml.gz", "-"),
        ("soap.xml", f"<Envelope>{BIDS.partition('?>')[2]}</Envelope>"),
        ("intraday_prices.csv", WIDE),
        ("demand DK2.csv", "demand.csv"),
        ("values.csv", "energy_values.csv"),
        ("limits.csv", "provider,receiver,product,direction,start,end,max_mw\n"),
        ("2026-06-09.csv", WIDE),
        ("bids_2.csv", "Gebot;Anbieter;Gebiet;Menge;Preis\n"),
        ("Gebote.xls", "-"),
        ("bids.json", "[]"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_an_input_that_is_not_read_is_an_error_until_it_is_set_aside(folder, name, content):
    clean, top = read_case(folder), name.partition("/")[0]
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text((folder / content).read_text() if content.endswith(".csv") else content)
    assert error(folder).startswith(f"{top}: it looks like an input, and is not read.")
    (folder / "unused").mkdir()
    (folder / top).rename(folder / "unused" / top)
    assert replace(read_case(folder), warnings=()) == clean


def test_notes_backups_and_results_are_no_inputs(folder):
    clean, bids = read_case(folder), (folder / "bids.csv").read_text()
    shutil.copytree(TESTS / "cases/01-exchange", folder / "variant")
    (folder / "old").mkdir()
    files = {
        "bids.csv.bak": bids,
        "old/bids.csv": bids,
        "bid_results.csv": "bid_id,bsp,accepted_mw,remuneration,reason\n",
        "capacity_notes.txt": "From the TSO, by mail, on Monday, at noon.",
        "demand forecast.docx": "PK\x03\x04",
        "contacts.csv": "bsp,name,phone\nx,Anna,1\n",
        "analysis.ods": "-",
        "make_bids.py": "print('bid_id')",
    }
    for name, content in files.items():
        (folder / name).write_text(content)
    assert replace(read_case(folder), warnings=()) == clean


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BIDS[:500], "it is not well-formed XML"),
        ((TESTS / "formats/files/no_matching_data.xml").read_text(), "No matching data found"),
        (BIDS.replace("price.amount", "energy_Price.amount"), "is a balancing energy bid"),
        ("PK\x03\x04", "not a readable"),
        ("", "download.xml: the file is empty"),
    ],
    ids=["cut off", "acknowledgement", "energy bids", "damaged archive", "empty"],
)
def test_a_download_that_failed_is_an_error_under_any_name(folder, content, message):
    (folder / "download.xml").write_text(content)
    assert message in error(folder)
