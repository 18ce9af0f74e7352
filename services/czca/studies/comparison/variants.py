"""A case as another method would hold it: with that method's gate, rules and contracting period."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from operator import attrgetter

from czca.market.amounts import ZERO
from czca.market.case import Case, CaseError
from czca.market.columns import columns_of, replaced
from czca.market.forecast.backtest import TECHNIQUES
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import EnergyOrder, OrderKind
from czca.market.periods import local_day, local_text
from czca.market.rules.rulebook import (
    BidRules,
    Coupling,
    EnergyForecast,
    Factors,
    ForecastRules,
    Method,
    Pricing,
    RuleBook,
)
from czca.market.rules.rulebook_checks import is_run_of_days
from czca.market.timetable.timeframes import default_gate_closure
from czca.studies.comparison.plan import Setting


def auctions_under(method: Method, case: Case) -> list[Case]:
    """The auctions that cover the case's period. Raises CaseError if the method cannot take its bids."""
    bids, step = columns_of(case, "bids"), case.period.step
    longer = bids.together("start", "end").where(lambda times: times[1] - times[0] > step).sum()
    if method is Method.CO_OPTIMISED and longer:
        raise CaseError(
            f"A co-optimised bid lasts one MTU (All TSOs 3(4)), but {longer:,} of the "
            f"{len(bids):,} bids last longer. Cut into MTUs, they would be other offers."
        )
    if method is not Method.CO_OPTIMISED and (combined := bids.column("order_id").where().sum()):
        raise CaseError(
            f"Only co-optimisation takes combined bids (All TSOs 13(2)(f)), and {combined:,} of the "
            f"{len(bids):,} bids are such. Without their orders, they would be other offers."
        )
    rules, days = rules_under(method, case.rules), case.period.days
    if method is case.rules.method:
        return [replaced(case, rules=rules)]
    if method is Method.ECONOMIC_EFFICIENCY or len(days) == 1:
        return [replaced(case, rules=rules, gate_closure=default_gate_closure(method, days[0]))]
    return list(_day_by_day(replaced(case, rules=rules)))


def varied(case: Case, setting: Setting) -> Case:
    """With the setting's forecast technique, threshold and edition."""
    rules = case.rules
    if technique := TECHNIQUES.get(setting.forecast or ""):
        names = "reference_weights", "mean_weight", "mean_days", "carry_over_hours"
        options = {name: getattr(technique, name) for name in names}
        borders = (replace(b, forecast=b.forecast and replace(b.forecast, **options)) for b in rules.borders)
        rules = replace(rules, forecast=replace(rules.forecast, **options), borders=tuple(borders))
    if setting.threshold is not None:
        pairs = sorted(set(map(attrgetter("from_zone", "to_zone"), (*case.capacity, *rules.borders))))
        rules = replace(
            rules, borders=tuple(replace(rules.border(*p), threshold=setting.threshold) for p in pairs)
        )
    return replaced(case, rules=replace(rules, edition=setting.edition or rules.edition))


def forecasts_from_prices(method: Method, rules: RuleBook, has_orders: bool) -> bool:
    own = rules_under(method, rules)
    by_orders = own.forecasts_orders and (has_orders or own.forecast.energy is not None)
    return not (method.uses_actual_orders or by_orders)


def rules_under(method: Method, rules: RuleBook) -> RuleBook:
    """The rule book without what this method forbids or has no use for."""

    def options(forecast: ForecastRules) -> ForecastRules:
        if not method.has_two_steps:
            forecast = replace(forecast, bids=Factors())
        if method.uses_actual_orders:
            forecast = replace(forecast, energy=None, reference_weights=ForecastRules().reference_weights)
        if not replace(rules, method=method, forecast=forecast).forecasts_orders:
            forecast = replace(forecast, orders=Factors(), forward_prices=())
        return forecast

    borders = [replace(b, forecast=b.forecast and options(b.forecast)) for b in rules.borders]
    with_order_books = method is Method.MARKET_BASED and rules.forecast.energy is EnergyForecast.ORDER_BOOKS
    if method is Method.CO_OPTIMISED or with_order_books:
        borders = [replace(b, activation_value=ZERO) for b in borders]
    if method is Method.CO_OPTIMISED:
        rules = replace(rules, pricing=Pricing.PAY_AS_CLEARED)
    return replace(
        rules,
        method=method,
        coupling=Coupling.OWN,
        forecast=options(rules.forecast),
        bids=BidRules(rules.bids.kinds, combined=rules.bids.combined),
        borders=tuple(borders),
    )


