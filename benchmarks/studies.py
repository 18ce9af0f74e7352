"""Studies of German-Austrian size: 7,000 block bids a day.

Usage: python -m benchmarks.studies [workbook|loop|dask|year ...]
"""

import io
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import suppress
from datetime import date
from pathlib import Path
from statistics import median

from python_calamine import CalamineWorkbook

from benchmarks.processes import peak_gb
from czca.formats.any_file import read_without_rules
from czca.formats.cases.folder import read_case, write_case
from czca.formats.tables.writer import table_text
from czca.market.inputs.bids import Bid
from czca.market.periods import DAY
from czca.market.rules.rulebook import Method
from czca.service.demo.downloads import BID_HEADER, bid_rows, synthetic_downloads
from czca.studies.comparison.inputs import StudyInputs
from czca.studies.comparison.limits import at_share
from czca.studies.comparison.plan import plan_of
from tests.support.studies import dask_cluster, study_folder

CZCA = Path(sys.executable).with_name("czca")
FIRST, BIDS = date(2024, 1, 1), 7000
SHARES = (0.02, 0.04, 0.06, 0.08)
LIMITS = [f"--limit={share:.0%}" for share in SHARES]
ONE_METHOD = ["--method", "market_based"]
STUDIES = {"one method": ONE_METHOD, "every method that the files allow": []}
LOOPED_DAYS = 3


def folder_of(work, days):
    """With all its bids in one clean CSV file."""
    folder = work / f"days-{days}"
    if not folder.exists():
        study_folder(folder, FIRST, days, bids_a_day=48)
        for path in folder.glob("RESULT*"):
            path.unlink()
        with (folder / "bids.csv").open("w") as file:
            for n in range(days):
                rows = (BID_HEADER, *bid_rows(FIRST + n * DAY, BIDS))
                (work / "day.csv").write_text(
                    "".join(",".join(str(c or "") for c in row) + "\n" for row in rows)
                )
                text = table_text(Bid, read_without_rules([work / "day.csv"], Bid)[0])
                file.write(text.partition("\n")[2] if n else text)
    return folder


def timed(*arguments):
    """Seconds, and the peak memory of the command with its workers."""
    began, most_gb = time.perf_counter(), 0
    with subprocess.Popen(
        [CZCA, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while True:
            try:
                assert process.wait(0.5) == 0, arguments
                return time.perf_counter() - began, most_gb
            except subprocess.TimeoutExpired:
                with suppress(OSError):  # It has just ended.
                    most_gb = max(most_gb, peak_gb([process.pid]))


def loop(work):
    """The loop is timed on some of the days, and scaled to all."""
    folder, seconds = folder_of(work, 30), 0
    inputs = StudyInputs(read_case(folder))
    for period in inputs.periods[:: 30 // LOOPED_DAYS]:
        for share in plan_of(SHARES).shares:
            day = work / f"{period.days[0]}-{share}"
            write_case(at_share(inputs.case_of(period, [Method.MARKET_BASED]), share), day)
            seconds += timed("clear", day, "--out", day / "result")[0] * 30 / LOOPED_DAYS
    for name, more in STUDIES.items():
        own, _ = timed("compare", folder, *LIMITS, *more, "--out", work / "out")
        yield (
            f"30 days at four limits, {name}: {own:.1f} s, {seconds / own:.1f} times as fast as the "
            f"loop ({seconds:.0f} s)"
        )


def year(work):
    month, whole = (
        timed("compare", folder_of(work, n), LIMITS[-1], *ONE_METHOD, "--out", work / "out")
        for n in (31, 366)
    )
    yield (
        f"a year at one limit: {whole[0]:.0f} s and {whole[1]:.2f} GB, {whole[0] / month[0]:.1f} and "
        f"{whole[1] / month[1]:.2f} times a month's {month[0]:.1f} s and {month[1]:.2f} GB"
    )


def dask(work):
    """Each worker is held to a core of its own, as a machine of one core would be."""
    for name, more in STUDIES.items():
        seconds = []
        for count in (1, 2):
            with dask_cluster(count, work, own_cores=True) as (address, _):
                seconds.append(
                    timed("compare", folder_of(work, 30), *LIMITS, *more, "--scheduler", address)[0]
                )
        one, two = seconds
        yield f"two Dask workers, {name}: {two:.1f} s, {one / two:.2f} times as fast as one ({one:.1f} s)"


def workbook(work):
    (name, packed), *_ = synthetic_downloads(FIRST, 31, 7100).items()
    (path := work / name).write_bytes(packed)
    data, pairs = zipfile.ZipFile(path).read(name.removesuffix(".zip")), []
    for _ in range(3):
        began = time.perf_counter()
        CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()
        between = time.perf_counter()
        count = len(read_without_rules([path], Bid)[0])
        pairs.append((between - began, time.perf_counter() - between))
    bare, own = map(median, zip(*pairs, strict=True))
    yield (
        f"a zipped workbook of {count:,} bids, read and checked: {own:.1f} s, {own / bare:.2f} times "
        f"calamine's {bare:.1f} s"
    )


if __name__ == "__main__":
    benchmarks = {run.__name__: run for run in (workbook, loop, dask, year)}
    with tempfile.TemporaryDirectory() as temporary:
        for chosen in sys.argv[1:] or benchmarks:
            for result in benchmarks[chosen](Path(temporary)):
                print(result, flush=True)
