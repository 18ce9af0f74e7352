"""A case after its result, as the messages that a scheduler, TSOs and platforms would send."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from czca.market.case import Case
from czca.market.firmness.events import CzcEvent
from czca.market.periods import at_local
from czca.market.timetable.timeframes import day_ahead_results
from czca.messages.ledger import CzcReport
from czca.messages.scheduling import MarketTime

Step = CzcEvent | datetime
"""A report, or the time to which the market's clock moves."""


def delivery_script(case: Case, region: str, steps: Iterable[Step]) -> list[CzcReport | MarketTime]:
    """From the result to the midnight at which the last day is settled. Reports are numbered from 1."""
    start = case.gate_closure
    if case.rules.method.uses_actual_orders:
        start = max(start, day_ahead_results(case.period.days[0]))
    script: list[CzcReport | MarketTime] = []
    number = 0
    for step in (start, *steps, at_local(case.period.days[-1] + timedelta(days=1))):
        if isinstance(step, CzcEvent):
            number += 1
            script.append(CzcReport(message_id=f"event-{number}", region=region, event=step))
        else:
            script.append(time_message(region, step))
    return script


def time_message(region: str, now: datetime) -> MarketTime:
    return MarketTime(message_id=f"time/{now.isoformat()}", region=region, now=now)