def method_notes(case: Case, methods: Sequence[Method]) -> Iterator[str]:
    """What `auctions_under` has changed for these methods."""
    rules, days = case.rules, case.period.days
    if Method.ECONOMIC_EFFICIENCY in methods and len(days) == 1:
        (auction,) = auctions_under(Method.ECONOMIC_EFFICIENCY, case)
        yield (
            "economic_efficiency is meant for more than a day (Italy North 3(2)). Here it buys one, on "
            f"what was known at {local_text(auction.gate_closure)}."
        )
    if is_run_of_days(rules, case.period):
        yield "Every method holds an auction for each day, at its own gate."
        if Method.ECONOMIC_EFFICIENCY in methods:
            yield (
                "economic_efficiency is meant for more than a day (Italy North 3(2)). Here it "
                "buys each by itself."
            )
    elif len(days) > 1 and (daily := [m for m in methods if m is not Method.ECONOMIC_EFFICIENCY]):
        yield f"{', '.join(daily)}: an auction is held for each of the {len(days)} days, at its own gate."
    if Method.CO_OPTIMISED in methods and rules.pricing is Pricing.PAY_AS_BID:
        yield (
            "co_optimised pays as cleared, since it forbids pay_as_bid (All TSOs 3(5)). No figure here "
            "depends on that: bids count at their own prices."
        )
    if rules.coupling is Coupling.OUTSIDE:
        yield "The order books are coupled here, not by the outside operator."
    if any(border.threshold for border in rules.borders):
        yield (
            "Thresholds sway the allocation, under a perfect forecast too, but are no cost. So a wrong "
            "forecast can be lucky, and its error negative."
        )
    if any(border.activation_value for border in rules.borders):
        yield (
            "Activation values sway the allocation, except under co_optimised (All TSOs 8(1)). No gain "
            "from activation is counted, so what they cost is part of the forecast error."
        )


def _day_by_day(case: Case) -> Iterator[Case]:
    """As in the live service, each day's bids are the reference bids of the days after it."""
    method, period = case.rules.method, case.period
    daily = "It contracts for at most a day"
    if longer := sum(map(_crosses_midnight, case.bids)):
        raise CaseError(f"{daily}, but {longer:,} of the {len(case.bids):,} bids run past midnight.")
    if _tied_across_days(case.bids):
        raise CaseError(f"{daily}, but groups or parents tie bids of different days.")
    blocks = (o for o in case.energy_orders if o.kind is OrderKind.BLOCK and period.span(o))
    if method.uses_actual_orders and any(map(_crosses_midnight, blocks)):
        raise CaseError(f"{daily}, but block orders run past midnight.")
    bids: dict[date, list[Bid]] = defaultdict(list)
    for bid in case.bids:
        bids[local_day(bid.start)].append(bid)
    earlier = case.reference_bids
    for day in period.days:
        yield replaced(
            case,
            period=period.on(day),
            gate_closure=default_gate_closure(method, day),
            bids=tuple(bids[day]),
            reference_bids=earlier,
        )
        earlier = (*earlier, *bids[day])


def _crosses_midnight(row: Bid | EnergyOrder) -> bool:
    return local_day(row.start) != local_day(row.end - row.end.resolution)


def _tied_across_days(bids: Sequence[Bid]) -> bool:
    day_of: dict[tuple[str, str, str], date] = {}
    for bid in bids:
        day = local_day(bid.start)
        for kind, name in (
            ("bid", bid.bid_id),
            ("bid", bid.parent_bid_id),
            ("exclusive", bid.exclusive_group),
            ("linked", bid.linked_group),
        ):
            if name and day_of.setdefault((bid.bsp, kind, name), day) != day:
                return True
    return False
