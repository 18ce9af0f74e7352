"""The one setting of Python's garbage collector, for every process that is czca's own."""

import atexit
import gc


def collect_rarely() -> None:
    """An auction is a million objects and none of them is garbage, so a search is lost time, at exit too."""
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
