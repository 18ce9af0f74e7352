import errno
import json
import os
from dataclasses import fields, is_dataclass, replace
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from czca.clearing.methods import clear, fall_back, verify
from czca.formats.results.folder import ResultContradiction, read_result, write_result
from czca.market.case import CaseError
from czca.market.rules.rulebook import Method, SubstitutionRule
from tests.support.cases import AFRR, DAY, MFRR, bid, border, case, demand, order

EXCHANGE = case(
    bid("=1+1", "SE4", 80, "5.1"),
    bid("b", "DK2", 80, 40),
    demand("DK2", 60),
    border("SE4", "DK2", 500, "1.125"),
)
INVERTED = case(
    bid("a", "SE4", 30, 5),
    bid("b", "DK2", 80, 40),
    demand("DK2", 60),
    bid("c", "DK2", 5, 1, hours=(12, 13)),
    demand("DK2", 5, product=MFRR, hours=(12, 13)),
    border("SE4", "DK2", 500, None),
    order("s", "SE4", "sell", 900, 30),
    order("d", "DK2", "buy", "100.5", 500),
    method=Method.INVERTED,
    rules={"substitutions": (SubstitutionRule(AFRR, MFRR),)},
    reference_bids=[bid(z, z, 80, p, day=DAY - timedelta(days=1)) for z, p in (("SE4", 5), ("DK2", 40))],
)


@pytest.fixture(scope="module")
def simple():
    return clear(EXCHANGE)


@pytest.fixture(scope="module")
def full():
    return clear(INVERTED)


def files(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_result_reads_back_equal(simple, full, tmp_path):
    assert full.provisional
    assert full.substitutions
    assert full.day_ahead.flows
    late = replace(simple, provisional=(), warnings=("é\n",), uncapped_spreads=(simple.zones[0].start,))
    for result in (simple, full, late, fall_back(EXCHANGE, "no solver")):
        write_result(result, tmp_path)
        assert read_result(tmp_path) == result


def test_the_tables_have_their_fixed_form(simple, full, tmp_path):
    write_result(simple, tmp_path)
    assert (tmp_path / "allocations.csv").read_text().splitlines() == [
        "from_zone,to_zone,product,direction,start,end,exchange_mw,sharing_mw,allocated_mw,czc_price,"
        "energy_value,congestion_income",
        "SE4,DK2,aFRR,up,2026-06-10T10:00+02:00,2026-06-10T11:00+02:00,50,0,50,34.90,1.125,1745.00",
    ]
    assert "\n'=1+1,SE4-bsp,50,255.00," in (tmp_path / "bid_results.csv").read_text()
    write_result(full, tmp_path)
    assert (tmp_path / "provisional_allocations.csv").read_text().endswith(",50,0,20\n")


def test_the_bytes_depend_on_neither_exponents_nor_row_order(full, tmp_path):
    def restated(value):
        if is_dataclass(value):
            return replace(value, **{f.name: restated(getattr(value, f.name)) for f in fields(value)})
        if isinstance(value, tuple) and value and is_dataclass(value[0]):
            return tuple(map(restated, reversed(value)))
        if isinstance(value, Decimal):
            return value.quantize(Decimal("1e-9")) if value else Decimal("-0e3")
        return value

    write_result(full, tmp_path / "a")
    write_result(restated(full), tmp_path / "b")
    assert files(tmp_path / "a") == files(tmp_path / "b")


def test_a_new_result_drops_stale_tables_and_keeps_users_files(simple, full, tmp_path):
    write_result(full, tmp_path, more_tables={"ledger.csv": "state\n"})
    (tmp_path / "settlement.csv").write_text("mine")
    write_result(simple, tmp_path)
    assert set(files(tmp_path)) == {
        "allocations.csv",
        "bid_results.csv",
        "border_results.csv",
        "zone_results.csv",
        "summary.json",
        "settlement.csv",
    }
    with pytest.raises(CaseError, match="would be lost"):
        write_result(simple, tmp_path, more_tables={"settlement.csv": "party\n"})
    assert (tmp_path / "settlement.csv").read_text() == "mine"


@pytest.mark.parametrize("name", ["thesis.tex", "summary.json", "allocations.csv"])
def test_a_folder_that_is_not_a_result_is_left_alone(simple, tmp_path, name):
    (tmp_path / name).write_text("{}")
    for target in (tmp_path, tmp_path / name, tmp_path / name / "below"):
        with pytest.raises(CaseError, match="not a"):
            write_result(simple, target)
    assert files(tmp_path) == {name: b"{}"}


@pytest.mark.parametrize("earlier", [True, False])
@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_failure_at_any_step_leaves_what_was_there(simple, full, tmp_path, monkeypatch, failure, earlier):
    out = tmp_path / "out"
    if earlier:
        write_result(simple, out)
    before, steps_left = files(tmp_path), 0

    def failing(real):
        def step(*arguments):
            nonlocal steps_left
            steps_left -= 1
            if steps_left == 0:
                raise failure
            return real(*arguments)

        return step

    monkeypatch.setattr(os, "fsync", failing(lambda descriptor: None))
    monkeypatch.setattr(Path, "rename", failing(Path.rename))
    # Nine files are written. Then four leave, nine are marked as arriving and arrive, or the new folder does.
    for failing_step in range(1, 9 + (14 if earlier else 1) + 1):
        steps_left = failing_step
        with pytest.raises(type(failure)):
            write_result(full, out)
        assert files(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("allocations.csv", ",30,0,30,", ",30,0,31,", "line 2, allocated_mw: 31 is not"),
        ("provisional_allocations.csv", ",20\n", ",19\n", "line 2, returned_mw: 19 is not"),
        ("summary.json", '"gap": 0', '"gap": 0.5', "gap: 0.500000 does not follow"),
    ],
)
def test_a_wrong_derived_figure_is_noticed(full, tmp_path, name, old, new, message):
    write_result(full, tmp_path)
    edit(tmp_path / name, old, new)
    with pytest.raises(ResultContradiction, match=message):
        read_result(tmp_path)


def test_another_programs_result_is_completed_from_its_case(simple, tmp_path):
    write_result(simple, tmp_path)
    cost = float(simple.cost) + 1e-10
    summary = {"status": "Optimal", "cost": cost, "lower_bound": cost, "gap": 1e-17, "seconds": 3}
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    with (tmp_path / "allocations.csv").open("a") as file:
        file.write("DK2,SE4,aFRR,up,2026-06-10T08:00Z,2026-06-10T09:00Z,0,0,0,0,0,0\n")
    result = read_result(tmp_path, EXCHANGE)
    assert result == replace(simple, forecasts=())
    assert verify(EXCHANGE, result) == []


def test_a_newer_format_or_a_missing_table_is_refused(full, tmp_path):
    write_result(full, tmp_path)
    (tmp_path / "substitutions.csv").unlink()
    with pytest.raises(CaseError, match=r"substitutions\.csv: there is no such file"):
        read_result(tmp_path)
    edit(tmp_path / "summary.json", '"format_version": 1', '"format_version": 2')
    with pytest.raises(CaseError, match="Use a newer czca"):
        read_result(tmp_path)
