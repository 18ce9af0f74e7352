"""What makes a rule book inconsistent, and what its method forbids."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from datetime import timedelta
from typing import TypeVar

from czca.market.amounts import CENT, ZERO
from czca.market.periods import MTU_MINUTES, Period, at_local, local_day, local_text
from czca.market.products import Border
from czca.market.rules.forecast_checks import forecast_violations
from czca.market.rules.limits import PRESET_SHARE, ordinary_share
from czca.market.rules.parties import party_violations
from czca.market.rules.rulebook import BorderRules, Coupling, Method, Preset, Pricing, RuleBook
from czca.market.rules.safeguards import range_violations, safeguard_violations
from czca.market.value_checks import MAX_MW, MAX_PERIOD_DAYS, MAX_PRICE, number_violation

LONGEST_DAY_MINUTES = 25 * 60
EDITIONS = (1, 2)

_PRESET_METHODS = {
    Preset.HANSA: ((Method.MARKET_BASED,), "EBGL 41(1)"),
    Preset.CORE: ((Method.MARKET_BASED,), "Core 9(1)"),
    Preset.GREECE_ITALY: ((Method.MARKET_BASED, Method.INVERTED), "Greece-Italy 5(1)"),
    Preset.ITALY_NORTH: ((Method.ECONOMIC_EFFICIENCY,), "Italy North 5"),
}
_SHARE_ARTICLE = {
    Preset.HANSA: "EBGL 41(2)",
    Preset.CORE: "Core 6(3)",
    Preset.GREECE_ITALY: "Greece-Italy 8(1)",
    Preset.ITALY_NORTH: "Italy North 7(1)",
}
_NO_ACTIVATION_VALUE: dict[Preset | None, str] = {
    Preset.CORE: "Core 9(5)",
    Preset.GREECE_ITALY: "Greece-Italy 13(10)",
}
_PERIOD_ARTICLE = {
    Method.MARKET_BASED: "Core 3(5), Greece-Italy 3(2)",
    Method.INVERTED: "Greece-Italy 3(2)",
    Method.ECONOMIC_EFFICIENCY: "Italy North 3(2)",
    Method.CO_OPTIMISED: "All TSOs 3(3)",
}
_VALIDITY_ARTICLE = {
    Method.MARKET_BASED: "Core 3(6), Greece-Italy 3(3)",
    Method.INVERTED: "Greece-Italy 3(3)",
    Method.ECONOMIC_EFFICIENCY: "Italy North 3(3)",
    Method.CO_OPTIMISED: "All TSOs 3(4)",
}

_Item = TypeVar("_Item", bound=Hashable)


def rulebook_violations(rules: RuleBook, period: Period | None = None) -> list[str]:
    """Every violation, as "setting: cause and remedy". Without a period, only the rule book is checked."""
    return [
        *_basic_violations(rules),
        *_method_violations(rules),
        *(() if period is None else _period_violations(rules, period)),
        *_validity_violations(rules),
        *_limit_violations(rules),
        *_priority_violations(rules),
        *_day_ahead_violations(rules),
        *_border_violations(rules),
        *_substitution_violations(rules),
        *_control_block_violations(rules),
        *forecast_violations(rules),
        *safeguard_violations(rules.approval, rules.awards, rules.alerts),
        *range_violations(rules.plausible, rules.zones),
        *(f"parties.{violation}" for violation in party_violations(rules.parties, rules.zones)),
    ]


def is_run_of_days(rules: RuleBook, period: Period) -> bool:
    """It is too long for one auction of its method, and so a study with an auction for each day."""
    return rules.method is not Method.ECONOMIC_EFFICIENCY and len(period.days) > 1


def _repeated(items: Iterable[_Item]) -> list[_Item]:
    return [item for item, count in Counter(items).items() if count > 1]


def _basic_violations(rules: RuleBook) -> Iterator[str]:
    if not rules.name.strip():
        yield "name: it is empty. Give the cooperation a name."
    if rules.edition not in EDITIONS:
        yield f"edition: there is no edition {rules.edition}. Use {' or '.join(map(str, EDITIONS))}."
    if not rules.zones or not all(zone.strip() for zone in rules.zones):
        yield "zones: list the cooperation's bidding zones, each by its name."
    for zone in _repeated(rules.zones):
        yield f"zones: {zone} is listed twice. Remove one."
    if not rules.products:
        yield "products: none is listed. List at least one, or leave the setting out to allow all."
    for product in _repeated(rules.products):
        yield f"products: {product} is listed twice. Remove one."
    if not rules.bids.kinds:
        yield "bids.kinds: none is listed, so no bid could be taken. List some, or leave the setting out."
    if rules.mtu_minutes not in MTU_MINUTES:
        yield f"mtu_minutes: {rules.mtu_minutes} is no market time unit. Use 15, 30 or 60."
    if why := number_violation(rules.price_limit, CENT, MAX_PRICE, 2):
        yield f"price_limit: {why}"
    if not 0 <= rules.search.gap < 1:
        yield f"search.gap: it must be at least 0 and below 1, not {rules.search.gap}. Write 0.001 for 0.1%."
    if rules.search.deadline_seconds < 1:
        yield f"search.deadline_seconds: it must be at least 1, not {rules.search.deadline_seconds}."


def _day_ahead_violations(rules: RuleBook) -> Iterator[str]:
    if why := number_violation(rules.day_ahead.min_price, -MAX_PRICE, ZERO, 2):
        yield f"day_ahead.min_price: {why}"
    if why := number_violation(rules.day_ahead.max_price, CENT, MAX_PRICE, 2):
        yield f"day_ahead.max_price: {why}"


def _method_violations(rules: RuleBook) -> Iterator[str]:
    if rules.method is Method.CO_OPTIMISED and rules.pricing is Pricing.PAY_AS_BID:
        yield "pricing: co-optimisation forbids pay_as_bid (All TSOs 3(5)). Use pay_as_cleared."
    if rules.coupling is Coupling.OUTSIDE and not rules.method.uses_actual_orders:
        article = "Greece-Italy 5(2)" if rules.method is Method.MARKET_BASED else "Italy North 5"
        yield (
            f"coupling: {rules.method} allocates before the day-ahead market coupling ({article}), so no "
            "outside operator takes part. Remove the setting, or use inverted or co_optimised."
        )


def _period_violations(rules: RuleBook, period: Period) -> Iterator[str]:
    article = _PERIOD_ARTICLE[rules.method]
    if period.mtu_minutes != rules.mtu_minutes:
        yield f"period: its MTU is {period.mtu_minutes} minutes, but mtu_minutes is {rules.mtu_minutes}."
    if period.end <= period.start:
        yield "period: it must end after it starts. The last delivery day cannot be before the first."
        return
    if period.mtu_minutes in MTU_MINUTES:
        for edge in (period.start, period.end):
            if (edge - at_local(local_day(edge))) % period.step:
                yield f"period: it must be whole MTUs ({article}), but {local_text(edge)} is inside one."
    days = (local_day(period.end - timedelta.resolution) - local_day(period.start)).days + 1
    if days > 1 and rules.method is not Method.ECONOMIC_EFFICIENCY:
        yield (
            f"period: {rules.method} contracts for at most one day ({article}), not {days}. "
            "Hold an auction for each day, as `czca compare` does, or use economic_efficiency."
        )
    elif days > MAX_PERIOD_DAYS:
        yield f"period: it has {days} days, and at most {MAX_PERIOD_DAYS} can be cleared at once. Shorten it."


def _validity_violations(rules: RuleBook) -> Iterator[str]:
    shortest, longest = rules.bids.min_validity_minutes, rules.bids.max_validity_minutes
    article, mtu = _VALIDITY_ARTICLE[rules.method], rules.mtu_minutes
    for name, minutes in (("bids.min_validity_minutes", shortest), ("bids.max_validity_minutes", longest)):
        if minutes is None or mtu not in MTU_MINUTES:
            continue
        if rules.method is Method.CO_OPTIMISED and minutes != mtu:
            yield f"{name}: a co-optimised bid lasts exactly one MTU ({article}). Use {mtu}, not {minutes}."
        elif minutes < mtu or minutes % mtu:
            yield f"{name}: a bid lasts one or more whole MTUs of {mtu} minutes ({article}), not {minutes}."
        elif minutes > LONGEST_DAY_MINUTES and rules.method is not Method.ECONOMIC_EFFICIENCY:
            yield f"{name}: under {rules.method} a bid lasts at most a day ({article}), not {minutes} min."
    if shortest is not None and longest is not None and shortest > longest:
        yield f"bids.min_validity_minutes: {shortest} is above max_validity_minutes, {longest}. Swap them."


def _limit_violations(rules: RuleBook) -> Iterator[str]:
    limit, preset = rules.limit, rules.limit.preset
    for name, share in (("share", limit.share), ("short_term_share", limit.short_term_share)):
        if share is not None and not 0 <= share <= 1:
            yield f"limit.{name}: it must be from 0 to 1, not {share}. Write 0.1 for 10%."
    if limit.short_term_exempt and limit.short_term_share is not None:
        yield "limit.short_term_share: short_term_exempt lifts the share altogether. Keep one of the two."
    if limit.short_term_exempt or limit.short_term_share is not None:
        name = "short_term_exempt" if limit.short_term_exempt else "short_term_share"
        if rules.method is Method.ECONOMIC_EFFICIENCY:
            yield f"limit.{name}: {rules.method} contracts before week-ahead (Italy North 6(1)). Remove it."
        elif rules.method is Method.CO_OPTIMISED:
            yield f"limit.{name}: co-optimisation has no limit to lift (All TSOs 6(1)). Use limit.share."
    if preset is None:
        return
    methods, article = _PRESET_METHODS[preset]
    if rules.method not in methods:
        yield (
            f"limit.preset: {preset} is the limit for {' and '.join(methods)} ({article}), not for "
            f"{rules.method}. Change the method, or use limit.share without a preset."
        )
    if limit.share is not None and PRESET_SHARE[preset] < limit.share <= 1:
        yield (
            f"limit.share: {preset} allows at most {PRESET_SHARE[preset]} ({_SHARE_ARTICLE[preset]}), not "
            f"{limit.share}. Lower it, state the exemption that applies, or remove the preset for a study."
        )


def _priority_violations(rules: RuleBook) -> Iterator[str]:
    scarcity_share, order = rules.limit.scarcity_share, rules.limit.product_order
    if scarcity_share is not None and not (share := ordinary_share(rules)) < scarcity_share <= 1:
        yield (
            f"limit.scarcity_share: it must be above the ordinary share, {share}, and at most 1, not "
            f"{scarcity_share}. Write 0.2 for 20%."
        )
    if scarcity_share is not None and order:
        yield (
            "limit.product_order: scarcity_share first serves whichever product is short, so the products "
            "cannot be served in turn. Keep one of the two."
        )
    for product in _repeated(order):
        yield f"limit.product_order: {product} is listed twice. Remove one."
    for product in dict.fromkeys(order):
        if product not in rules.products:
            yield f"limit.product_order: {product} is not among the products. Add it there, or remove it."


def _border_violations(rules: RuleBook) -> Iterator[str]:
    for repeated in _repeated(Border(b.from_zone, b.to_zone) for b in rules.borders):
        yield f"borders, {repeated}: it is listed twice. Put its settings together."
    for border in rules.borders:
        for violation in _violations_of_border(rules, border):
            yield f"borders, {Border(border.from_zone, border.to_zone)}: {violation}"


def _violations_of_border(rules: RuleBook, border: BorderRules) -> Iterator[str]:
    for zone in dict.fromkeys((border.from_zone, border.to_zone)):
        if zone not in rules.zones:
            yield f"{zone} is not among the zones. Add it there, or correct the name."
    if border.from_zone == border.to_zone:
        yield "a border joins two different zones."
    for name, amount, most in (
        ("basis_mw", border.basis_mw, MAX_MW),
        ("new_interconnector_mw", border.new_interconnector_mw, MAX_MW),
        ("max_allocation_mw", border.max_allocation_mw, MAX_MW),
        ("threshold", border.threshold, MAX_PRICE),
        ("activation_value", border.activation_value, MAX_PRICE),
    ):
        if amount is not None and (why := number_violation(amount, 0, most, 6)):
            yield f"{name}: {why}"
    if border.exempt and not rules.is_dc(border.from_zone, border.to_zone):
        yield (
            "only a DC border can be exempt (Greece-Italy 8(3), Italy North 7(4)). "
            "Set dc = true if it is one, or remove exempt."
        )
    if rules.limit.preset is None and (border.basis_mw is not None or border.new_interconnector_mw):
        yield (
            "basis_mw and new_interconnector_mw count only under a preset; without one the share is of "
            "each MTU's capacity. Set limit.preset, or remove them."
        )
    if border.activation_value and rules.method is Method.CO_OPTIMISED:
        yield (
            "co-optimisation values CZC by the actual bids alone (All TSOs 8(1)). Remove activation_value."
        )
    elif border.activation_value and rules.method is Method.MARKET_BASED and rules.forecasts_orders:
        yield "order books set the value of CZC in the same step as the bids. Remove activation_value."
    elif border.activation_value and (article := _NO_ACTIVATION_VALUE.get(rules.limit.preset)):
        yield f"balancing gets only CZC that is worth more to it ({article}). Remove activation_value."


def _substitution_violations(rules: RuleBook) -> Iterator[str]:
    for rule in _repeated(rules.substitutions):
        yield f"substitutions: {rule.faster} for {rule.slower} is listed twice. Remove one."
    for rule in rules.substitutions:
        if not rule.faster.is_faster_than(rule.slower):
            yield (
                f"substitutions: {rule.faster} is not faster than {rule.slower}, so it cannot stand in for "
                "it. From fast to slow, the products are FCR, aFRR, mFRR and RR."
            )
        for product in dict.fromkeys((rule.faster, rule.slower)):
            if product not in rules.products:
                yield f"substitutions: {product} is not among the products. Add it there, or remove the rule."


def _control_block_violations(rules: RuleBook) -> Iterator[str]:
    for name in _repeated(block.name for block in rules.control_blocks):
        yield f"control_blocks: two are named {name}. Rename one."
    for zone in _repeated(zone for block in rules.control_blocks for zone in block.zones):
        yield f"control_blocks: {zone} is listed twice, but a zone belongs to one block. Remove one."
    for block in rules.control_blocks:
        place = f"control_blocks, {block.name}"
        if not block.zones:
            yield f"{place}: it has no zones. List them, or remove the block."
        for zone in block.zones:
            if zone not in rules.zones:
                yield f"{place}: {zone} is not among the zones. Add it there, or correct the name."
        if why := number_violation(block.dimensioning_incident_mw, 0, MAX_MW, 0):
            yield f"{place}: dimensioning_incident_mw: {why}"
