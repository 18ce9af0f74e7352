"""Clears mixed random cases, one after another. None may fail, or end late.

Usage: python -m benchmarks.seeds [COUNT [FIRST]]
"""

import sys
import time
from collections import Counter

from czca.clearing.methods import clear
from tests.support.mixed_cases import crowded_case, extended_case, mixed_case

CROWDED_EVERY = 41
"""It shares no factor with the number of methods, which take turns."""
LATE_SHARE, LATE_SECONDS = 0.1, 5
"""A clearing is late if it ends after its deadline by more than either."""


def run(seeds: range) -> bool:
    """The service falls back exactly where `clear` fails, so a fallback shows here as a failure."""
    endings: Counter[str] = Counter()
    latest = -float("inf")
    for seed in seeds:
        draw = extended_case if seed % 5 < 3 else mixed_case
        case = draw(seed, deadline_seconds=20) if seed % CROWDED_EVERY else crowded_case(seed)
        deadline, began = case.rules.search.deadline_seconds, time.monotonic()
        try:
            endings[clear(case).status] += 1
        except Exception as error:
            endings["failed"] += 1
            print(f"seed {seed}: {error!r}", flush=True)
        over = time.monotonic() - began - deadline
        latest = max(latest, over)
        if over > min(LATE_SHARE * deadline, LATE_SECONDS):
            endings["late"] += 1
            print(f"seed {seed}: it ended {over:.2f} s after its deadline of {deadline} s", flush=True)
        if (done := seed - seeds.start + 1) % 100 == 0 or seed == seeds[-1]:
            counts = ", ".join(f"{count} {ending}" for ending, count in sorted(endings.items()))
            print(f"{done} seeds: {counts}; the latest ended {latest:+.2f} s from its deadline", flush=True)
    return not (endings["failed"] or endings["late"])


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 2_000
    first = int(sys.argv[2]) if sys.argv[2:] else 0
    sys.exit(not run(range(first, first + count)))
