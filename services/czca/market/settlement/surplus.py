"""Edition 2: who pays for what a zone holds beyond its demand, which an indivisible bid can cause†."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from czca.market.amounts import ZERO, to_cents, to_fine
from czca.market.periods import Period
from czca.market.products import Direction, Product, provider_and_receiver
from czca.market.result import Result, ZoneResult
from czca.market.rules.rulebook import RuleBook
from czca.market.settlement.lines import Delivery, Item, Line, netted, only, split
from czca.market.settlement.shared_zones import DemandKey

_Place = tuple[str, Product, Direction, datetime]
_Charge = tuple[ZoneResult, Fraction, Decimal]
"""In the slot of a surplus: one importer's MW of it, and what it pays."""


def surplus_lines(rules: RuleBook, period: Period, result: Result, key: DemandKey) -> tuple[Line, ...]:
    """The zone's own TSO has paid the BSPs, so the importers pay their parts to it."""
    charges: dict[tuple[str, Product, Direction, str], list[_Charge]] = defaultdict(list)
    for row, importer, volume_mw, amount in _charges(period, result):
        charges[row.zone, row.product, row.direction, importer].append((row, volume_mw, amount))
    lines = []
    for (zone, product, direction, importer), own in charges.items():
        subject = f"surplus of {product} {direction} in {zone} for {importer}"
        span = Period(min(row.start for row, *_ in own), max(row.end for row, *_ in own), period.mtu_minutes)
        mw_mtus, total = sum((mw for _, mw, _ in own), Fraction()), sum((amount for *_, amount in own), ZERO)
        mwh = Decimal(mw_mtus.numerator) / mw_mtus.denominator * period.mtu_hours
        for place, other, item, sign in ((importer, zone, Item.IMPORT, -1), (zone, importer, Item.EXPORT, 1)):
            for tso, amount in key.divided(place, ((row, amount) for row, _, amount in own)).items():
                mean_mw = to_fine(mwh * amount / total / period.mtu_hours / len(span.mtus))
                delivery = Delivery(
                    span.start, span.end, zone, product, direction, mean_mw, to_fine(total / mwh)
                )
                counterparty = only(rules.parties.tsos_of(other))
                lines.append(
                    Line(
                        tso, item, subject, sign * amount, kind="surplus", counterparty=counterparty
                    ).paying_for(delivery)
                )
    return netted(lines)


def _charges(period: Period, result: Result) -> Iterator[tuple[ZoneResult, str, Fraction, Decimal]]:
    need_mw = Counter(
        {(row.zone, row.product, row.direction, row.start): row.demand_mw for row in result.zones}
    )
    gained_mw: Counter[_Place] = Counter()
    for pair in result.substitutions:  # MW that stand in for a slower product are the zone's own need.
        need_mw[pair.zone, pair.faster, pair.direction, pair.start] += pair.volume_mw
        gained_mw[pair.zone, pair.slower, pair.direction, pair.start] += pair.volume_mw
    exports_mw: dict[_Place, dict[str, int]] = defaultdict(dict)
    for each in result.allocations:
        provider, receiver = provider_and_receiver(each.from_zone, each.to_zone, each.direction)
        if each.exchange_mw:
            exports_mw[provider, each.product, each.direction, each.start][receiver] = each.exchange_mw
    for row in result.zones:
        place = row.zone, row.product, row.direction, row.start
        surplus_mw = row.accepted_mw + row.net_import_mw + gained_mw[place] - need_mw[place]
        if surplus_mw > 0 and place in exports_mw:
            shares = _shares(place, need_mw, exports_mw)
            amounts = split(to_cents(surplus_mw * row.price * period.mtu_hours), list(shares.values()))
            for (zone, share), amount in zip(shares.items(), amounts, strict=True):
                if amount and zone != row.zone:
                    yield row, zone, surplus_mw * share, amount


def _shares(
    place: _Place,
    need_mw: Mapping[_Place, int],
    exports_mw: Mapping[_Place, Mapping[str, int]],
    passed: tuple[str, ...] = (),
) -> dict[str, Fraction]:
    """By the zone's demand and the others' imports. A zone without demand passes its share on with the MW."""
    zone, shares = place[0], defaultdict[str, Fraction](Fraction)
    exports = {other: mw for other, mw in exports_mw.get(place, {}).items() if other not in passed}
    if not exports or (passed and need_mw[place]):
        return {zone: Fraction(1)}
    total_mw = need_mw[place] + sum(exports.values())
    shares[zone] = Fraction(need_mw[place], total_mw)
    for other, mw in exports.items():
        for payer, share in _shares((other, *place[1:]), need_mw, exports_mw, (*passed, zone)).items():
            shares[payer] += share * Fraction(mw, total_mw)
    return dict(sorted(shares.items()))
