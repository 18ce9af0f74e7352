"""Turns clock ticks into the gate events of the declared cooperations, and into the market's time."""

from collections.abc import Iterator

from czca.messages.actions import PlannedCancellation, PlannedPostponement
from czca.messages.base import Message
from czca.messages.scheduling import ClockTick, CooperationChanged, CooperationDeclared
from czca.messages.states import GateChanged
from czca.processor_contract import Context, Processor
from czca.processors import actions
from czca.processors.identity import with_identity
from czca.processors.scheduler import auctions, commands, plans, ticks
from czca.processors.scheduler.tables import TABLES


def handle(context: Context, event: Message) -> Iterator[Message]:
    match event:
        case ClockTick():
            yield from ticks.take(context, event)
        case CooperationChanged():
            plans.read_back(context, event)
        case CooperationDeclared():
            yield from plans.declare(context, event)
        case PlannedPostponement():
            yield from actions.answer(context, event, commands.postpone)
        case PlannedCancellation():
            yield from actions.answer(context, event, commands.cancel)
        case GateChanged():
            auctions.follow(context, event)


SCHEDULER = with_identity(Processor("scheduler", TABLES, handle))
