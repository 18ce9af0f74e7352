"""The payments that follow from an auction's result alone. Later events never change them."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from czca.market.amounts import to_cents
from czca.market.inputs.bids import Bid
from czca.market.periods import Period
from czca.market.products import provider_and_receiver
from czca.market.result import Result
from czca.market.rules.parties import DAY_AHEAD_MARKET, MONTHLY_ACCOUNT, IncomeRule, Parties
from czca.market.rules.rulebook import Method, Preset, RuleBook
from czca.market.settlement.lines import Item, Line, netted, owner_lines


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
    zone_of = {bid.key: bid.zone for bid in bids}
    lines = []
    for row in result.bids:
        if row.remuneration:
            subject = f"bid {row.bid_id!r} of {row.bsp!r}"
            tso = parties.tso_of(zone_of[row.bsp, row.bid_id])
            lines.append(Line(row.bsp, Item.BSP_PAYMENT, subject, row.remuneration))
            lines.append(Line(tso, Item.BSP_PAYMENT, subject, -row.remuneration))
    return netted(lines)


def exchange_lines(rules: RuleBook, period: Period, result: Result) -> tuple[Line, ...]:
    """Each side settles at its own zone's price. The difference is the congestion income."""
    parties = rules.parties
    price = {(row.zone, row.product, row.direction, row.start): row.price for row in result.zones}
    incomes: dict[tuple[str, tuple[str, str]], Decimal] = defaultdict(Decimal)
    lines = []
    for row in result.allocations:
        provider, receiver = provider_and_receiver(row.from_zone, row.to_zone, row.direction)
        subject = f"{row.product} {row.direction} from {provider} to {receiver}"
        per_mw = price[receiver, row.product, row.direction, row.start] * period.mtu_hours
        paid = to_cents(per_mw * row.exchange_mw)
        lines.append(Line(parties.tso_of(receiver), Item.IMPORT, subject, -paid))
        # Three amounts that are each rounded need not add up, so the exporter takes the odd cent.
        lines.append(Line(parties.tso_of(provider), Item.EXPORT, subject, paid - row.congestion_income))
        incomes[subject, (provider, receiver)] += row.congestion_income
    rule = income_rule(rules)
    for (subject, zones), income in incomes.items():
        if rule is IncomeRule.BORDER:
            lines += owner_lines(parties, zones, Item.CONGESTION_INCOME, subject, income)
        else:
            party = DAY_AHEAD_MARKET if rule is IncomeRule.DAY_AHEAD else MONTHLY_ACCOUNT
            lines.append(Line(party, Item.CONGESTION_INCOME, subject, income))
    return netted(lines)
