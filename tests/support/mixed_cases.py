"""Seeded synthetic cases that draw every option at once: any method, our own forecasts, and a meshed grid."""

import random
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from itertools import permutations

from czca.market.forecast.backtest import TECHNIQUES
from czca.market.inputs.rows import DayAheadPrice, EnergyValue, HeldCzc, NetworkElement
from czca.market.periods import Period
from czca.market.products import Product
from czca.market.rules.rulebook import (
    AdaptiveMarkup,
    BorderRules,
    ControlBlock,
    DayAheadRules,
    EnergyForecast,
    Factors,
    ForecastRules,
    ForwardPrice,
    Grid,
    LimitRules,
    Method,
    Preset,
    Pricing,
    SearchRules,
    SubstitutionRule,
)
from tests.support.cases import AFRR, DAY, DOWN, MFRR, UP, band, bid, border, case, demand, interval, order
from tests.support.random_cases import HOURS, moved, random_bids, random_orders

ZONES = ("AT", "CZ", "DE_LU", "PL", "SK")
RESERVES = [(AFRR, UP), (MFRR, UP), (AFRR, DOWN), (Product.RR, UP), (Product.FCR, UP)]
WINDOW = (HOURS[0][0], HOURS[-1][1])
METHODS = [Method.MARKET_BASED] * 3 + [Method.CO_OPTIMISED, Method.INVERTED, Method.ECONOMIC_EFFICIENCY]
PRESETS = {
    Method.MARKET_BASED: Preset.HANSA,
    Method.INVERTED: Preset.GREECE_ITALY,
    Method.ECONOMIC_EFFICIENCY: Preset.ITALY_NORTH,
}


def mixed_case(seed, deadline_seconds=240):
    """By default the deadline is so far off that a busy machine changes no result."""
    rng = random.Random(f"mixed {seed}")
    method = METHODS[seed % len(METHODS)]
    zones = ZONES[: rng.randint(3, 5)]
    pairs = [pair for pair in permutations(zones, 2) if rng.random() < 0.9]
    reserves = [RESERVES[0], *rng.sample(RESERVES[1:], rng.randint(0, 2))]
    rules = _rules(rng, method, zones, pairs, deadline_seconds)
    on_time = {"zones": zones, "reserves": reserves, "method": method, "rules": rules}
    days_ahead = 8 if method is Method.ECONOMIC_EFFICIENCY else 1
    reference_day = -14 if days_ahead > 1 else -1

    orders = []
    if method.uses_actual_orders:
        orders = _orders(rng, zones)
    elif method is Method.ECONOMIC_EFFICIENCY and rng.random() < 0.6:
        orders = list(moved(_orders(rng, zones), reference_day))
    dc = {frozenset((b.from_zone, b.to_zone)) for b in rules["borders"] if b.dc}

    def bands():
        return [
            band(*pair, rng.randint(0, 8), product, direction)
            for pair in pairs
            for product, direction in reserves
            if rng.random() < 0.2 and (product is not Product.FCR or frozenset(pair) in dc)
        ]

    drawn = case(
        _bids(rng, **on_time),
        _demand(rng, zones, reserves),
        [row for pair in pairs for row in border(*pair, rng.choice([25, 80, 300, "1000.5"]), None, WINDOW)],
        orders,
        zones=zones,
        method=method,
        rules=rules,
        seed=seed,
        sharing=bands(),
        exchange_limits=bands(),
        day_ahead_prices=_price_history(rng, zones, days_ahead),
        network_elements=_grid(rng, zones, reference_day) if rng.random() < 0.4 else [],
        reference_bids=moved(_bids(rng, **on_time), reference_day) if method.has_two_steps else (),
        held_czc=[HeldCzc(*pair, *interval(rng.choice(HOURS)), 2) for pair in pairs if rng.random() < 0.1],
    )
    drawn = replace(drawn, gate_closure=drawn.gate_closure - timedelta(days=days_ahead - 1))
    return _with_rare_options(rng, drawn) if rng.random() < 0.3 else drawn


