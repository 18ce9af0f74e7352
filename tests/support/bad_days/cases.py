"""Random synthetic auctions for 10:00 to 12:00 on 10 June, which all want the border from SE4 to DK2."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from czca.market.inputs.rows import DayAheadPrice
from czca.market.periods import Period
from czca.market.rules.cooperation import PrequalifiedVolume
from czca.market.rules.parties import IncomeRule, Parties
from czca.market.rules.rulebook import BorderRules, LimitRules, Method, Preset, Pricing
from czca.market.rules.safeguards import ApprovalRules, AtDeadline, AwardRules, Hold, PlausibleRange
from tests.support.cases import AFRR, DAY, MFRR, UP, bid, border, case, demand, interval, order

ZONES = ("DK2", "SE4")
BORDERS = (("SE4", "DK2"), ("DK2", "SE4"))
HOURS, WHOLE = ((10, 11), (11, 12)), (10, 12)
LIMIT_MW = 100
PLAUSIBLE_MW, PREQUALIFIED_MW = 130, 160


def bsps_of(name, zone):
    """The last one does not bid in the auction, but may take a transfer or bid in a round."""
    return [f"{name}-{zone}-{number}" for number in (1, 2, 3)]


def random_case(dice, name, method):
    product = dice.choice((AFRR, AFRR, MFRR))
    preset, basis_mw = (Preset.HANSA, Decimal(1000)) if method is Method.MARKET_BASED else (None, None)
    rules = {
        "mtu_minutes": dice.choice((60, 60, 60, 60 if method is Method.CO_OPTIMISED else 15)),
        "pricing": dice.choice(list(Pricing)) if method is Method.MARKET_BASED else Pricing.PAY_AS_CLEARED,
        "price_limit": Decimal(200),
        "limit": LimitRules(preset),
        "borders": tuple(
            BorderRules(*zones, basis_mw=basis_mw, max_allocation_mw=LIMIT_MW) for zones in BORDERS
        ),
        "parties": Parties(congestion_income=dice.choice((IncomeRule.MONTHLY_ACCOUNT, IncomeRule.BORDER))),
        "approval": ApprovalRules(
            dice.choice(list(Hold)), dice.choice((1, 2)), dice.choice((30, 90)), dice.choice(list(AtDeadline))
        ),
        "awards": AwardRules(dice.choice((0, 60)), Decimal(dice.choice(("0", "1.5")))),
        "plausible": (PlausibleRange(max_demand_mw=PLAUSIBLE_MW),),
    }
    bids = [
        random_bid(dice, f"b{hours[0]}", bsp, zone, product, hours)
        for zone in ZONES
        for bsp in bsps_of(name, zone)[:2]
        for hours in HOURS
    ]
    past = DAY - timedelta(days=14 if method is Method.ECONOMIC_EFFICIENCY else 1)
    value = 2 if method is Method.MARKET_BASED else None
    made = case(
        bids,
        list(random_demand(dice, product)),
        *(border(*zones, 1000, value, WHOLE) for zones in BORDERS),
        [] if method is Method.MARKET_BASED else [*_orders(past), *_orders(DAY)],
        method=method,
        rules=rules,
        seed=dice.randrange(1000),
        day_ahead_prices=day_ahead_prices(past, 40, 42, (0, 24)),
        reference_bids=[_moved(each, past - DAY) for each in bids] if method.has_two_steps else [],
    )
    made = replace(made, rules=replace(made.rules, name=name))
    if method is Method.ECONOMIC_EFFICIENCY:
        period = Period.of_days(DAY, DAY + timedelta(days=1), rules["mtu_minutes"])
        return replace(made, period=period, gate_closure=made.gate_closure - timedelta(days=12))
    return replace(made, gate_closure=made.gate_closure + timedelta(hours=3 * method.uses_actual_orders))


def random_bid(dice, bid_id, bsp, zone, product, hours):
    price = dice.randint(20, 40) if zone == "DK2" else dice.randint(3, 12)
    return bid(bid_id, zone, dice.randint(40, 80), price, product, hours=hours, bsp=bsp)


def random_demand(dice, product):
    """Now and then DK2's is implausible, or more than is offered."""
    most_mw = {"DK2": dice.choice((50, 50, 110, 110, 260)), "SE4": 50}
    return tuple(
        demand(zone, dice.randint(10, most_mw[zone]), product=product, hours=hours)
        for zone in ZONES
        for hours in HOURS
    )


def prequalified(name, product):
    return tuple(
        PrequalifiedVolume(bsp, zone, product, UP, volume_mw)
        for zone in ZONES
        for bsp, volume_mw in zip(bsps_of(name, zone), (PREQUALIFIED_MW, 90, 60), strict=True)
    )


def day_ahead_prices(day, se4, dk2, hours=WHOLE):
    levels = ("SE4", se4), ("DK2", dk2)
    return tuple(DayAheadPrice(zone, *interval(hours, day), Decimal(price)) for zone, price in levels)


def _orders(day):
    terms = ("SE4", "sell", 3000, 40), ("DK2", "sell", 3000, 42), ("DK2", "buy", 1500, 3000)
    return (order(f"{day} {number}", *each, WHOLE, day) for number, each in enumerate(terms))


def _moved(row, by):
    return replace(row, start=row.start + by, end=row.end + by)
