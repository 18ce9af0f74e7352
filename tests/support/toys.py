"""Toy messages and processors, which show what the runtime does to them."""

import contextlib
import functools
import os
import sys
import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from czca.messages.base import DeadLetter, LargeMessage, Message
from czca.processor_contract import Processor, SolverFailed, Table
from czca.streaming.catalogue import Catalogue, Topic
from czca.streaming.client.settings import MAX_RECORD_BYTES


@dataclass(frozen=True, slots=True, kw_only=True)
class Bell(Message):
    pass


@dataclass(frozen=True, slots=True, kw_only=True)
class Chore(LargeMessage):
    action: str = "count"
    words: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Receipt(LargeMessage):
    number: int
    """Counts the region's events."""
    event_appended_at: datetime
    words: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Echo(Message):
    pass


@dataclass(frozen=True, slots=True)
class Tally:
    count: int


@dataclass(frozen=True, slots=True)
class Jotting:
    words: tuple[str, ...]


TALLIES = Table("tallies", Tally)
JOTTINGS = Table("jottings", Jotting)

CATALOGUE = Catalogue(
    [
        Topic("bells", readers=("public", "clerk", "parrot"), messages=(Bell,), confidential=False, rank=0),
        Topic("chores", readers=("clerk",), messages=(Chore,), rank=1),
        Topic("receipts", writers=("clerk",), readers=("parrot",), messages=(Receipt,)),
        Topic("echoes", writers=("parrot",), messages=(Echo,)),
        Topic("dead-letters", writers=("*",), messages=(DeadLetter,), max_message_bytes=MAX_RECORD_BYTES),
    ]
)


def work_until_told(folder):
    """Leaves its process id in the folder, and waits for a file named `finish` there."""
    Path(folder, f"{os.getpid()}.pid").touch()
    while not Path(folder, "finish").exists():
        time.sleep(0.02)
    return "solved"


def blurt(text):
    print(text, flush=True)
    print(text, file=sys.stderr, flush=True)
    raise ValueError(text)


def clerk(context, event):
    tallies, jottings = context.table(TALLIES), context.table(JOTTINGS)
    tallies["events"] = tally = Tally(tallies.get("events", Tally(0)).count + 1)
    words = ()
    match event:
        case Chore(action="jot"):
            jottings["last"] = Jotting(event.words)
        case Chore(action="forget"):
            del jottings["last"]
        case Chore(action="recite"):
            words = jottings.get("last", Jotting(("nothing",))).words
        case Chore(action="solve"):
            try:
                words = (context.solve(functools.partial(work_until_told, *event.words), 100),)
            except SolverFailed:
                words = ("fallback",)
        case Chore(action="trip") if not Path(*event.words).exists():
            raise ZeroDivisionError(f"tripped over {event}")
        case Chore(action="blurt"):
            with contextlib.suppress(SolverFailed):
                context.solve(functools.partial(blurt, *event.words), 100)
        case Chore(action="trespass"):
            yield Echo(message_id="trespass", region=event.region)
    yield Receipt(
        message_id=f"receipt/{event.message_id}",
        region=event.region,
        caused_by=event.message_id,
        number=tally.count,
        event_appended_at=context.appended_at,
        words=words,
    )


def parrot(context, event):
    yield Echo(message_id=f"echo/{event.message_id}", region=event.region, caused_by=event.message_id)


CLERK = Processor("clerk", (TALLIES, JOTTINGS), clerk)
PARROT = Processor("parrot", (), parrot)
