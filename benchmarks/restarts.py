"""Restarts of the whole cluster while workers restore their tables: `make restarts`.

docs/contributing/faults.md describes it.
"""

import argparse
import contextlib
import itertools
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from czca.streaming.brokers.apache import apache_cluster
from czca.streaming.client.access import WORTH_RETRYING
from tests.support.apache import kill_brokers
from tests.support.faults.fleet import PATIENCE_S, log_of
from tests.support.faults.strikes import send
from tests.support.rig import Rig, causes, chore
from tests.support.toys import Bell
from tests.support.workers import Workers, own_settings, wait_until

REGIONS = ("core", "nordic", "hansa", "baltic", "italy_north", "south_west")
ROW_BYTES, ROW_VERSIONS = 400_000, 5
"""So that a restore takes long enough to be struck."""


class Run:
    def __init__(self, cluster, rig, seed):
        self._cluster, self._rig, self._dice = cluster, rig, random.Random(seed)
        self._numbers = itertools.count()
        self.workers = {name: self._start(name) for name in "ab"}
        self.confirmed, self.findings, self.restores = set(), [], 0
        # An input that then stays idle.
        send(rig.writer, [Bell(message_id=f"bell/{region}", region=region) for region in REGIONS])
        for _ in range(ROW_VERSIONS):
            self._send("jot", "x" * ROW_BYTES)

    def restart(self):
        """Returns whether a restore was under way when the brokers were killed."""
        name = self._dice.choice("ab")
        self.restores += len(log_of(self.workers[name], "Restored"))
        self.workers[name].kill()
        self.workers[name] = worker = self._start(name).wait_ready()
        self._send()
        self._wait(lambda: "Restoring" in worker.output)
        time.sleep(self._dice.uniform(0, 0.1))
        kill_brokers(self._cluster)
        under_way = len(log_of(worker, "Restoring")) > len(log_of(worker, "Restored"))
        self._cluster.start()
        # At once, while the brokers are still finding their leaders.
        if missing := self.confirmed - {message.message_id for message in self._read("chores")}:
            self.findings.append(f"A reader missed {sorted(missing)}.")
        self._send()
        if self._dice.random() < 0.5:  # Otherwise the next restart meets the recovery from this one.
            self._rest()
        return under_way

    def check(self):
        self._rest()
        self.restores += sum(len(log_of(worker, "Restored")) for worker in self.workers.values())
        bells, chores, receipts, echoes = map(self._read, ("bells", "chores", "receipts", "echoes"))
        for region in REGIONS:
            answers = [receipt for receipt in receipts if receipt.region == region]
            if causes(answers) != [each.message_id for each in bells + chores if each.region == region]:
                self.findings.append(f"{region}: its inputs were not answered once each, in order.")
            if [receipt.number for receipt in answers] != list(range(1, len(answers) + 1)):
                self.findings.append(f"{region}: the count in its table went back or skipped.")
        if Counter(causes(echoes)) != Counter(each.message_id for each in bells + receipts):
            self.findings.append("The second processor did not answer each of its inputs once.")
        return len(bells + chores)

    def _start(self, name):
        return self._rig.start("CLERK", "PARROT", worker_id=name)

    def _send(self, *action):
        chores = [chore(str(next(self._numbers)), *action, region=region) for region in REGIONS]
        send(self._rig.writer, chores)
        self.confirmed |= {each.message_id for each in chores}

    def _read(self, *topics):
        def attempt():
            with contextlib.suppress(*WORTH_RETRYING):
                return [self._rig.reader.read(*topics)]

        return [each.message for each in self._wait(attempt)[0]]

    def _rest(self):
        last = {f"receipt/{name}" for name in self.confirmed}
        self._wait(lambda: last <= set(causes(self._read("echoes"))))

    def _wait(self, condition):
        def checked():
            for worker in self.workers.values():
                assert worker.process.poll() is None, f"A worker has stopped:\n{worker.output[-3000:]}"
            return condition()

        return wait_until(checked, PATIENCE_S)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("restarts", nargs="?", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    arguments, logs = parser.parse_args(), Path(tempfile.mkdtemp(prefix="czca-restarts-"))
    print(f"The workers' logs are in {logs}, and stay if the run fails.", flush=True)
    began_s, struck = time.monotonic(), Counter()
    with apache_cluster(3) as cluster:
        options = {"partitions": 3, "replication": 3, "session_timeout_s": 6, "log_level": "debug"}
        with Workers(own_settings(cluster.address, **options), logs) as workers:
            run = Run(cluster, Rig(workers), arguments.seed)
            while struck[True] < arguments.restarts and not run.findings:
                struck[run.restart()] += 1
                print(f"{struck[True]} of {struck.total()} restarts struck a restore.", flush=True)
            inputs = run.check()
    print(f"{inputs} inputs and {run.restores} restores, in {(time.monotonic() - began_s) / 60:.0f} minutes.")
    if run.findings:
        sys.exit("\n".join(run.findings))
    shutil.rmtree(logs)
    print("Passed.")


if __name__ == "__main__":
    main()
