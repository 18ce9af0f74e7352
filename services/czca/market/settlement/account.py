"""What the day-ahead market lost to balancing, at its actual prices.

The monthly account pays it that (Core 12, Hansa 5.3), and an auction's realised benefit is net of it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from czca.market.amounts import ZERO, Euros, to_cents
from czca.market.firmness.entries import Entry
from czca.market.inputs.rows import EnergyValue
from czca.market.periods import Period, at_local, local_day
from czca.market.products import Border
from czca.market.result import Allocation
from czca.market.rules.parties import DAY_AHEAD_MARKET, MONTHLY_ACCOUNT, Parties
from czca.market.settlement.lines import Item, Line, netted, owner_lines, split

_Place = tuple[date, str, str]


@dataclass(frozen=True, slots=True)
class BorderBalance:
    """What an auction earned or owes on one border, both directions together, in one month."""

    month: date
    """Its first day."""
    zone: str
    other_zone: str
    income: Euros
    day_ahead_loss: Euros
    """In the MTUs whose actual prices are known."""
    unpriced_mtus: int = 0


@dataclass(frozen=True, slots=True)
class MonthStatement:
    month: date
    income: Euros
    transfer: Euros | None
    """None while it is pending: an actual day-ahead price is missing."""
    lines: tuple[Line, ...]


def incomes_of(allocations: Iterable[Allocation]) -> tuple[BorderBalance, ...]:
    income: dict[_Place, Decimal] = defaultdict(Decimal)
    for row in allocations:
        income[_place(Border(row.from_zone, row.to_zone), row.start)] += row.congestion_income
    return tuple(BorderBalance(*place, income[place], ZERO) for place in sorted(income))


def losses_of(
    period: Period, entries: Iterable[Entry], spreads: Iterable[EnergyValue]
) -> tuple[BorderBalance, ...]:
    """From one auction's ledger entries, and the actual day-ahead spreads that are known so far."""
    kept_mw: Counter[tuple[Border, datetime]] = Counter()
    for entry in entries:
        kept_mw[entry.border, entry.start] += entry.kept_from_day_ahead_mw
    spread = {(Border(row.from_zone, row.to_zone), row.start): row.value for row in spreads}
    loss: dict[_Place, Decimal] = defaultdict(Decimal)
    unpriced: Counter[_Place] = Counter()
    for czc, volume_mw in (+kept_mw).items():
        if czc in spread:
            loss[_place(*czc)] += to_cents(volume_mw * spread[czc] * period.mtu_hours)
        else:
            unpriced[_place(*czc)] += 1
    return tuple(
        BorderBalance(*place, ZERO, loss[place], unpriced[place]) for place in sorted({*loss, *unpriced})
    )


def settle_month(month: date, balances: Iterable[BorderBalance], parties: Parties) -> MonthStatement:
    """From the balances of all a cooperation's auctions. Those of other months are ignored."""
    subject = f"account of {month:%Y-%m}"
    incomes: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    losses: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    own = [balance for balance in balances if balance.month == month.replace(day=1)]
    for balance in own:
        incomes[balance.zone, balance.other_zone] += balance.income
        losses[balance.zone, balance.other_zone] += balance.day_ahead_loss
    income, transfer = sum(incomes.values(), ZERO), sum(losses.values(), ZERO)
    lines = [Line(MONTHLY_ACCOUNT, Item.CONGESTION_INCOME, subject, -income)]
    if any(balance.unpriced_mtus for balance in own):
        lines.append(Line(MONTHLY_ACCOUNT, Item.PENDING_DAY_AHEAD_PRICES, subject, income))
        return MonthStatement(month, income, None, netted(lines))
    lines.append(Line(DAY_AHEAD_MARKET, Item.DAY_AHEAD_TRANSFER, subject, transfer))
    item, weights = (Item.ACCOUNT_SURPLUS, incomes) if income >= transfer else (Item.ACCOUNT_DEFICIT, losses)
    borders = sorted(weights)
    for zones, amount in zip(borders, split(income - transfer, [weights[b] for b in borders]), strict=True):
        lines += owner_lines(parties, zones, item, subject, amount)
    return MonthStatement(month, income, transfer, netted(lines))


def month_end(day: date) -> datetime:
    """When the account of this day's month closes."""
    return at_local((day.replace(day=1) + timedelta(days=31)).replace(day=1))


def _place(border: Border, start: datetime) -> _Place:
    return local_day(start).replace(day=1), min(border), max(border)


@dataclass(frozen=True, slots=True)
class Costs:
    bids: Euros
    """The accepted bids at their own prices."""
    shortfall: Euros


@dataclass(frozen=True, slots=True)
class RealisedBenefit:
    """Over the whole contracting period. What is None is pending: an actual day-ahead price is missing."""

    costs: Costs
    local_costs: Costs
    """Had every zone bought for itself."""
    congestion_income: Euros
    day_ahead_loss: Euros | None
    """The CZC that was kept from the day-ahead market, at the actual spread."""
    avoided_shortfall: Euros
    """At the demand's price, which would swamp the rest."""
    benefit_without_shortfall: Euros | None
    """The bid costs saved, less the day-ahead loss."""
    benefit: Euros | None


def realised_benefit(costs: Costs, local: Costs, balances: Sequence[BorderBalance]) -> RealisedBenefit:
    income = sum((balance.income for balance in balances), ZERO)
    avoided = local.shortfall - costs.shortfall
    if any(balance.unpriced_mtus for balance in balances):
        return RealisedBenefit(costs, local, income, None, avoided, None, None)
    loss = sum((balance.day_ahead_loss for balance in balances), ZERO)
    rest = local.bids - costs.bids - loss
    return RealisedBenefit(costs, local, income, loss, avoided, rest, rest + avoided)
