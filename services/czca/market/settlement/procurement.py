"""The payments that follow from an auction's result, and from the changes of its awards."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from czca.market.amounts import ZERO, to_cents, to_fine
from czca.market.awards.changes import AwardChange
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand
from czca.market.periods import QUARTER, Period, Timed
from czca.market.products import provider_and_receiver
from czca.market.result import Allocation, Result
from czca.market.rules.parties import DAY_AHEAD_MARKET, MONTHLY_ACCOUNT, IncomeRule, Parties
from czca.market.rules.rulebook import Method, Preset, Pricing, RuleBook
from czca.market.settlement.lines import Delivery, Item, Line, between, netted, only, owner_lines
from czca.market.settlement.shared_zones import DemandKey, share_lines
from czca.market.settlement.surplus import surplus_lines

_VALUES = attrgetter(*Delivery.__match_args__)


def income_rule(rules: RuleBook) -> IncomeRule:
    if rules.parties.congestion_income:
        return rules.parties.congestion_income
    if rules.method is Method.CO_OPTIMISED:
        return IncomeRule.DAY_AHEAD
    return (
        IncomeRule.MONTHLY_ACCOUNT if rules.limit.preset in (Preset.CORE, Preset.HANSA) else IncomeRule.BORDER
    )


def bsp_lines(bids: Iterable[Bid], result: Result, parties: Parties) -> tuple[Line, ...]:
    """The connecting TSO pays, and so keeps any saving from pay-as-bid."""
    by_key = {bid.key: bid for bid in bids}
    lines = []
    for row in result.bids:
        if amount := row.remuneration:
            bid, subject = by_key[row.bsp, row.bid_id], _subject(row.bsp, row.bid_id)
            tso = parties.tso_of(bid.zone, bid.tso)
            delivery = _delivery(bid.zone, bid, bid, row.accepted_mw, amount)
            paid_for = _VALUES(delivery)  # A day has tens of thousands, and `between` copies each line.
            lines.append(Line(row.bsp, Item.BSP_PAYMENT, subject, amount, "", False, "", tso, *paid_for))
            lines.append(Line(tso, Item.BSP_PAYMENT, subject, -amount, "", False, "", row.bsp, *paid_for))
    return netted(lines)


def award_lines(
    change: AwardChange, bid: Bid, rules: RuleBook, period: Period, result: Result, demand: Sequence[Demand]
) -> tuple[Line, ...]:
    """Payment follows the obligation. Unavailable MW are not paid, and owe a penalty at the zone's price†."""
    reserve, tso = (bid.zone, bid.product, bid.direction), rules.parties.tso_of(bid.zone, bid.tso)
    prices = [
        row.price
        for row in result.zones
        if change.start <= row.start < change.end and (row.zone, row.product, row.direction) == reserve
    ]
    mwh = change.volume_mw * period.mtu_hours
    at_zone_price = mwh * sum(prices)
    earned = mwh * bid.price * len(prices) if rules.pricing is Pricing.PAY_AS_BID else at_zone_price

    def line(kind: str, exact: Decimal) -> Line:
        delivery = _delivery(bid.zone, bid, change, change.volume_mw, exact)
        return Line("", Item.BSP_PAYMENT, _subject(*bid.key), to_cents(exact), kind=kind).paying_for(delivery)

    if change.receiver:
        moved = line("transfer", earned)
        lines = (*between(change.holder, tso, moved), *between(tso, change.receiver, moved))
    else:
        penalty = line("penalty", at_zone_price * rules.awards.penalty_factor)
        lines = (
            *between(change.holder, tso, line("unavailability", earned)),
            *between(change.holder, tso, penalty),
        )
    key = DemandKey(rules, period, result, demand)
    shares = share_lines(key, (each for each in lines if each.party == tso))
    return *(each for each in lines if each.amount), *shares


def result_lines(
    rules: RuleBook, period: Period, result: Result, bids: Iterable[Bid], demand: Sequence[Demand]
) -> tuple[Line, ...]:
    """Of the demand, only that of shared zones is needed."""
    key, paid = DemandKey(rules, period, result, demand), bsp_lines(bids, result, rules.parties)
    shares = share_lines(key, (line for line in paid if line.amount < 0))
    surplus = surplus_lines(rules, period, result, key) if rules.edition > 1 else ()
    return *paid, *shares, *exchange_lines(rules, period, result, key), *surplus


