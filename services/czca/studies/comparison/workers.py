"""Where a study's jobs run: in this process, on this machine's cores, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from czca.garbage_collection import collect_rarely
from czca.market.case import CaseError
from czca.studies.comparison.jobs import FAILED, Failure, Job, JobOutcome, run_job

Tag = TypeVar("Tag")
PATIENCE_S = 60
"""For a cluster's scheduler, and for its first or next worker."""
_TRIES = 3


@dataclass(frozen=True, slots=True)
class Workers:
    submit: Callable[[Job], Future[JobOutcome]]
    count: Callable[[], int]
    deaths: tuple[type[BaseException], ...] = ()
    """What a job raises if its worker has died."""


def outcomes(jobs: Iterable[tuple[Tag, Job]], workers: Workers) -> Iterator[tuple[Tag, JobOutcome]]:
    """As they are done. Few jobs are made ahead, so a year takes no more memory than a week."""
    waiting, again = iter(jobs), deque[tuple[Tag, Job, int]]()
    running: dict[Future[JobOutcome], tuple[Tag, Job, int]] = {}
    done_at = staffed_at = time.monotonic()
    while True:
        count = workers.count()
        # One job may have taken others down with it, so each gets its next try alone.
        if again and not running:
            running[workers.submit(again[0][1])] = again[0]
            again.popleft()
        is_usual = not again and all(tries == 1 for *_, tries in running.values())
        while is_usual and len(running) < max(1, 2 * count) and (following := next(waiting, None)):
            running[workers.submit(following[1])] = *following, 1
        if not running:
            return
        finished, now = wait(running, timeout=1, return_when=FIRST_COMPLETED).done, time.monotonic()
        done_at, staffed_at = now if finished else done_at, now if count else staffed_at
        if now - staffed_at > PATIENCE_S:
            raise TimeoutError(
                f"The cluster has had no worker for {PATIENCE_S} s. Start one, and run this again."
            )
        if now - done_at > PATIENCE_S + (longest_s := max(job.longest_s for _, job, _ in running.values())):
            raise TimeoutError(
                f"No worker has finished a day in {longest_s:,} s. Restart them, and run this again."
            )
        for future in finished:
            tag, job, tries = running.pop(future)
            try:
                outcome = future.result()
            except workers.deaths:
                if tries < _TRIES:
                    again.append((tag, job, tries + 1))
                    continue
                reason = f"Its worker died {_TRIES} times, perhaps for lack of memory."
                outcome = JobOutcome(failures=(Failure(None, FAILED, reason),))
            except CancelledError:
                raise ConnectionError(
                    "The cluster's scheduler is gone. Start it, and run this again."
                ) from None
            yield tag, outcome


@contextmanager
def in_this_process(on_step: Callable[[str], None]) -> Iterator[Workers]:
    def submit(job: Job) -> Future[JobOutcome]:
        done = Future[JobOutcome]()
        done.set_result(run_job(job, on_step))
        return done

    yield Workers(submit, lambda: 1)


def cores() -> int:
    import loky

    return int(loky.cpu_count())


@contextmanager
def on_this_machine(count: int) -> Iterator[Workers]:
    """Unlike the standard library's, loky's processes do not run the caller's script again."""
    import loky

    def start() -> "loky.ProcessPoolExecutor":
        options = {"initializer": _prepare, "initargs": (os.getpid(),), "env": {"OPENBLAS_NUM_THREADS": "1"}}
        return loky.ProcessPoolExecutor(count, **options)

    pool = start()

    def submit(job: Job) -> Future[JobOutcome]:
        nonlocal pool
        try:
            future: Future[JobOutcome] = pool.submit(run_job, job)
        except BrokenExecutor:
            pool = start()
            future = pool.submit(run_job, job)
        return future

    try:
        yield Workers(submit, lambda: count, (BrokenExecutor,))
    finally:
        pool.shutdown(kill_workers=True)


def _prepare(parent: int) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    collect_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which ends the workers.
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def on_a_cluster(scheduler: str) -> Iterator[Workers]:
    """Dask gives a dead worker's jobs to the others by itself."""
    try:
        import distributed
    except ImportError:
        raise CaseError("scheduler: it needs Dask. Install it with: pip install 'czca[dask]'") from None
    try:
        client = distributed.Client(scheduler, timeout=PATIENCE_S, set_as_default=False)
    except ValueError as error:
        raise CaseError(f"scheduler: {error}. Write it like tcp://127.0.0.1:8786.") from None
    with client:
        executor = client.get_executor(pure=False)
        try:
            yield Workers(
                lambda job: executor.submit(run_job, job),
                lambda: sum(client.nthreads(callback_timeout=PATIENCE_S).values()),
                (distributed.KilledWorker,),
            )
        finally:
            executor.shutdown(wait=False)
