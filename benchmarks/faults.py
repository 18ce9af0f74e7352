"""The long fault run: `make faults`. docs/contributing/faults.md describes it."""

import argparse
import functools
import shutil
import statistics
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from czca.streaming.admin.topics import delete_prefix
from tests.support.faults.market import Phase
from tests.support.faults.network import proxied_cluster
from tests.support.faults.plans import long_plan
from tests.support.faults.run import Outcome, fault_run, fault_settings, table

SEEDS = tuple(range(1, 12))
FAULTS_A_SEED = 91
RESUME_S = 15
say = functools.partial(print, flush=True)


def run_seed(cluster, seed, folder, earlier):
    def enough(outcome):
        struck = {fault for each in (*earlier, outcome) for fault in each.struck}
        return outcome.struck.total() >= FAULTS_A_SEED and struck.issuperset(outcome.owed)

    say(f"Seed {seed}")
    began_s, settings = time.monotonic(), fault_settings(cluster.address, replication=3)
    folder.mkdir()
    try:
        outcome = fault_run(
            settings,
            cluster,
            folder,
            seed,
            long_plan(seed),
            enough=enough,
            restores_in=None if earlier else Phase.INTAKE,
        )
    except Exception:
        outcome = Outcome(findings={"the run broke off": [traceback.format_exc()]})
        cluster.start()
    say(
        f"Seed {seed} {'FAILED' if outcome.findings else 'passed'} in {time.monotonic() - began_s:.0f} s: "
        f"{outcome.struck.total()} faults struck and {outcome.missed} missed, "
        f"{outcome.auctions} auctions, {outcome.records} messages."
    )
    for check, found in outcome.findings.items():
        say(f"  {check}, {len(found)} findings:", *found[:10], sep="\n    ")
    delete_prefix(settings)  # Or each seed's brokers would take longer to restart.
    return outcome


def shortcomings(outcomes):
    if any(outcome.findings for outcome in outcomes):
        yield "A seed has failed."
    if sum(outcome.struck.total() for outcome in outcomes) < FAULTS_A_SEED * len(outcomes):
        yield f"Fewer than {FAULTS_A_SEED} faults a seed struck."
    struck = {fault for outcome in outcomes for fault in outcome.struck}
    for kind, phase in {fault for outcome in outcomes for fault in outcome.owed} - struck:
        yield f"The fault '{kind}' never struck during {phase}."
    if any(each.alone and each.seconds > RESUME_S for outcome in outcomes for each in outcome.resumptions):
        yield f"A killed worker took more than {RESUME_S} s to resume."


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=SEEDS)
    seeds, logs = parser.parse_args().seeds, Path(tempfile.mkdtemp(prefix="czca-faults-"))
    say(f"The workers' logs and the topics' messages are in {logs}, and stay if the run fails.")
    outcomes = []
    with proxied_cluster(3) as cluster:
        for seed in dict.fromkeys(seeds):
            outcomes.append(run_seed(cluster, seed, logs / f"seed-{seed}", outcomes))
    say(table(sum((outcome.struck for outcome in outcomes), Counter())))
    for alone, title in ((True, "by itself"), (False, "while brokers or other workers came or went")):
        if own := [each for outcome in outcomes for each in outcome.resumptions if each.alone is alone]:
            seconds, loads = [each.seconds for each in own], [each.load for each in own]
            say(
                f"Work resumed after a worker was killed {title}, {len(own)} times: "
                f"median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s, "
                f"at a load average of {min(loads):.1f} to {max(loads):.1f}."
            )
    if found := list(shortcomings(outcomes)):
        sys.exit("\n".join(found))
    shutil.rmtree(logs)
    say("Passed.")


if __name__ == "__main__":
    main()
