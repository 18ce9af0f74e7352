"""A study's folder: its tables and report, each scenario's results, and what is saved while it runs."""

import json
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import chain
from pathlib import Path

from czca.formats.folders import contents, write_folder
from czca.formats.results.comparison_tables import ROW_TYPES, comparison_tables
from czca.formats.results.folder import write_result
from czca.formats.results.workbook import Sheet, table_sheets, workbook_of
from czca.formats.tables.writer import table_text
from czca.formats.trees import from_tree, json_text, to_tree
from czca.market.case import CaseError
from czca.market.periods import local_day
from czca.studies.comparison.findings import finding
from czca.studies.comparison.jobs import Job, JobOutcome
from czca.studies.comparison.outcome import Comparison, Skipped, Yardstick

REPORT, WORKBOOK, RESULTS, TOTALS = "charts.html", "study.xlsx", "results", "comparison.csv"
_FILES = (
    "notes.txt",
    REPORT,
    WORKBOOK,
    *(f"{name}.{end}" for name in ROW_TYPES for end in ("csv", "parquet")),
)
_PROGRESS = ".progress"
_MOST_GAPS = 50
_JUDGED_AT = {
    Yardstick.ORDERS: "the actual day-ahead orders",
    Yardstick.PRICES: "the actual day-ahead prices",
    Yardstick.FORECAST: "the FORECAST energy values",
}


class StudyFolder:
    """Raises CaseError if the folder holds anything but an earlier study."""

    def __init__(self, folder: Path) -> None:
        found = contents(folder)
        if found - {*_FILES, RESULTS} or (found and TOTALS not in found):
            raise CaseError(
                f"{folder}: it holds other files. Choose a new folder, or an earlier comparison's."
            )
        self._folder, self._progress, self._digests = folder, folder / _PROGRESS, list[str]()

    def recall(self, digest: str) -> JobOutcome | None:
        """None also if the file is damaged."""
        self._digests.append(digest)
        with suppress(OSError, ValueError):
            tree = json.loads((self._progress / f"{digest}.json").read_text("utf-8"), parse_float=Decimal)
            return from_tree(JobOutcome, tree, lambda *_: None)
        return None

    def keep(self, digest: str, job: Job, outcome: JobOutcome) -> None:
        for scenario in outcome.scenarios:
            name = re.sub(r"[^\w.]+", "-", str(scenario.setting)).strip("-")
            for result in scenario.results:
                day = local_day(result.zones[0].start) if result.zones else job.case.period.days[0]
                write_result(result, self._progress / digest / name / str(day))
        # A failure may be the machine's, so it is tried again.
        if not outcome.has_failed:
            text = json_text(to_tree(outcome.without_results(), defaults=False))
            write_folder(self._progress, {f"{digest}.json": text}, [f"{digest}.json"])

    def write(self, comparison: Comparison, report: str, more: Mapping[str, str | bytes]) -> None:
        tables = comparison_tables(comparison)
        lines = [*finding(comparison), heading(comparison), *remarks(comparison)]
        lines += (f"Warning: {text}" for text in comparison.warnings)
        sheets = chain.from_iterable(table_sheets(name, *table) for name, table in tables.items())
        files: dict[str, str | bytes] = {
            "notes.txt": "".join(f"{line}\n" for line in lines),
            REPORT: report,
            WORKBOOK: workbook_of(
                [Sheet("finding", ["Finding and assumptions"], [[each] for each in lines]), *sheets],
                comparison.period.start,
            ),
            **more,
            **{f"{name}.csv": table_text(*table) for name, table in reversed(tables.items())},
        }
        write_folder(self._folder, files, replacing=_FILES)
        self._move_results({each.day for each in comparison.skipped if each.setting is None})

    def _move_results(self, skipped: set[date]) -> None:
        if (results := self._folder / RESULTS).exists():
            shutil.rmtree(results)
        for digest in self._digests:
            # First, or after an interruption here a day would count as done and have no results.
            (self._progress / f"{digest}.json").unlink(missing_ok=True)
            for path in (self._progress / digest).glob("*/[0-9]*"):
                if date.fromisoformat(path.name) not in skipped:
                    (results / path.parent.name).mkdir(parents=True, exist_ok=True)
                    path.rename(results / path.parent.name / path.name)
        shutil.rmtree(self._progress, ignore_errors=True)


def heading(comparison: Comparison) -> str:
    when = comparison.period.days_text
    return f"{comparison.name}, {when}: in EUR, judged at {_JUDGED_AT[comparison.yardstick]}"


def remarks(comparison: Comparison) -> Iterator[str]:
    yield from (f"Left out: {row.method}. {row.reason}" for row in comparison.left_out)
    yield from (f"Note: {note}" for note in comparison.notes)
    yield from (f"Gap: {gap}" for gap in comparison.gaps[:_MOST_GAPS])
    if len(comparison.gaps) > _MOST_GAPS:
        yield f"There are {len(comparison.gaps) - _MOST_GAPS:,} more gaps."
    for setting, days in _skipped_days(comparison).items():
        which = f"{days[0].day}" + (
            f" and {len(days) - 1:,} more {'day' if len(days) == 2 else 'days'}" if days[1:] else ""
        )
        yield f"Not cleared: {setting}, on {which}. {days[0].reason}"


def _skipped_days(comparison: Comparison) -> dict[str, list[Skipped]]:
    found: dict[str, dict[date, Skipped]] = {}
    for each in comparison.skipped:
        name = str(each.setting.method or "a perfect forecast") if each.setting else "every scenario"
        found.setdefault(name, {}).setdefault(each.day, each)
    return {name: list(days.values()) for name, days in found.items()}
