"""A case's folder `actions`, with the steps of a bad day."""

import shutil
from pathlib import Path

import pytest

from czca.formats.cases.actions import FILE, FOLDER, action_files, read_actions
from czca.formats.cases.folder import read_case, write_case
from czca.formats.folders import write_folder
from czca.formats.problems import Problems
from czca.market.case import CaseError
from czca.market.inputs.registry import send_kinds
from czca.service.demo.bad_day import bad_day
from czca.service.sending.file_messages import checked_rows

CASE = Path(__file__).parents[1] / "cases" / "01-exchange"
AT = "at = 2026-06-09T10:00:00"


def steps_of(folder):
    problems = Problems()
    steps = read_actions(folder, read_case(folder), problems)
    problems.raise_if_any()
    return steps


def case_with(tmp_path, *steps):
    folder = shutil.copytree(CASE, tmp_path / "case")
    write_folder(folder / FOLDER, {FILE: "".join(f"[[step]]\n{step}\n" for step in steps)})
    return folder


def test_steps_are_read_as_they_were_written(tmp_path):
    case, told = bad_day()
    steps = [step for _, step in told]
    write_case(case, tmp_path / "case")
    write_folder(tmp_path / "case" / FOLDER, dict(action_files(steps)))
    found = steps_of(tmp_path / "case")
    assert [tuple(each.rows) for each in found] == [tuple(each.rows) for each in steps]
    assert action_files(found) == action_files(steps)


def test_an_auction_that_was_closed_early_has_steps_before_its_stated_gate(tmp_path):
    early = 'at = 2026-06-01T10:00:00\ndo = "close"', 'at = 2026-06-01T11:00:00\ndo = "approve"'
    assert [each.step.do for each in steps_of(case_with(tmp_path, *early))] == ["close", "approve"]


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([f'{AT}\ndo = "rerun"'], "rerun needs it"),
        ([f'{AT}\ndo = "repair"'], "line 3"),
        ([f'{AT}\ndo = "approve"\ntso = "SE4"'], "takes no such key"),
        (['at = 2026-06-01T10:00:00\ndo = "approve"'], "before the gate"),
        ([f'{AT}\ndo = "approve"', f'{AT}\ndo = "close"'], "only the first step"),
        ([f'{AT}\ndo = "send"\nkind = "bids"\nfile = "{FILE}"'], "no bid can change"),
        ([f'{AT}\ndo = "send"\nkind = "demand"\nfile = "../demand.csv"'], "Give its name alone"),
        ([f'{AT}\ndo = "curtail"\ntso = "SE4"\nreason = "emergency"\nborder = ["SE4"]'], "two zones"),
    ],
)
def test_a_faulty_step_is_refused_with_its_place(tmp_path, steps, words):
    with pytest.raises(CaseError, match=words) as refusal:
        steps_of(case_with(tmp_path, *steps))
    assert FILE in str(refusal.value)


@pytest.mark.parametrize(
    ("heading", "cells", "words"),
    [
        ("amount,currency", "12,DKK", "'DKK', not EUR"),
        ("amount,unit", "12,kEUR", "'kEUR', not EUR\\."),
        ("amount (EUR/MWh)", "12", "convert it to EUR and"),
    ],
)
def test_a_manual_line_that_is_not_in_euros_is_refused(tmp_path, heading, cells, words):
    def read(heading, cells):
        row = f"A,B,2026-06-10 10:00,2026-06-10 11:00,A fee,{cells}"
        (path := tmp_path / "lines.csv").write_text(f"payer,payee,start,end,reason,{heading}\n{row}\n")
        return checked_rows(path, send_kinds()["manual-lines"][0], None, None)[0].rows

    assert read("amount (EUR),currency", "12,EUR")[0].amount == 12
    with pytest.raises(CaseError, match=words):
        read(heading, cells)