def exchange_lines(rules: RuleBook, period: Period, result: Result, key: DemandKey) -> tuple[Line, ...]:
    """Each side settles at its own zone's price. The difference is the congestion income."""
    price = {(row.zone, row.product, row.direction, row.start): row.price for row in result.zones}
    by_route = defaultdict(list)
    for row in result.allocations:
        by_route[
            provider_and_receiver(row.from_zone, row.to_zone, row.direction), row.product, row.direction
        ].append(row)
    lines: list[Line] = []
    for (zones, product, direction), rows in by_route.items():
        subject, hours = f"{product} {direction} from {zones[0]} to {zones[1]}", period.mtu_hours
        shared = [to_cents(row.sharing_mw * row.czc_price * hours * rules.charges_sharing) for row in rows]
        exchanged = (
            _Traded(
                row,
                row.exchange_mw,
                to_cents(price[zones[1], product, direction, row.start] * hours * row.exchange_mw),
                row.congestion_income - fee,
            )
            for row, fee in zip(rows, shared, strict=True)
        )
        lines += _route_lines(rules, period, key, zones, subject, list(exchanged))
        if any(shared):  # The provider holds these MW for itself, so it is paid nothing (Core 10(1), 12(5)).
            fees = [_Traded(row, row.sharing_mw, fee, fee) for row, fee in zip(rows, shared, strict=True)]
            own = _route_lines(rules, period, key, zones, f"sharing of {subject}", fees)
            lines += (replace(line, kind="sharing") for line in own)
    return netted(lines)


class _Traded(NamedTuple):
    row: Allocation
    volume_mw: int
    paid: Decimal
    """By the receiver."""
    income: Decimal


def _route_lines(
    rules: RuleBook,
    period: Period,
    key: DemandKey,
    zones: tuple[str, str],
    subject: str,
    traded: Sequence[_Traded],
) -> Iterator[Line]:
    parties, rule, (provider, receiver) = rules.parties, income_rule(rules), zones
    rows, paid = [each.row for each in traded], [each.paid for each in traded]
    # Three amounts that are each rounded need not add up, so the exporter takes the odd cent.
    earned = [each.paid - each.income for each in traded]
    income = sum((each.income for each in traded), ZERO)
    span = Period(min(row.start for row in rows), max(row.end for row in rows), period.mtu_minutes)
    mean_mw = Decimal(sum(each.volume_mw for each in traded)) / len(span.mtus)
    importer, exporter = only(parties.tsos_of(receiver)), only(parties.tsos_of(provider))
    own, parts = [], {}
    for zone, item, sign, amounts, other in (
        (receiver, Item.IMPORT, -1, paid, exporter),
        (provider, Item.EXPORT, 1, earned, importer),
    ):
        for tso, amount in key.divided(zone, zip(rows, amounts, strict=True)).items():
            own.append(Line(tso, item, subject, sign * amount, counterparty=other))
            parts[tso, item] = amount / sum(amounts) if sum(amounts) else 1
    if rule is IncomeRule.BORDER:
        shares = owner_lines(parties, zones, Item.CONGESTION_INCOME, subject, income)
        own += (replace(line, counterparty=importer) for line in shares)
    else:
        party = DAY_AHEAD_MARKET if rule is IncomeRule.DAY_AHEAD else MONTHLY_ACCOUNT
        own.append(Line(party, Item.CONGESTION_INCOME, subject, income, counterparty=importer))
    for line in netted(own):
        own_mw = mean_mw * parts.get((line.party, line.item), 1)
        yield line.paying_for(_delivery(f"{provider} to {receiver}", rows[0], span, own_mw, abs(line.amount)))


def _subject(bsp: str, bid_id: str) -> str:
    return f"bid {bid_id!r} of {bsp!r}"


def _delivery(
    place: str, reserve: Bid | Allocation, times: Timed, volume_mw: Decimal | int, amount: Decimal
) -> Delivery:
    mwh = volume_mw * Decimal((times.end - times.start) // QUARTER) / 4
    price = to_fine(amount / mwh) if mwh else None
    return Delivery(
        times.start, times.end, place, reserve.product, reserve.direction, to_fine(Decimal(volume_mw)), price
    )
