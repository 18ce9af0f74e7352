"""`czca demo --bad-day`, and the replay of steps."""

import re
import shutil
from decimal import Decimal

import pytest

from tests.service.test_replay import CASES, czca, rows

pytestmark = pytest.mark.slow


def test_the_demo_repairs_its_day_and_the_statements_sum_to_zero():
    done = czca("demo", "--bad-day")
    assert (done.returncode, "refused" in done.stdout) == (0, False), done.stderr
    runs = re.findall(r"(?m)^(replay\S*) +(\d) +(\w+)", done.stdout)
    assert runs == [
        ("replay", "1", "replaced"),
        ("replay", "2", "published"),
        ("replay-round-2", "1", "published"),
    ]
    totals = re.findall(r"(?m)^ +\d+  2026-03 .* (-?[\d,]+\.\d\d) *$", done.stdout)
    assert len(totals) > 10
    assert sum(Decimal(total.replace(",", "")) for total in totals) == 0


def test_a_replayed_withdrawal_leaves_nobody_paid_and_a_refused_step_is_named(tmp_path):
    case = shutil.copytree(CASES / "01-exchange", tmp_path / "case")
    (case / "actions").mkdir()
    step = '[[step]]\nat = 2026-06-09T10:00:00\ndo = "{}"\nreason = "Void."\n'
    (case / "actions/actions.toml").write_text(step.format("withdraw") + step.format("rerun"))
    done = czca("replay", case, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert "step 2: refused" in done.stderr
    assert "run 1, which is withdrawn" in done.stdout
    assert rows(tmp_path / "out/settlement.csv") == rows(tmp_path / "out/ledger.csv") == []
