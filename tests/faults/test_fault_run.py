"""The short fault run, and the same run on a broken runtime. `make faults` is the long one."""

import sys
from itertools import islice

import pytest

from tests.support.faults.market import Phase, Round
from tests.support.faults.network import proxied_cluster
from tests.support.faults.plans import SHORT_PLAN, long_plan
from tests.support.faults.run import fault_run, fault_settings, table
from tests.support.faults.strikes import KINDS


@pytest.mark.kafka
@pytest.mark.slow
@pytest.mark.timeout(900)
def test_nothing_is_lost_or_doubled_through_every_kind_of_fault(tmp_path):
    with proxied_cluster(3) as cluster:
        outcome = fault_run(fault_settings(cluster.address, replication=3), cluster, tmp_path, 1, SHORT_PLAN)
    print(table(outcome.struck))
    assert outcome.findings == {}
    assert {kind for kind, _ in outcome.struck} == set(KINDS)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_checker_finds_a_runtime_that_repeats_inputs_and_ignores_a_gateway(kafka, tmp_path, monkeypatch):
    steps = Round.steps
    monkeypatch.setattr(Round, "steps", lambda day: islice(steps(day), 5))  # Through the gate closure.
    plan = [[("kill worker", Phase.INTAKE), ("late commit", Phase.GATE_CLOSURE)]]
    broken = [sys.executable, "-m", "tests.support.faults.sabotage"]
    outcome = fault_run(fault_settings(kafka, replication=1), None, tmp_path, 1, plan, broken)
    assert any("sent 1 times, and answered 2 times" in text for text in outcome.findings["answered_once"])
    assert any("kept" in text and "was rejected" in text for text in outcome.findings["gate_fair"])


def test_the_long_run_plans_every_kind_for_every_phase():
    planned = [fault for seed in range(1, 14) for faults in long_plan(seed) for fault in faults]
    assert set(planned) == {(kind, phase) for kind in KINDS for phase in Phase}
    assert len(planned) >= 1000
