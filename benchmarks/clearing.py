"""`czca clear` beside the whole model, and beside itself at other sizes.

Usage: python -m benchmarks.clearing [nordic|divisible|scale|month|shapes|grid|editions|worked ...]
"""

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import czca
from benchmarks.processes import CZCA, Run, timed
from benchmarks.workloads import SHAPES, Shape, generate
from czca.clearing.solver.steps import search
from czca.formats.cases.folder import write_case
from czca.market.rules.rulebook import SearchRules

HARD_SHAPES = (
    "long-blocks",
    "spanning-groups",
    "scarcity",
    "tight-borders",
    "equal-prices",
    "flow-based",
    "co-optimised",
)
PATIENCE = 2
"""On the hard shapes the whole model is stopped once it has taken this many times as long as we did."""
GRID_PATIENCE = 10
REPEAT_SECONDS = 20
"""A quick pair of runs is repeated for this long. The pair with the median ratio counts."""


def written(work: Path, shape: Shape, seed: int = 1, scale: float = 1) -> Path:
    folder = Path(tempfile.mkdtemp(dir=work)) / "case"
    write_case(generate(shape, seed, scale), folder)
    return folder


def clear(work: Path, case: Path) -> tuple[Run, dict[str, Any]]:
    run = timed(CZCA, "clear", case, "--out", work / "result")
    return run, json.loads((work / "result/summary.json").read_text())


def whole_model(case: Path, gap: float, **limit: float) -> Run:
    return timed(sys.executable, "-m", "benchmarks.whole_model", case, gap, **limit)


def search_seconds(case: Path) -> float:
    """The search's own part of a clearing. The whole model gives no prices, and is not verified."""
    seconds = 0.0

    def timed_search(*arguments: Any) -> object:
        nonlocal seconds
        began = time.perf_counter()
        found = search(*arguments)
        seconds += time.perf_counter() - began
        return found

    with patch("czca.clearing.optimise.search", timed_search):
        czca.clear(czca.read_case(case))
    return seconds


def beside_whole_model(name: str, work: Path, case: Path, gap: float, patience: float = 1000) -> str:
    pairs: list[tuple[Run, Run]] = []
    while sum(ours.seconds + whole.seconds for ours, whole in pairs) < REPEAT_SECONDS or not len(pairs) % 2:
        ours, summary = clear(work, case)
        pairs.append((ours, whole_model(case, gap, stop_after=patience * ours.seconds)))
    ours, whole = sorted(pairs, key=lambda pair: pair[1].seconds / pair[0].seconds)[len(pairs) // 2]
    line = f"{name}: {ours.seconds:.1f} s, {summary['status']}, proven gap {float(summary['gap']):.3%}; "
    if whole.output is None:
        return f"{line}the whole model had not finished after {whole.seconds:.1f} s"
    solved = json.loads(whole.output)
    bound = solved["lower_bound"]
    size = float(summary.get("market_size") or abs(bound))
    line = (
        f"{line}whole model {whole.seconds:.1f} s ({whole.seconds / ours.seconds:.2f} times as long), "
        f"cost {(float(summary['cost']) - bound) / size:.3%} above its bound"
    )
    if whole.seconds > ours.seconds:
        return line
    return f"{line}; the search alone {search_seconds(case):.1f} s, its solve alone {solved['seconds']:.1f} s"


def nordic(work: Path) -> Iterator[str]:
    for seed in range(1, 6):
        yield beside_whole_model(f"nordic {seed}", work, written(work, SHAPES["nordic"], seed), 0.001)


def divisible(work: Path) -> Iterator[str]:
    yield beside_whole_model("nordic-divisible", work, written(work, SHAPES["nordic-divisible"]), 0.001)


def scale(work: Path) -> Iterator[str]:
    for name in ("nordic", "nordic-divisible"):
        one, ten = (clear(work, written(work, SHAPES[name], scale=size))[0] for size in (1, 10))
        yield (
            f"{name} at scale 10: {ten.seconds:.1f} s ({ten.seconds / one.seconds:.1f} times scale 1), "
            f"{ten.peak_gb:.2f} GB ({ten.peak_gb / one.peak_gb:.1f} times {one.peak_gb:.2f} GB)"
        )


def month(work: Path) -> Iterator[str]:
    shape = SHAPES["economic-efficiency"]
    week, four = (clear(work, written(work, replace(shape, days=days)))[0] for days in (7, 28))
    yield f"four weeks: {four.seconds:.1f} s ({four.seconds / week.seconds:.1f} times one week)"


def shapes(work: Path) -> Iterator[str]:
    for name in HARD_SHAPES:
        yield beside_whole_model(name, work, written(work, SHAPES[name]), float(SearchRules().gap), PATIENCE)


def grid(work: Path) -> Iterator[str]:
    for name in ("flow-based-coupling", "flow-based-forecast"):
        yield beside_whole_model(name, work, written(work, SHAPES[name]), 0.001, GRID_PATIENCE)
    shape = SHAPES["flow-based-coupling"]
    one, ten = (clear(work, written(work, replace(shape, elements=n * shape.elements)))[0] for n in (1, 10))
    yield (
        f"ten times the elements: {ten.seconds:.1f} s ({ten.seconds / one.seconds:.1f} times), "
        f"{ten.peak_gb:.2f} GB against {one.peak_gb:.2f} GB"
    )


def editions(work: Path) -> Iterator[str]:
    cases = [written(work, replace(SHAPES["nordic"], edition=edition)) for edition in (1, 2)]
    pairs = [[clear(work, case)[0].seconds for case in cases] for _ in range(3)]
    first, second = sorted(pairs, key=lambda pair: pair[1] / pair[0])[1]
    yield f"nordic under edition 2: {second:.1f} s ({second / first:.2f} times edition 1)"


def worked(work: Path) -> Iterator[str]:
    yield beside_whole_model(
        "01-exchange", work, Path(__file__).parents[1] / "tests/cases/01-exchange", 0.001
    )


if __name__ == "__main__":
    benchmarks = {
        run.__name__: run for run in (worked, divisible, nordic, shapes, grid, editions, scale, month)
    }
    for chosen in sys.argv[1:] or benchmarks:
        with tempfile.TemporaryDirectory() as folder:
            for result in benchmarks[chosen](Path(folder)):
                print(result, flush=True)
