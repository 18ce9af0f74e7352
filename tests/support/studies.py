"""Case folders of synthetic downloads, and a Dask cluster on loopback."""

import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from czca.market.periods import DAY
from czca.service.demo.downloads import FIRST_DAY, synthetic_downloads
from tests.support.live_dashboard import free_port

DASK = Path(sys.executable).with_name("dask")


def study_folder(folder, first=FIRST_DAY, days=3, bids_a_day=60):
    folder.mkdir(parents=True)
    for name, content in synthetic_downloads(first, days, bids_a_day).items():
        (folder / name).write_bytes(content)
    return with_days(folder, first, first + (days - 1) * DAY)


def with_days(folder, first, last):
    (folder / "case.toml").write_text(
        f'name = "synthetic"\nmethod = "market_based"\nzones = ["DE_LU", "AT"]\nmtu_minutes = 60\n'
        f"delivery_day = {first}\nlast_delivery_day = {last}\n"
    )
    return folder


@contextmanager
def dask_cluster(count, folder, own_cores=False):
    """Yields the scheduler's address, and the workers' processes, which nothing restarts."""
    import distributed

    address = f"tcp://127.0.0.1:{free_port()}"
    local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host"]
    worker = [
        "worker",
        address,
        *local,
        "127.0.0.1",
        "--nthreads",
        "1",
        "--no-nanny",
        "--local-directory",
        folder,
    ]
    with ExitStack() as stack:
        processes = []
        for command in (["scheduler", *local, address], *[worker] * count):
            processes.append(
                stack.enter_context(subprocess.Popen([DASK, *command], stderr=subprocess.DEVNULL))
            )
            stack.callback(processes[-1].kill)
        for process, core in zip(processes[1:], sorted(os.sched_getaffinity(0)) * own_cores, strict=False):
            os.sched_setaffinity(process.pid, {core})
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        yield address, processes[1:]
