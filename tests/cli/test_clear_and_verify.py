import errno
import os
import shutil
import signal
import subprocess
import sys
from pkgutil import resolve_name

import pytest

from czca.clearing import methods
from czca.clearing.errors import ClearingFailed
from czca.cli.exits import STATUSES
from tests.support.cases import CASES


@pytest.fixture
def case(tmp_path):
    return shutil.copytree(CASES / "01-exchange", tmp_path / "case")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("source", sorted(p.parent for p in CASES.glob("*/case.toml")), ids=lambda p: p.name)
def test_what_clear_writes_passes_verify(czca, source, out):
    assert czca("clear", source, "--out", out)[0] == 0
    assert czca("verify", source, out)[0] == 0


def test_the_summary_gives_cost_and_allocation(czca, case, out):
    _, printed, warned = czca("clear", case, "--out", out)
    assert "Cost 4,000.00 EUR" in printed
    assert "SE4 to DK2 200 200.00 3,000.00" in " ".join(printed.split())
    assert "Warning" not in warned


@pytest.mark.parametrize(
    ("right", "wrong"), [("SE4,DK2", "DK2,SE4"), ("T10:00+02:00,2026-06-10T11", "T11:00+02:00,2026-06-10T12")]
)
def test_capacity_for_the_wrong_direction_or_hour_is_pointed_out(czca, case, out, right, wrong):
    for name in ("capacity.csv", "energy_values.csv"):
        edit(case / name, right, wrong)
    status, printed, _ = czca("clear", case, "--out", out)
    assert status == 0
    assert "no capacity is given from SE4 to DK2 for any time with demand." in printed


def test_a_result_in_the_place_of_the_case_is_called_that(czca, case, out):
    czca("clear", case, "--out", out)
    status, _, error = czca("verify", out, case)
    assert status == 2
    assert error == f"{out}: it is a result, not a case. Name the folder with case.toml here.\n"


def test_a_missing_file_without_a_folder_is_missed_in_the_current_one(czca, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, error = czca("convert", "prices", "prices.csv")
    assert (status, error) == (2, "prices.csv: there is no such file in the current folder.\n")


def test_a_shortfall_is_a_result_with_a_warning(czca, out):
    status, _, warned = czca("clear", CASES / "09-scarcity", "--out", out)
    assert status == 0
    assert "Warning: shortfall in" in warned


def test_a_malformed_case_exits_2_and_writes_nothing(czca, case, out):
    edit(case / "bids.csv", "aFRR", "[/red]:smile:\x1b[2J")
    status, printed, error = czca("clear", case, "--out", out)
    assert (status, printed, out.exists()) == (2, "", False)
    assert error.startswith(r"bids.csv, line 2, product: '[/red]:smile:\x1b[2J' is not one of")


def test_names_are_never_markup(czca, case, out):
    for path in case.iterdir():
        path.write_text(path.read_text().replace("DK2", "[/b]").replace("01-exchange", "[red]:smile:"))
    status, printed, _ = czca("clear", case, "--out", out)
    assert status == 0
    assert printed.startswith("[red]:smile:")
    assert "SE4 to [/b]" in printed


def test_the_case_folder_is_refused_as_out_before_any_solving(czca, case, monkeypatch):
    monkeypatch.delattr(methods, "clear")
    status, _, error = czca("clear", case, "--out", case)
    assert status == 2
    assert "is not a result" in error


@pytest.mark.parametrize(
    ("name", "old", "new", "status"),
    [
        ("allocations.csv", ",200,0,200,", ",200,0,20,", 1),
        ("allocations.csv", ",200,0,200,", ",201,0,201,", 1),
        ("summary.json", "4000.00", "3999.00", 1),
        ("summary.json", "{", "", 2),
    ],
)
def test_verify_refuses_a_spoiled_result(czca, case, out, name, old, new, status):
    czca("clear", case, "--out", out)
    edit(out / name, old, new)
    assert czca("verify", case, out)[:2] == (status, "")


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (ClearingFailed("no verified result"), 1, "no verified result"),
        (OSError(errno.ENOSPC, "No space left on device"), 3, "No space left on device."),
        (KeyboardInterrupt(), 130, "Interrupted."),
    ],
)
def test_each_kind_of_failure_has_its_exit_status(czca, case, out, monkeypatch, error, status, message):
    def fail(case):
        raise error

    monkeypatch.setattr("czca.clear", fail)
    assert czca("clear", case, "--out", out) == (status, "", message + "\n")


@pytest.mark.parametrize("name", STATUSES)
def test_every_error_with_an_exit_status_lives_where_it_is_named(name):
    kind = resolve_name(name.replace("cimpl.", "confluent_kafka."))  # its C module is not importable
    assert f"{kind.__module__}.{kind.__name__}" == name


def test_bad_usage_exits_2(czca, case, tmp_path):
    assert czca("clear", case)[0] == 2
    assert czca("verify", case, tmp_path / "nowhere")[0] == 2


def test_the_version_is_shown(czca):
    status, printed, _ = czca("--version")
    assert (status, printed.split()[0]) == (0, "czca")


def process(*arguments, options=(), **environment):
    command = [sys.executable, *options, "-c", "from czca.cli.main import main; main()", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=True)


def test_help_loads_no_solver_and_no_kafka_client():
    run = process("--help", options=["-X", "importtime"])
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in run.stderr.splitlines()}
    assert "typer" in loaded
    heavy = {"pyomo", "highspy", "numpy", "pydantic", "holidays", "confluent_kafka", "aiokafka", "faust"}
    assert loaded & heavy == set()


def test_a_name_that_the_console_cannot_show_is_no_failure(case, out):
    edit(case / "case.toml", "01-exchange", r"\u00d8resund")
    assert process("clear", case, "--out", out, PYTHONIOENCODING="ascii").stdout.startswith(r"\xd8resund")


def test_ctrl_c_does_not_wait_for_a_solver_that_ignores_signals(case, out):
    script = (
        "import hashlib, signal; from czca.clearing import methods; from czca.cli.main import main\n"
        "def solve(case): print(flush=True); hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler); methods.clear = solve; main()"
    )
    command = [sys.executable, "-c", script, "clear", case, "--out", out]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        try:
            run.stdout.readline()
            run.send_signal(signal.SIGINT)
            assert run.communicate(timeout=60)[1].endswith("Interrupted.\n")
        finally:
            run.kill()
    assert (run.returncode, out.exists()) == (130, False)
