"""The time and memory of whole processes."""

import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from pathlib import Path

CZCA = Path(sys.executable).with_name("czca")


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_gb: float
    output: str | None
    """None if it was stopped."""


def timed(*command: object, stop_after: float = 3600) -> Run:
    """From a small process of its own, since a child's peak memory is at least that of its parent."""
    launcher = [sys.executable, __file__, str(stop_after), *map(str, command)]
    return Run(*json.loads(subprocess.run(launcher, stdout=subprocess.PIPE, check=True).stdout))


def _timed(command: list[str], stop_after: float) -> Run:
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=output)
        timer = threading.Timer(stop_after, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode and seconds < stop_after:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        return Run(seconds, usage.ru_maxrss / 1e6, None if process.returncode else output.read())


def peak_gb(pids: Iterable[int]) -> float:
    """The peaks of these running processes and of their children, added up. Needs Linux."""
    total = 0.0
    for process in (Path("/proc", str(pid)) for pid in pids):
        peak_kb = re.findall(r"VmHWM:\s*(\d+)", (process / "status").read_text())
        children = [int(pid) for file in process.glob("task/*/children") for pid in file.read_text().split()]
        total += sum(map(int, peak_kb)) / 1e6 + peak_gb(children)
    return total


if __name__ == "__main__":
    print(json.dumps(astuple(_timed(sys.argv[2:], float(sys.argv[1])))))
