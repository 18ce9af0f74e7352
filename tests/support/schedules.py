"""Cooperations with timetables, and the messages that drive the scheduler."""

from dataclasses import replace
from datetime import datetime
from itertools import count

from czca.formats.cases.cooperation_files import EXAMPLES, read_cooperations
from czca.market.periods import CET
from czca.market.rules.cooperation import Cooperation
from czca.market.rules.rulebook import BorderRules
from czca.market.timetable.schedule import Cadence, Moment, Timetable
from czca.messages.gates import Cancellation, Postponement
from czca.messages.scheduling import ClockTick, CooperationDeclared
from czca.messages.submissions import Acknowledgement
from tests.support.market_day import DAY, REGION, RULES

DAILY = Timetable(Cadence.DAY, DAY, opens=Moment(2, "09:00"), closes=Moment(1, "09:00"))
SOUND = Cooperation(REGION, replace(RULES, borders=(BorderRules("SE4", "DK2"),)), DAILY)
FIRST = "sound-2026-03-11"
"""Its first auction, which is open from 09:00 on 9 March to 09:00 on 10 March."""

_numbers = count(1)


def examples():
    return {each.rules.name: each for each in read_cooperations(sorted(EXAMPLES.glob("*.toml")))}


def local(text):
    """As in "03-10 09:00", in 2026."""
    return datetime.fromisoformat(f"2026-{text}").replace(tzinfo=CET)


def sound(**timetable):
    return replace(SOUND, timetable=replace(DAILY, **timetable))


def _head(region=REGION):
    return {"message_id": f"s{next(_numbers)}", "region": region}


def declared(cooperation=SOUND):
    return CooperationDeclared(**_head(cooperation.region), cooperation=cooperation)


def tick(simulated_time=None, region=REGION, seed=0):
    time = local(simulated_time) if isinstance(simulated_time, str) else simulated_time
    return ClockTick(**_head(region), seed=seed, simulated_time=time)


def postponement(to, auction_id=FIRST, reason="A gateway is down."):
    return Postponement(**_head(), auction_id=auction_id, closes=local(to), reason=reason)


def cancellation(auction_id=FIRST, reason="The grid model is wrong."):
    return Cancellation(**_head(), auction_id=auction_id, reason=reason)


def answer(host, message, at=None):
    outputs = host.send(message, at=at)
    (only,) = [m for m in outputs if isinstance(m, Acknowledgement) and m.caused_by == message.message_id]
    return only


def rejection(host, message, at=None):
    found = answer(host, message, at)
    assert not found.accepted
    return " ".join(found.reasons)
