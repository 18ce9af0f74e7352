import csv
import shutil
from functools import partial

import pytest

from czca.formats.cases.cooperation_files import EXAMPLES

EXAMPLE = EXAMPLES / "four-methods"


@pytest.fixture
def compare(czca):
    return partial(czca, "compare")


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_narrow_terminal_gets_the_same_table(compare, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    status, printed, _ = compare(EXAMPLE)
    monkeypatch.setenv("COLUMNS", "40")
    assert (status, compare(EXAMPLE)[1]) == (0, printed)


def test_the_files_hold_the_table_and_its_notes_and_a_second_run_replaces_them(compare, tmp_path):
    case, out = shutil.copytree(EXAMPLE, tmp_path / "case"), tmp_path / "out"
    assert compare(case, "--limit", "5", "--out", out)[0] == 0
    (case / "reference_bids.csv").unlink()
    status, printed, _ = compare(case, "--limit", "20%", "--limit", "20", "--out", out)
    assert status == 0
    assert [
        (r["method"], r["share"], r["benefit"], r["forecast_error"]) for r in rows(out / "comparison.csv")
    ] == [
        ("no_exchange", "0", "0.00", ""),
        ("market_based", "0.2", "380.00", "400.00"),
        ("co_optimised", "0.2", "780.00", "0.00"),
    ]
    assert [(r["from_zone"], r["peak_mw"]) for r in rows(out / "by_border.csv")] == [
        ("SE4", "200"),
        ("SE4", "120"),
    ]
    for text in (printed, (out / "notes.txt").read_text()):
        assert "Left out: inverted. It allocates on forecast bids" in text


@pytest.mark.parametrize("limit", ["0.1", "1", "101%", "-5", "ten", "nan", "", "5,10"])
def test_a_limit_that_is_senseless_or_could_be_a_share_exits_2(compare, limit):
    status, _, errors = compare(EXAMPLE, f"--limit={limit}")
    assert status == 2
    assert "--limit" in errors


@pytest.mark.parametrize("name", ["notes.txt", "bids.csv"])
def test_a_folder_of_other_files_is_left_alone(compare, tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert compare(EXAMPLE, "--out", tmp_path)[0] == 2
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_a_real_day_is_judged_at_its_actual_prices(compare, reference_data, tmp_path):
    assert compare(reference_data / "cases/real/de-at-2024-03-13", "--limit=10%", "--out", tmp_path)[0] == 0
    local, market = rows(tmp_path / "comparison.csv")
    assert (market["judged_at"], market["avoided_shortfall"]) == ("actual_prices", local["shortfall_cost"])
    assert 0 < float(market["forecast_error"]) < float(market["energy_cost"])
