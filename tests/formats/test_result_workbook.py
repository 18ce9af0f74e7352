import csv
import io
import shutil
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from czca.clearing.methods import clear
from czca.formats.results import workbook as result_workbook
from czca.formats.results.workbook import workbook_bytes
from czca.market.periods import Period
from tests.support.cases import bid, border, case, demand

IDS = ["=1+1", "{=1+1}", "@SUM(A1)", "007", "http://a.example", "<r>&</r>", "<r>", "_x0041_", "'=1", "TRUE"]


def sheets(data):
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


@pytest.fixture(scope="module")
def cleared():
    inputs = case([bid(name, "SE4", 10, 5) for name in IDS], demand("DK2", 50), border("SE4", "DK2", 600))
    return inputs, clear(inputs)


def test_every_id_stays_the_text_that_it_is(cleared):
    data = workbook_bytes(*cleared)
    assert [row[0] for row in sheets(data)["bid_results"][1:]] == sorted(IDS)
    cells = openpyxl.load_workbook(io.BytesIO(data))["bid_results"]["A"]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(cleared, monkeypatch):
    monkeypatch.setattr(result_workbook, "MOST_ROWS", 6)
    found = sheets(workbook_bytes(*cleared))
    assert [row[0] for row in found["bid_results"][1:] + found["bid_results 2"][1:]] == sorted(IDS)


def test_the_two_autumn_hours_can_be_told_apart():
    day = date(2026, 10, 25)
    inputs = replace(
        case(bid("a", "SE4", 10, 5, day=day), zones=["SE4"]), period=Period.of_days(day, day, 60)
    )
    header, *rows = sheets(workbook_bytes(inputs, clear(inputs)))["zone_results"]
    starts = [(row[header.index("start")].hour, row[-1]) for row in rows[2:4]]
    assert [hour for hour, _ in starts] == [2, 2]
    assert starts[0][1] != starts[1][1] == datetime.fromisoformat("2026-10-25T01:00")


def test_clear_adds_the_files_on_request_and_leaves_no_stale_one(tmp_path, czca):
    source, out = (
        shutil.copytree(Path(__file__).parents[1] / "cases/12-co-optimised", tmp_path / "c"),
        tmp_path / "r",
    )
    assert czca("clear", source, "--out", out, "--xlsx", "--lp")[0] == 0
    assert czca("verify", source, out)[0] == 0
    found = sheets((out / "result.xlsx").read_bytes())
    assert set(found) == {"summary", *(path.stem for path in out.glob("*.csv"))}
    for path in out.glob("*.csv"):
        for texts, cells in zip(csv.reader(path.read_text().splitlines()), found[path.stem], strict=True):
            for text, cell in zip(texts, cells, strict=False):
                if isinstance(cell, date):
                    assert datetime.fromisoformat(text[:16]) == datetime.fromisoformat(str(cell))
                else:
                    assert cell == (float(Decimal(text)) if isinstance(cell, float | int) else text)
    assert (out / "model.lp").is_file()
    assert czca("clear", source, "--out", out)[0] == 0
    assert {path.suffix for path in out.iterdir()} == {".csv", ".json"}
