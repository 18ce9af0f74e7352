"""What commands print. Users' text is never markup, and cannot steer the terminal."""

import re
import select
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from threading import Event, Thread
from time import monotonic
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_FIRST_NOTE_SECONDS, _NEXT_NOTE_SECONDS = 3, 15
_ANSWER_SECONDS = 120


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def harmless(text: str) -> str:
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def say(text: str) -> None:
    console().print(harmless(text))


def warn(*texts: str) -> None:
    for text in texts:
        console(stderr=True).print(harmless(f"Warning: {text}"), style="yellow")


def complain(text: str) -> None:
    console(stderr=True).print(harmless(text), style="red")


def declined(question: str) -> bool:
    """Asks only on a terminal, so that a script goes on. No answer in time is a no."""
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    print(f"{harmless(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    answered, _, _ = select.select([sys.stdin], [], [], _ANSWER_SECONDS)
    return not answered or sys.stdin.readline().strip().lower() not in ("y", "yes")


@contextmanager
def progress(first_step: str) -> Iterator[Callable[[str], None]]:
    """Show on stderr which step is running; call the yielded function to name the next.

    A terminal gets a spinner. A log gets a line now and then, and nothing if the work is quick.
    """
    if sys.stderr.isatty():
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
        with Progress(*columns, console=console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(harmless(first_step))
            yield lambda step: bar.update(task, description=harmless(step))
        return
    steps, done, began = [first_step], Event(), monotonic()

    def note() -> None:
        wait = _FIRST_NOTE_SECONDS
        while not done.wait(wait):
            print(f"{harmless(steps[-1])} ({monotonic() - began:.0f} s)", file=sys.stderr, flush=True)
            wait = _NEXT_NOTE_SECONDS

    thread = Thread(target=note, daemon=True)
    thread.start()
    try:
        yield steps.append
    finally:
        done.set()
        thread.join()


def figure_table(label: str, *headings: str) -> "Table":
    """A column of names, then columns of figures."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(label, overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str | int]]) -> None:
    """One line a row, however narrow the terminal, so that no id is cut and grep finds it."""
    listed = list(rows)
    lines = [list(headings), *([harmless(str(cell)).replace("\n", r"\n") for cell in row] for row in listed)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligns = [str.rjust if isinstance(cell, int) else str.ljust for cell in listed[0]]
    for line in lines:
        cells = zip(aligns, line, widths, strict=True)
        print("  ".join(align(cell, width) for align, cell, width in cells).rstrip())
