"""The synthetic day, gone wrong: a slip in the demand, a transfer, a trip, and a round that replaces it."""

from dataclasses import replace
from datetime import time
from decimal import Decimal
from itertools import product

from czca.formats.cases.actions import Command, Step, StepWithRows
from czca.market.awards.changes import Transfer
from czca.market.case import Case
from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.inputs.bids import Bid
from czca.market.periods import DAY as ONE_DAY
from czca.market.periods import HOUR, at_local
from czca.market.products import Direction, Product
from czca.market.rules.safeguards import ApprovalRules, Hold, PlausibleRange
from czca.service.demo.synthetic_day import DAY, synthetic_day

_SELLER, _BUYER = "SE3 provider 1", "SE3 provider 2"


def bad_day() -> tuple[Case, list[tuple[str, StepWithRows]]]:
    """Each step comes with what happens in it, in words."""
    right = synthetic_day()
    rules = replace(
        right.rules, approval=ApprovalRules(Hold.FLAGGED), plausible=(PlausibleRange(max_demand_mw=150),)
    )
    wrong = tuple(
        replace(row, volume_mw=10 * row.volume_mw)
        if (row.zone, row.direction) == ("DK2", Direction.UP)
        else row
        for row in right.demand
    )
    evening, outage = at_local(DAY, time(18)), (at_local(DAY, time(14)), at_local(DAY, time(15)))
    cheap = Bid(
        "evening", _SELLER, "SE3", Product.AFRR, Direction.UP, evening, evening + 2 * HOUR, 20, Decimal(1)
    )
    transfer = Transfer(cheap.bid_id, _SELLER, _BUYER, cheap.start, cheap.end, 15)
    trip = CzcEvent(EventKind.CAPACITY, "SE4", "DK2", None, None, *outage, 0)
    spare = [
        Bid(
            f"spare-{direction}",
            f"{zone} provider 3",
            zone,
            Product.AFRR,
            direction,
            *outage,
            60,
            Decimal(45),
        )
        for zone, direction in product(("SE4", "DK2"), Direction)
    ]

    def send(
        clock: time, kind: str, actor: str, *rows: object, days: int = 0, round: int | None = None
    ) -> StepWithRows:
        return StepWithRows(
            Step(at_local(DAY + days * ONE_DAY, clock), Command.SEND, actor, round=round, kind=kind), rows
        )

    rerun = Step(
        at_local(DAY - ONE_DAY, time(7, 45)), Command.RERUN, reason="A demand was ten times too large."
    )
    curtail = Step(
        at_local(DAY, time(12, 35)), Command.CURTAIL, reason="force majeure: a cable fault", tso="SE4"
    )
    closes = at_local(DAY, time(13, 30))
    further = Step(at_local(DAY, time(12, 40)), Command.ROUND, reason="A cable has tripped.", closes=closes)
    return replace(right, rules=rules, demand=wrong, bids=(*right.bids, cheap)), [
        ("The TSO corrects the demand.", send(time(7, 40), "demand", "TSO of DK2", *right.demand, days=-1)),
        ("An operator reruns the auction.", StepWithRows(rerun)),
        (f"{_SELLER} transfers 15 MW of an award.", send(time(9), "transfers", _SELLER, transfer)),
        (f"{_BUYER} confirms that.", send(time(9, 5), "transfers", _BUYER, transfer)),
        (
            "The cable from SE4 to DK2 will be out at 14:00.",
            send(time(12, 30), "czc-events", "TSO of SE4", trip),
        ),
        ("An operator confirms the curtailment.", StepWithRows(curtail)),
        ("An operator opens a further round.", StepWithRows(further)),
        ("Two BSPs bid in it.", send(time(13), "bids", "gateway", *spare, round=2)),
    ]
