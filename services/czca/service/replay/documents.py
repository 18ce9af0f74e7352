"""A case as the messages that a scheduler, TSOs, BSPs and platforms would send for it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, TypeVar

from czca.market.case import Case, CaseError
from czca.market.firmness.events import CzcEvent
from czca.market.inputs.bids import Bid
from czca.market.inputs.conversion import UnitOffer
from czca.market.inputs.registry import CASE_TABLES, Carrier, carried_by
from czca.market.inputs.zone_demand import ALL_TSOS
from czca.market.periods import at_local
from czca.market.settlement.whole_auction import result_time
from czca.messages.base import Message
from czca.messages.gates import FirstStepClosed, GateClosed, GateOpened
from czca.messages.ledger import CzcReport
from czca.messages.scheduling import MarketTime
from czca.messages.submissions import BidSubmission, SdacResults, TsoInputs, TsoSubmission

Offer = TypeVar("Offer", Bid, UnitOffer)
Step = CzcEvent | datetime
"""A report, or the time to which the market's clock moves."""


@dataclass(frozen=True, slots=True)
class Script:
    """To be sent in this order."""

    opening: GateOpened
    inputs: tuple[Message, ...]
    closings: tuple[Message, ...]


def script_of(case: Case, region: str, auction_id: str) -> Script:
    """No closure time is stated, so the gate closes when its event is appended. Raises CaseError."""
    for table in CASE_TABLES:
        if not table.sent and getattr(case, table.name):
            raise CaseError(f"{table.file}: a replay cannot take this table. Use `czca clear`, or remove it.")
    period = case.period
    inputs = TsoInputs(**_contents(case, Carrier.TSO), warnings=case.warnings)
    submissions = (
        SdacResults(message_id=f"{auction_id}/sdac", region=region, **_contents(case, Carrier.SDAC)),
        TsoSubmission(
            message_id=f"{auction_id}/tso",
            region=region,
            auction_id=auction_id,
            tso=ALL_TSOS,
            document_id="case",
            revision=1,
            inputs=inputs,
        ),
        *(
            BidSubmission(
                message_id=f"{auction_id}/bids/{number}",
                region=region,
                auction_id=auction_id,
                bsp=bsp,
                document_id=str(number),
                revision=1,
                bids=bids,
            )
            for number, (bsp, bids) in enumerate(by_bsp(case.bids).items(), 1)
        ),
    )
    first_step = FirstStepClosed(
        message_id=f"{auction_id}/step-1", region=region, auction_id=auction_id, gate_time=case.gate_closure
    )
    closing = GateClosed(
        message_id=f"{auction_id}/close",
        region=region,
        auction_id=auction_id,
        gate_time=case.gate_closure,
        seed=case.seed,
    )
    opening = GateOpened(
        message_id=f"{auction_id}/open", region=region, auction_id=auction_id, rules=case.rules, period=period
    )
    return Script(
        opening, submissions, (first_step, closing) if case.rules.method.has_two_steps else (closing,)
    )


def _contents(case: Case, message: Carrier) -> dict[str, Any]:
    """Of a table that both send, the day-ahead market has the earlier days, and the TSOs have the rest."""
    contents = {}
    for field, table in carried_by(message).items():
        rows = getattr(case, table.name)
        if len(table.sent) > 1:
            rows = tuple(row for row in rows if (row.end <= case.period.start) == (message is Carrier.SDAC))
        contents[field] = rows
    return contents


def by_bsp(offers: Iterable[Offer]) -> dict[str, tuple[Offer, ...]]:
    """One submission holds all of a BSP's, so that they are accepted or rejected together."""
    grouped = defaultdict(list)
    for offer in offers:
        grouped[offer.bsp].append(offer)
    return {bsp: tuple(grouped[bsp]) for bsp in sorted(grouped)}


def delivery_script(case: Case, region: str, steps: Iterable[Step]) -> list[CzcReport | MarketTime]:
    """From the result to the midnight at which the last day is settled. Reports are numbered from 1."""
    script: list[CzcReport | MarketTime] = []
    number = 0
    for step in (result_time(case), *steps, at_local(case.period.days[-1] + timedelta(days=1))):
        if isinstance(step, CzcEvent):
            number += 1
            script.append(CzcReport(message_id=f"event-{number}", region=region, event=step))
        else:
            script.append(time_message(region, step))
    return script


def time_message(region: str, now: datetime) -> MarketTime:
    return MarketTime(message_id=f"time/{now.isoformat()}", region=region, now=now)
