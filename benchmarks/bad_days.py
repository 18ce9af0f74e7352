"""Plays random bad days in memory, one after another. None may have a finding.

Usage: python -m benchmarks.bad_days [COUNT [FIRST]]
"""

import sys
import traceback
from collections import Counter

from tests.support.bad_days import checks
from tests.support.bad_days.player import BadDay
from tests.support.bad_days.twins import Twins


def run(seeds: range) -> bool:
    failed, reached = 0, Counter()
    for seed in seeds:
        try:
            steps = BadDay(seed).play().steps
            found = checks.findings(steps)
            reached += checks.reached(steps)
            if texts := list(Twins(seed).findings()):
                found["twins"] = texts
        except Exception:
            found = {"the day broke off": [traceback.format_exc()]}
        failed += bool(found)
        for check, texts in found.items():
            print(f"seed {seed}, {check}, {len(texts)} findings: {texts[0]}", flush=True)
        if (done := seed - seeds.start + 1) % 50 == 0 or seed == seeds[-1]:
            print(f"{done} seeds: {failed} failed", flush=True)
    print(*(f"{count:8,} {what}" for what, count in sorted(reached.items())), sep="\n")
    return not failed


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 500
    first = int(sys.argv[2]) if sys.argv[2:] else 0
    sys.exit(not run(range(first, first + count)))
