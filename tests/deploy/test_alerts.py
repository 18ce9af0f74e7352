"""The alert rules and Prometheus's settings, under promtool."""

import re
import shutil
import subprocess

import pytest

from czca.messages.alert_kinds import RAISED_BY, severity_of
from czca.processors.registry import PROCESSORS
from tests.deploy.files import DEPLOY, ROOT, load, rules
from tests.support.tools import require

CASES = "tests/deploy/alert_cases.yml"


def promtool(*arguments):
    done = subprocess.run([require("promtool"), *arguments], capture_output=True, text=True, check=False)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.slow
def test_the_rules_fire_when_they_should_and_only_then():
    status, said = promtool("test", "rules", ROOT / CASES)
    assert status == 0, said


@pytest.mark.slow
def test_a_rule_that_fires_too_soon_fails_its_case(tmp_path):
    shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns("secrets"))
    shutil.copytree((ROOT / CASES).parent, (tmp_path / CASES).parent)
    alerts = tmp_path / "deploy/prometheus/alerts.yml"
    alerts.write_text(alerts.read_text().replace(">= 3", ">= 2"))
    status, said = promtool("test", "rules", tmp_path / CASES)
    assert status == 1
    assert "CzcaWorkerRestarting" in said


@pytest.mark.parametrize("name", ["compose.yml", "kubernetes.yml"])
def test_prometheus_takes_its_settings_with_all_the_rules(name):
    status, said = promtool("check", "config", DEPLOY / "prometheus" / name)
    assert status == 0, said
    assert f"{len(rules())} rules found" in said


def test_every_rule_has_a_case_that_fires_and_a_row_in_the_manual():
    steps = [step for case in load(ROOT / CASES)["tests"] for step in case["alert_rule_test"]]
    assert {step["alertname"] for step in steps if "exp_alerts" in step} == {r["alert"] for r in rules()}
    rows = re.findall(
        r"^\| `(Czca\w+)` \| (\w+)", (ROOT / "docs/reference/monitoring.md").read_text(), re.MULTILINE
    )
    assert rows == [(rule["alert"], rule["labels"]["severity"]) for rule in rules()]


def test_every_processor_would_be_missed():
    (rule,) = [rule for rule in rules() if rule["alert"] == "CzcaProcessorMissing"]
    assert re.findall(r'processor="(\w+)"', rule["expr"]) == [*PROCESSORS]


def test_exactly_the_critical_kinds_of_market_alert_fire_a_critical_rule():
    critical = [rule["expr"] for rule in rules() if rule["labels"]["severity"] == "critical"]
    patterns = [found for expr in critical for found in re.findall(r'kind=~?"([^"]+)"', expr)]
    kinds = [kind for own in RAISED_BY.values() for kind in own]
    paged = [kind for kind in kinds if any(re.fullmatch(pattern, kind) for pattern in patterns)]
    assert paged == [kind for kind in kinds if severity_of(kind) == "critical"]