def extended_case(seed, deadline_seconds=240):
    """A mixed case that also draws its edition, its coupling, combined bids and priorities."""
    rng, drawn = random.Random(f"extended {seed}"), mixed_case(seed, deadline_seconds)
    rules, zones = drawn.rules, drawn.rules.zones
    limit = replace(rules.limit, protect_local_minimums=rng.random() < 0.3)
    if (priority := rng.random()) < 0.3 and (limit.share or 0) < 1:
        limit = replace(limit, scarcity_share=Decimal("0.6"))
    elif priority > 0.7:
        limit = replace(limit, product_order=rng.choice([(AFRR,), (MFRR, AFRR)]))
    rules = replace(rules, edition=rng.choice([1, 2, 2]), limit=limit)
    if rules.method is Method.MARKET_BASED and rng.random() < 0.4:
        borders = tuple(replace(each, forecast=None, activation_value=Decimal(0)) for each in rules.borders)
        rules = replace(rules, forecast=ForecastRules(energy=EnergyForecast.ORDER_BOOKS), borders=borders)
        drawn = replace(drawn, energy_orders=moved(_orders(rng, zones), -1))
    if drawn.energy_orders and rng.random() < 0.6:
        rules = replace(rules, day_ahead=replace(rules.day_ahead, grid=Grid.FLOW_BASED))
        grid = drawn.network_elements or _grid(rng, zones, -14)
        grid = [replace(each, ram_mw=each.ram_mw * rng.choice([1, 5])) for each in grid]
        drawn = replace(drawn, network_elements=grid, held_czc=())
    if rules.method is Method.CO_OPTIMISED:
        drawn = replace(drawn, bids=[_combined(rng, each, drawn.energy_orders) for each in drawn.bids])
    return replace(drawn, rules=rules)


def _combined(rng, offer, orders):
    own = [
        each.order_id
        for each in orders
        if (each.zone, each.side, each.kind) == (offer.zone, "sell", "step")
        and each.start <= offer.start < each.end
    ]
    return replace(offer, order_id=rng.choice(own)) if own and rng.random() < 0.4 else offer


def crowded_case(seed):
    """A mixed case in which one BSP adds so many equal, indivisible bids that a short deadline can pass."""
    rng, drawn = random.Random(f"crowded {seed}"), mixed_case(seed, deadline_seconds=5)
    hours = drawn.rules.mtu_minutes / 60
    longest = 1 if drawn.rules.method is Method.CO_OPTIMISED else round(4 / hours)
    mtus, price = round(24 / hours), rng.choice([0, 3])
    crowd = []
    for n in range(rng.choice([300, 1000, 3000])):
        first, volume_mw = rng.randrange(mtus), rng.randint(5, 50)
        span = first * hours, min(mtus, first + rng.randint(1, longest)) * hours
        zone = rng.choice(drawn.rules.zones)
        crowd.append(bid(f"c{n}", zone, volume_mw, price, hours=span, bsp="crowd", min_volume_mw=volume_mw))
    rest_of_day = [(0, WINDOW[0]), (WINDOW[1], 24)]
    needs = [demand(zone, 101, hours=span) for zone in drawn.rules.zones for span in rest_of_day]
    return replace(
        drawn,
        bids=(*drawn.bids, *crowd),
        demand=(*drawn.demand, *needs),
    )


def _with_rare_options(rng, drawn):
    rules, has_preset = drawn.rules, drawn.rules.limit.preset is not None
    borders = tuple(
        replace(b, exempt=b.dc and rng.random() < 0.5, new_interconnector_mw=Decimal(70 * has_preset))
        for b in rules.borders
    )
    rules = replace(rules, borders=borders)
    if rules.method is Method.MARKET_BASED:
        limit = replace(rules.limit, short_term_exempt=rng.random() < 0.3)
        supplied = [
            EnergyValue(b.from_zone, b.to_zone, *interval((0, 24)), Decimal("0.666667")) for b in borders[::3]
        ]
        return replace(drawn, rules=replace(rules, limit=limit), energy_values=tuple(supplied))
    if rules.method is Method.ECONOMIC_EFFICIENCY and drawn.energy_orders:
        forward = (ForwardPrice(rules.zones[0], Decimal("33.3")),)
        orders = Factors(Decimal("1.07"), Decimal("0.93"))
        rules = replace(rules, forecast=replace(rules.forecast, orders=orders, forward_prices=forward))
    expected = [replace(row, volume_mw=row.volume_mw + 3) for row in drawn.demand]
    return replace(
        drawn, rules=rules, first_step_demand=tuple(expected) if rules.method.has_two_steps else ()
    )


