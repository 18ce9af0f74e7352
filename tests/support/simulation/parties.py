"""Synthetic TSOs, BSPs, day-ahead market and platforms. What they send follows from a seed alone.

To keep the auctions tiny, they trade only the last hour of each day. A clock change moves that hour.
"""

import random
from datetime import timedelta
from decimal import Decimal

from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, DayAheadPrice, Demand, EnergyOrder, NetworkElement, Side
from czca.market.periods import Period, at_local, local_day
from czca.market.products import Direction
from czca.market.rules.rulebook import Method, Preset
from czca.messages.ledger import CzcReport
from czca.messages.submissions import BidSubmission, SdacResults, TsoInputs, TsoSubmission

DAY = timedelta(days=1)
HISTORY_DAYS = 10
"""Enough to hold a reference day of every kind."""


def days_from(first, last):
    return [first + number * DAY for number in range((last - first).days + 1)]


def traded_hour(day):
    end = at_local(day + DAY)
    return end - timedelta(hours=1), end


def reserve(rules, day):
    """One product and direction a day. An auction and its reference days must have the same."""
    if rules.method.has_two_steps:
        return rules.products[0], Direction.UP
    number = day.toordinal()
    return rules.products[number % len(rules.products)], Direction.UP if number % 3 else Direction.DOWN


def bids(cooperation, day, seed):
    rules, dice = cooperation.rules, random.Random(f"{seed} bids {cooperation.rules.name} {day}")
    hour = Period(*traded_hour(day), rules.mtu_minutes)
    for zone in rules.zones:
        bsp = next((row.bsp for row in cooperation.prequalified if row.zone == zone), f"Synthetic BSP {zone}")
        level = dice.randint(5, 40)
        for mtu in hour.mtus:
            price = level + Decimal(dice.randint(0, 99)) / 100
            bid_id = f"offer-{zone}-{day.day}-{mtu}"
            yield Bid(bid_id, bsp, zone, *reserve(rules, day), *hour.interval(mtu), 120, price)


def bid_documents(cooperation, first_day, seed):
    auction_id, by_bsp = cooperation.auction_id(first_day), {}
    for day in cooperation.period(first_day).days:
        for bid in bids(cooperation, day, seed):
            by_bsp.setdefault(bid.bsp, []).append(bid)
    return [
        BidSubmission(
            message_id=f"{auction_id}/bids/{bsp}",
            region=cooperation.region,
            auction_id=auction_id,
            bsp=bsp,
            document_id="bids",
            revision=1,
            bids=tuple(its),
        )
        for bsp, its in by_bsp.items()
    ]


def tso_document(cooperation, first_day, seed):
    rules, timetable, auction_id = cooperation.rules, cooperation.timetable, cooperation.auction_id(first_day)
    days, dice = cooperation.period(first_day).days, random.Random(f"{seed} demand {auction_id}")
    gate_day, history = local_day(timetable.closes.on(first_day)), ()
    if rules.method.has_two_steps and gate_day < timetable.first_delivery_day + HISTORY_DAYS * DAY:
        history = days_from(gate_day - HISTORY_DAYS * DAY, gate_day)  # It has too few auctions of its own.
    inputs = TsoInputs(
        demand=tuple(
            Demand(zone, *reserve(rules, day), *traded_hour(day), dice.randint(20, 40))
            for day in days
            for zone in rules.zones
        ),
        capacity=tuple(
            Capacity(border.from_zone, border.to_zone, *traded_hour(day), Decimal(500))
            for day in days
            for border in rules.borders
        ),
        network_elements=tuple(element for day in days for element in _grid(rules, day)),
        reference_bids=tuple(bid for day in history for bid in bids(cooperation, day, seed)),
        warnings=(f"The bid {next(bids(cooperation, first_day, seed))} looks odd.",),  # It must stay hidden.
    )
    return TsoSubmission(
        message_id=f"{auction_id}/inputs",
        region=cooperation.region,
        auction_id=auction_id,
        tso=rules.parties.tso_of(rules.zones[0]),
        document_id="inputs",
        revision=1,
        inputs=inputs,
    )


def day_ahead_orders(cooperations, day, seed):
    """For the cooperations of one region. None if none of them needs order books."""
    coupled = [each for each in cooperations if each.rules.method is not Method.MARKET_BASED]
    orders = [
        EnergyOrder(f"{side}-{zone}", zone, side, *traded_hour(day), Decimal(volume_mw), Decimal(price))
        for zone in _zones(coupled)
        for side, volume_mw, price in ((Side.SELL, 4000, _price(zone, day, seed)), (Side.BUY, 1000, 3000))
    ]
    region = cooperations[0].region
    return SdacResults(message_id=f"orders/{day}", region=region, orders=tuple(orders)) if orders else None


def day_ahead_prices(cooperations, day, seed, corrected=False):
    whole_day, seed = (at_local(day), at_local(day + DAY)), f"{seed} again" if corrected else seed
    return SdacResults(
        message_id=f"prices/{day}/{2 if corrected else 1}",
        region=cooperations[0].region,
        prices=tuple(
            DayAheadPrice(zone, *whole_day, _price(zone, day, seed)) for zone in _zones(cooperations)
        ),
        network_elements=tuple(row for each in cooperations for row in _grid(each.rules, day, Decimal(4))),
    )


def czc_reports(outcome, day, seed):
    """On the first CZC that a result holds that day. The rest is released at the platforms' deadlines."""
    rows = [row for row in outcome.result.allocations if local_day(row.start) == day and row.allocated_mw > 1]
    if not rows:
        return []
    row, dice = rows[0], random.Random(f"{seed} reports {outcome.auction_id} {day}")
    kind = dice.choice([EventKind.USE, EventKind.USE, EventKind.RETURN, EventKind.CURTAIL, EventKind.RELEASE])
    if kind is EventKind.USE and row.start > traded_hour(day)[0]:  # Its use cannot be known yet.
        kind = EventKind.RELEASE
    event = CzcEvent(
        kind,
        *(row.from_zone, row.to_zone, row.product, row.direction, row.start, row.end),
        volume_mw=row.allocated_mw // 2,
        tso=outcome.rules.parties.tso_of(row.to_zone),
        reason="A synthetic emergency." if kind is EventKind.CURTAIL else None,
    )
    auction_id = outcome.auction_id
    return [
        CzcReport(message_id=f"{auction_id}/{day}", region=outcome.region, event=event, auction_id=auction_id)
    ]


def _zones(cooperations):
    return sorted({zone for each in cooperations for zone in each.rules.zones})


def _price(zone, day, seed):
    return Decimal(random.Random(f"{seed} price {zone} {day}").randint(5000, 5400)) / 100


def _grid(rules, day, shadow_price=None):
    if rules.limit.preset is not Preset.CORE:
        return []
    ptdf = {zone: Decimal(number) / 4 for number, zone in enumerate(rules.zones)}
    return [
        NetworkElement("Synthetic line", at_local(day), at_local(day + DAY), Decimal(200), ptdf, shadow_price)
    ]
