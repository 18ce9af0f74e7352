"""A further round's rules and inputs, and what it cost to replace curtailed capacity in it†."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from czca.market.amounts import ZERO, Euros, Fine, to_cents, to_fine
from czca.market.auction import BorderMtu, Route, Slot
from czca.market.awards.cover import Contract, Cover, slot_of
from czca.market.inputs.rows import Capacity, EnergyValue, ProductLimit, ZoneRow
from czca.market.periods import Period
from czca.market.rules.limits import DEFAULT_SHARE
from czca.market.rules.rulebook import Coupling, ForecastRules, Method, Pricing, RuleBook
from czca.market.settlement.procurement import income_rule


def round_rules(rules: RuleBook) -> RuleBook:
    """One step, on the first auction's energy values. That auction has met the control blocks' needs."""
    limit = rules.limit
    if limit.preset is None and limit.share is None and not rules.method.uses_actual_orders:
        limit = replace(limit, share=DEFAULT_SHARE[rules.method])
    return replace(
        rules,
        method=Method.MARKET_BASED,
        coupling=Coupling.OWN,
        limit=limit,
        forecast=ForecastRules(),
        borders=tuple(replace(border, forecast=None) for border in rules.borders),
        bids=replace(rules.bids, min_validity_minutes=None),
        control_blocks=(),
        parties=replace(rules.parties, congestion_income=income_rule(rules)),
        plausible=tuple(replace(each, min_demand_mw=None, min_cost=None) for each in rules.plausible),
    )


def round_borders(
    capacity: Iterable[Capacity], values: Iterable[EnergyValue], period: Period
) -> tuple[tuple[Capacity, ...], tuple[EnergyValue, ...]]:
    """One row an MTU. Where the first auction had no forecast value, the round gets no CZC."""
    known = {
        BorderMtu(row.from_zone, row.to_zone, mtu): row.value for row in values for mtu in period.span(row)
    }
    rows, prices = [], []
    for row in capacity:
        for mtu in period.span(row):
            start, end = period.interval(mtu)
            value = known.get(BorderMtu(row.from_zone, row.to_zone, mtu))
            cap_mw = 0 if value is None else row.max_allocation_mw
            rows.append(replace(row, start=start, end=end, max_allocation_mw=cap_mw))
            prices.append(EnergyValue(row.from_zone, row.to_zone, start, end, value or ZERO))
    return tuple(rows), tuple(prices)


def limits_left(
    limits: Iterable[ProductLimit], whole: Period, cover: Cover, period: Period
) -> Iterator[ProductLimit]:
    """`cover` counts the MTUs of `whole`."""
    for row in limits:
        for start, end in map(period.interval, period.span(row)):
            part = replace(row, start=start, end=end)
            route = Route(row.provider, row.receiver, row.product, row.direction, whole.span(part).start)
            yield replace(part, max_mw=max(0, row.max_mw - cover.exchanged_mw[route]))


@dataclass(frozen=True, slots=True)
class CoverLoss(ZoneRow):
    """MW that one curtailment left uncovered in one MTU."""

    auction_id: str
    """Whose CZC was cut."""
    curtailment_id: str
    volume_mw: int


@dataclass(frozen=True, slots=True)
class ActualCost:
    """What further rounds have bought in place of one curtailment's CZC in one auction."""

    auction_id: str
    curtailment_id: str
    share: Fine
    """Of the MWh that the curtailment left uncovered. So much of its estimated cost falls away."""
    cost_by_zone: Mapping[str, Euros]


def actual_costs(
    period: Period, pricing: Pricing, losses: Sequence[CoverLoss], rounds: Iterable[tuple[Contract, int]]
) -> Iterator[ActualCost]:
    """Each round comes with the number of losses that it knew of. Its MW replace those first, in order."""
    open_mw = [loss.volume_mw for loss in losses]
    costs: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for contract, known in rounds:
        bought_mw, per_mw = _purchases(period, pricing, contract)
        for number, loss in enumerate(losses[:known]):
            slot = slot_of(period, loss)
            if mw := min(open_mw[number], bought_mw[slot]):
                open_mw[number] -= mw
                bought_mw[slot] -= mw
                costs[loss.auction_id, loss.curtailment_id][loss.zone] += mw * per_mw[slot]
    lost_mw, left_mw = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for loss, mw in zip(losses, open_mw, strict=True):
        lost_mw[loss.auction_id, loss.curtailment_id] += loss.volume_mw
        left_mw[loss.auction_id, loss.curtailment_id] += mw
    for key, by_zone in sorted(costs.items()):
        share = to_fine(1 - Decimal(left_mw[key]) / lost_mw[key])
        yield ActualCost(*key, share, {zone: to_cents(cost) for zone, cost in sorted(by_zone.items())})


def _purchases(
    period: Period, pricing: Pricing, contract: Contract
) -> tuple[Counter[Slot], dict[Slot, Decimal]]:
    """The MW of demand that a round covered, and what its TSO paid for each."""
    rows = {slot_of(period, row): row for row in contract.result.zones}
    paid = {slot: row.net_import_mw * row.price for slot, row in rows.items()}
    for award in contract.awards.values():
        bid = award.bid
        for slot in (Slot(bid.zone, bid.product, bid.direction, mtu) for mtu in period.span(bid)):
            paid[slot] += award.accepted_mw * (
                bid.price if pricing is Pricing.PAY_AS_BID else rows[slot].price
            )
    bought_mw = +Counter({slot: row.demand_mw - row.shortfall_mw for slot, row in rows.items()})
    return bought_mw, {slot: max(ZERO, paid[slot]) * period.mtu_hours / mw for slot, mw in bought_mw.items()}
