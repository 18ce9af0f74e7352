"""What makes forecast options inconsistent."""

from collections import Counter
from collections.abc import Iterator

from czca.market.products import Border
from czca.market.rules.rulebook import (
    AdaptiveMarkup,
    EnergyForecast,
    Factors,
    ForecastRules,
    Method,
    RuleBook,
)
from czca.market.value_checks import MAX_PRICE, number_violation

MOST_REFERENCE_DAYS = 20
MOST_MEAN_DAYS = 366
MOST_MARKUP_STEPS = 300
LARGEST_FACTOR = 10
_OF_PRICES = (
    "mean_weight",
    "carry_over_hours",
    "factor",
    "added_amount",
    "markup",
    "zero_spread_markup",
    "adaptive_markup",
)


def forecast_violations(rules: RuleBook) -> Iterator[str]:
    """The violations of the cooperation's options and of each border's."""
    for violation in (
        *_value_violations(rules.forecast),
        *_book_violations(rules),
        *_energy_violations(rules),
    ):
        yield f"forecast.{violation}"
    yield from _holiday_violations(rules)
    for border in rules.borders:
        if (options := border.forecast) is None:
            continue
        place = f"borders, {Border(border.from_zone, border.to_zone)}: forecast"
        for violation in _value_violations(options):
            yield f"{place}.{violation}"
        shared = rules.forecast
        if (
            options.bids not in (Factors(), shared.bids)
            or options.orders not in (Factors(), shared.orders)
            or options.forward_prices not in ((), shared.forward_prices)
            or options.energy not in (None, shared.energy)
        ):
            yield (
                f"{place}: bids, orders, forward_prices and energy belong to no border. "
                "Move them to [forecast]."
            )
        if shared.energy is EnergyForecast.ORDER_BOOKS:
            yield f"{place}: order books give all borders their values at once. Remove it, or use threshold."


def _value_violations(options: ForecastRules) -> Iterator[str]:
    """The violations of the options that shape an energy value."""
    weights = (*options.reference_weights, options.mean_weight)
    if min(weights) < 0:
        yield "reference_weights: no weight can be negative, here or in the other weights."
    elif sum(weights) != 1:
        yield (
            f"reference_weights: with the other weights they must add up to 1, not {sum(weights)}. "
            "To scale the forecast, use factor."
        )
    if len(options.reference_weights) > MOST_REFERENCE_DAYS:
        yield f"reference_weights: four weeks hold about {MOST_REFERENCE_DAYS} working days. List no more."
    if not 1 <= options.mean_days <= MOST_MEAN_DAYS:
        yield f"mean_days: it must be from 1 to {MOST_MEAN_DAYS}, not {options.mean_days}."
    for name, amount, least, most in (
        ("carry_over_hours", options.carry_over_hours, 1, MOST_MEAN_DAYS * 24),
        ("factor", options.factor, 0, LARGEST_FACTOR),
        ("added_amount", options.added_amount, -MAX_PRICE, MAX_PRICE),
        ("markup", options.markup, 0, MAX_PRICE),
        ("zero_spread_markup", options.zero_spread_markup, 0, MAX_PRICE),
    ):
        if amount is not None and (why := number_violation(amount, least, most, 6)):
            yield f"{name}: {why}"
    if options.adaptive_markup is not None:
        if options.markup:
            yield "markup: adaptive_markup replaces it. Keep one of the two."
        yield from _adaptive_violations(options.adaptive_markup)


def _holiday_violations(rules: RuleBook) -> Iterator[str]:
    for zone in sorted({zone for each in rules.holidays for zone in each.zones} - set(rules.zones)):
        yield f"holidays: {zone} is not among the zones. Add it there, or correct the name."
    for zone in rules.zones:
        own = [each for each in rules.holidays if each.applies_to(zone)]
        for day in sorted({d for each in own for d in each.add} & {d for each in own for d in each.remove}):
            yield f"holidays: {day} is both added and removed in {zone}. Keep one of the two."


def _adaptive_violations(markup: AdaptiveMarkup) -> Iterator[str]:
    if not 0 <= markup.floor <= markup.cap:
        yield f"adaptive_markup.floor: it must be from 0 to the cap, {markup.cap}, not {markup.floor}."
    if why := number_violation(markup.cap, 0, MAX_PRICE, 6):
        yield f"adaptive_markup.cap: {why}"
    if markup.step <= 0:
        yield f"adaptive_markup.step: it must be above 0, not {markup.step}."
    elif markup.cap - markup.floor > MOST_MARKUP_STEPS * markup.step:
        yield f"adaptive_markup.step: the cap is over {MOST_MARKUP_STEPS} steps from the floor. Raise it."


def _book_violations(rules: RuleBook) -> Iterator[str]:
    options = rules.forecast
    for name, factors in (("bids", options.bids), ("orders", options.orders)):
        for kind in ("price_factor", "volume_factor"):
            if not 0 < (factor := getattr(factors, kind)) <= LARGEST_FACTOR:
                yield f"{name}.{kind}: it must be above 0 and at most {LARGEST_FACTOR}, not {factor}."
        weights = factors.reference_weights
        if weights and (min(weights) < 0 or sum(weights) != 1 or len(weights) > MOST_REFERENCE_DAYS):
            yield (
                f"{name}.reference_weights: give at most {MOST_REFERENCE_DAYS} weights that add up to 1, "
                "none of them negative. To scale the volumes, use volume_factor."
            )
    if options.bids != Factors() and not rules.method.has_two_steps:
        article = "Core 8(1)" if rules.method is Method.MARKET_BASED else "All TSOs 8(1)"
        yield f"bids: {rules.method} uses the actual bids ({article}), which take no factors. Remove them."
    if not rules.forecasts_orders and (options.orders != Factors() or options.forward_prices):
        name = "forward_prices" if options.forward_prices else "orders"
        yield (
            f"{name}: it adjusts forecast order books (Italy North 8(3)), which need economic_efficiency "
            'or energy = "order_books". Remove it.'
        )
    for forward in options.forward_prices:
        if why := number_violation(forward.price, -MAX_PRICE, MAX_PRICE, 6):
            yield f"forward_prices: {why}"
    for zone, count in Counter(forward.zone for forward in options.forward_prices).items():
        if zone not in rules.zones:
            yield f"forward_prices: {zone} is not among the zones. Add it there, or correct the name."
        if count > 1:
            yield f"forward_prices: {zone} has {count}. Keep one."


def _energy_violations(rules: RuleBook) -> Iterator[str]:
    options, plain = rules.forecast, ForecastRules()
    if options.energy is not None and rules.method.uses_actual_orders:
        yield f"energy: {rules.method} uses the actual orders, and forecasts no energy value. Remove it."
    elif options.energy is EnergyForecast.ORDER_BOOKS:
        for name in _OF_PRICES:
            if getattr(options, name) != getattr(plain, name):
                yield (
                    f"{name}: it shapes a forecast from prices, and would have no effect on order books. "
                    "Use forecast.orders or a border's threshold."
                )
        if options.orders.reference_weights and options.reference_weights != plain.reference_weights:
            yield "reference_weights: orders.reference_weights replaces it. Keep one of the two."
