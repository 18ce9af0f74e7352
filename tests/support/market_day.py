"""A small auction, and the messages that run it.

SE4 has cheap reserves and DK2 needs 100 MW. The limit on the border is 10% of 600 MW.
"""

from dataclasses import replace
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import count

from czca.market.case import Case
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, DayAheadPrice, Demand, EnergyOrder, EnergyValue, Side
from czca.market.periods import Period, at_local
from czca.market.products import Direction, Product
from czca.market.rules.rulebook import Method, RuleBook
from czca.messages.gates import CouplingDeadline, FirstStepClosed, GateClosed, GateOpened
from czca.messages.submissions import BidSubmission, SdacResults, TsoInputs, TsoSubmission

REGION = "hansa"
DAY = date(2026, 3, 11)  # a Wednesday
PERIOD = Period.of_days(DAY, DAY, 60)
GATE_TIME = at_local(DAY - timedelta(days=1), time(9))
RULES = RuleBook("sound", Method.MARKET_BASED, ("DK2", "SE4"), mtu_minutes=60)
AFRR_UP = (Product.AFRR, Direction.UP)

_numbers = count(1)


def hour(number=0, days=0):
    start = PERIOD.start + timedelta(days=days, hours=number)
    return start, start + timedelta(hours=1)


def whole_day(days=0):
    return PERIOD.start + timedelta(days=days), PERIOD.end + timedelta(days=days)


def bid(bid_id="wind-1", bsp="Vindkraft", zone="SE4", mw=100, price=5, days=0, **more):
    return Bid(bid_id, bsp, zone, *AFRR_UP, *hour(days=days), mw, Decimal(price), **more)


def demand(mw=100, days=0):
    return Demand("DK2", *AFRR_UP, *hour(days=days), mw)


def capacity(mw=600, days=0):
    return Capacity("SE4", "DK2", *whole_day(days), Decimal(mw))


def prices(days, se4, dk2):
    return tuple(
        DayAheadPrice(zone, *whole_day(days), Decimal(price)) for zone, price in (("SE4", se4), ("DK2", dk2))
    )


def orders(days=0):
    """Energy costs 40 in SE4 and 42 in DK2, and would fill the border."""
    return (
        EnergyOrder("north", "SE4", Side.SELL, *whole_day(days), Decimal(2000), Decimal(40)),
        EnergyOrder("south", "DK2", Side.SELL, *whole_day(days), Decimal(2000), Decimal(42)),
        EnergyOrder("load", "DK2", Side.BUY, *whole_day(days), Decimal(1000), Decimal(3000)),
    )


def both_bids(days=0):
    return bid(days=days), bid("gas-1", "Gasturbine", "DK2", price=20, days=days)


INPUTS = TsoInputs(
    demand=(demand(),),
    capacity=(capacity(),),
    energy_values=(EnergyValue("SE4", "DK2", *whole_day(), Decimal(2)),),
)


def case_of(method):
    """With all that any method needs. Step 1 sets 60 MW aside, and the actual bids use 40."""
    rules = replace(RULES, method=method)
    last, gate_time = DAY, GATE_TIME
    if method is Method.ECONOMIC_EFFICIENCY:
        last, gate_time = DAY + timedelta(days=1), GATE_TIME - timedelta(days=13)
    elif method.uses_actual_orders:
        gate_time += timedelta(hours=3)
    period, past = Period.of_days(DAY, last, 60), -14 if last > DAY else -1
    return Case(
        rules,
        period,
        gate_time,
        seed=7,
        bids=(bid(mw=40), bid("wind-2", "Havvind", price=30), both_bids()[1]),
        demand=(demand(),),
        capacity=(replace(capacity(1200 if last > DAY else 600), end=period.end),),
        day_ahead_prices=prices(past, 40, 42),
        energy_orders=(*orders(past), *orders()),
        reference_bids=both_bids(past) if method.has_two_steps else (),
    )


def _head():
    return {"message_id": f"m{next(_numbers)}", "region": REGION}


def opening(auction_id="a", rules=RULES, period=PERIOD, **times):
    return GateOpened(**_head(), auction_id=auction_id, rules=rules, period=period, **times)


def first_step(auction_id="a", gate_time=GATE_TIME):
    return FirstStepClosed(**_head(), auction_id=auction_id, gate_time=gate_time)


def closing(auction_id="a", seed=0, gate_time=GATE_TIME):
    return GateClosed(**_head(), auction_id=auction_id, gate_time=gate_time, seed=seed)


def deadline(auction_id="a"):
    return CouplingDeadline(**_head(), auction_id=auction_id)


def submission(*bids, auction_id="a", bsp=None, document_id="d", revision=1, **more):
    bsp = bsp or (bids[0].bsp if bids else "Vindkraft")
    return BidSubmission(
        **_head(),
        auction_id=auction_id,
        bsp=bsp,
        document_id=document_id,
        revision=revision,
        bids=bids,
        **more,
    )


def tso(inputs=INPUTS, auction_id="a", name="Energinet", revision=1):
    return TsoSubmission(
        **_head(), auction_id=auction_id, tso=name, document_id="d", revision=revision, inputs=inputs
    )


def sdac(**rows):
    return SdacResults(**_head(), **rows)


def up_to_the_gate(auction_id="a", rules=RULES, inputs=INPUTS, bids=None, period=PERIOD):
    documents = (submission(each, auction_id=auction_id) for each in (both_bids() if bids is None else bids))
    return opening(auction_id, rules, period), tso(inputs, auction_id), *documents