def _rules(rng, method, zones, pairs, deadline_seconds):
    preset = PRESETS.get(method) if rng.random() < 0.2 else None
    has_activation_value = method is not Method.CO_OPTIMISED and preset in (None, Preset.ITALY_NORTH)
    borders = tuple(
        BorderRules(
            *pair,
            dc=rng.random() < 0.2,
            basis_mw=Decimal(rng.choice([100, 900])) if preset else None,
            max_allocation_mw=rng.choice([None] * 5 + [4]),
            threshold=Decimal(rng.choice([0] * 5 + ["0.333333", 2])),
            activation_value=Decimal(rng.choice([0] * 7 + [3]) if has_activation_value else 0),
            forecast=_forecast(rng) if rng.random() < 0.05 and method is Method.MARKET_BASED else None,
        )
        for pair in pairs
    )
    forecast = _forecast(rng)
    if method.has_two_steps and rng.random() < 0.3:
        forecast = replace(forecast, bids=Factors(Decimal("1.1"), Decimal("0.9")))
    stand_ins = [SubstitutionRule(AFRR, MFRR), SubstitutionRule(MFRR, Product.RR)]
    return {
        "mtu_minutes": rng.choice([60, 60, 30, 15]),
        "price_limit": Decimal(rng.choice([10_000, 10_000, 99_999, 1_000_000])),
        "pricing": Pricing.PAY_AS_CLEARED if method is Method.CO_OPTIMISED else rng.choice(list(Pricing)),
        "limit": LimitRules(preset) if preset else LimitRules(share=Decimal(rng.choice(["0.1", "0.3", 1]))),
        "forecast": forecast,
        "search": SearchRules(Decimal(rng.choice(["0.003", "0.003", "0.05", 0])), deadline_seconds),
        "borders": borders,
        "substitutions": tuple(rule for rule in stand_ins if rng.random() < 0.3),
        "control_blocks": (ControlBlock("block", zones[: rng.randint(1, 2)], 10),) * (rng.random() < 0.3),
        "day_ahead": rng.choice([DayAheadRules(), DayAheadRules(Decimal(0), Decimal(50))]),
    }


def _forecast(rng):
    technique = TECHNIQUES[rng.choice([*TECHNIQUES, "mean_28_days", "blend_carry_over"])]
    options = [
        *[{}] * 5,
        {"factor": Decimal("0.85"), "added_amount": Decimal("-0.2")},
        {"markup": Decimal(1), "zero_spread_markup": Decimal("0.1")},
        {"adaptive_markup": AdaptiveMarkup()},
    ]
    return replace(technique, **rng.choice(options))


def _bids(rng, zones, reserves, method, rules):
    """Some are so dear that only a shortage has them accepted."""
    one_mtu = timedelta(minutes=rules["mtu_minutes"])
    bids = random_bids(rng, zones, reserves, rng.choice([3, 8]) * len(zones) * len(reserves))
    bids = [
        replace(b, price=min(rules["price_limit"], Decimal(rng.choice([900, 9_000, "9999.99", 99_000]))))
        if rng.random() < 0.1
        else b
        for b in bids
    ]
    return [replace(b, end=b.start + one_mtu) for b in bids] if method is Method.CO_OPTIMISED else bids


def _demand(rng, zones, reserves):
    most_mw = rng.choice([5, 20, 20, 2000])
    return [
        demand(zone, mw, rng.choice([0, 0, mw // 2]), rng.choice([None, None, 20, 100]), *reserve, hours)
        for zone in zones
        for reserve in reserves
        for hours in HOURS
        for mw in [rng.randint(0, most_mw)]
        if rng.random() < 0.9
    ]


def _orders(rng, zones):
    load = [order(f"load-{zone}", zone, "buy", rng.randint(10, 200), 4000, WINDOW) for zone in zones]
    return random_orders(rng, zones, rng.choice([0, 0, 2, 4, 12])) + rng.sample(load, rng.randint(0, 2))


def _price_history(rng, zones, days_ahead):
    """The zones often keep one order of prices, so that spreads add up along routes, but for rounding."""
    last = DAY - timedelta(days=days_ahead)
    history = Period.of_days(last - timedelta(days=29), last, 60)
    is_ordered = rng.random() < 0.6
    rows = []
    for mtu in history.mtus:
        cents = [rng.randint(2000, 2600) for _ in zones]
        prices = zip(zones, sorted(cents) if is_ordered else cents, strict=True)
        rows += [DayAheadPrice(zone, *history.interval(mtu), Decimal(c) / 100) for zone, c in prices]
    return rows


def _grid(rng, zones, reference_day):
    """Today's margins, and the shadow prices of the reference day."""
    today, past = interval(WINDOW), interval((0, 24), DAY + timedelta(days=reference_day))
    rows = []
    for n in range(rng.choice([2, 6])):
        ptdf = {zone: Decimal(rng.randint(-40_000, 40_000)) / 100_000 for zone in zones}
        ram_mw, shadow_price = Decimal(rng.choice([2, 6, 50])), Decimal(rng.choice([0, rng.randint(1, 999)]))
        rows.append(NetworkElement(f"line-{n}", *today, ram_mw, ptdf))
        rows.append(NetworkElement(f"line-{n}", *past, ram_mw, ptdf, shadow_price / 100))
    return rows
