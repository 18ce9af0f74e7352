"""Says how each delivery day turned out, and says it again whenever that changes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date

from czca.market.firmness.entries import Entry, Firmness
from czca.market.inputs.rows import EnergyValue
from czca.market.periods import local_day
from czca.market.settlement.account import RealisedBenefit, losses_of, realised_benefit
from czca.messages.base import Message
from czca.messages.digest import content_digest
from czca.messages.settlements import AuctionRealised, ValueComparison
from czca.processor_contract import Context
from czca.processors.retention import market_time
from czca.processors.settlement import repricing
from czca.processors.settlement.tables import PROGRESS, RealisedDay, SettledAuction, progress_of


def report(
    context: Context,
    auction_id: str,
    auction: SettledAuction,
    entries: Sequence[Entry],
    spreads: Sequence[EnergyValue],
    actual_values: Callable[[], Sequence[EnergyValue]],
    cause: Message,
) -> Iterator[Message]:
    now, days = market_time(context), auction.period.days
    if now is None or auction.costs is None or days[0] >= local_day(now):
        return
    values, by_day = _comparisons(auction, actual_values()), defaultdict(list)
    for entry in entries:
        by_day[local_day(entry.start)].append(entry)
    for day in days:
        if day >= local_day(now) or any(entry.state is not Firmness.CLOSED for entry in by_day[day]):
            return
        benefit = None
        if day == days[-1] and (
            local := (yield from repricing.local_costs(context, auction_id, auction, cause))
        ):
            # The saving on bids rests on all the CZC, so a curtailment must not make the auction look better.
            uncut = (replace(entry, curtailed_before_day_ahead_mw=0) for entry in entries)
            balances = (*auction.incomes, *losses_of(auction.period, uncut, spreads))
            benefit = realised_benefit(auction.costs, local, balances)
        if revision := _new_revision(context, auction_id, day, _digest(by_day[day], values[day], benefit)):
            yield AuctionRealised(
                **cause.leads_to(f"{auction_id}/realised/{day}/{revision}"),
                auction_id=auction_id,
                cooperation=auction.rules.name,
                method=auction.rules.method,
                period=auction.period,
                day=day,
                revision=revision,
                at=now,
                entries=tuple(by_day[day]),
                values=tuple(values[day]),
                benefit=benefit,
            )


def _comparisons(auction: SettledAuction, values: Sequence[EnergyValue]) -> dict[date, list[ValueComparison]]:
    actual = {(row.from_zone, row.to_zone, row.start): row.value for row in values}
    by_day = defaultdict(list)
    for row in sorted(auction.forecast_values, key=lambda row: (row.from_zone, row.to_zone, row.start)):
        value = actual.get((row.from_zone, row.to_zone, row.start))
        compared = ValueComparison(row.from_zone, row.to_zone, row.start, row.end, row.value, value)
        by_day[local_day(row.start)].append(compared)
    return by_day


def _digest(
    entries: Sequence[Entry], values: Sequence[ValueComparison], benefit: RealisedBenefit | None
) -> str:
    """Of the values alone: a Decimal's text changes when its row is restored."""
    actuals = [row.actual for row in values]
    loss = benefit.day_ahead_loss if benefit else None
    facts = entries, actuals, benefit is None, loss
    return content_digest(facts)


def _new_revision(context: Context, auction_id: str, day: date, digest: str) -> int | None:
    progress = progress_of(context, auction_id)
    told = {each.day: each for each in progress.days}
    if day in told and told[day].digest == digest:
        return None
    told[day] = RealisedDay(day, told[day].revision + 1 if day in told else 1, digest)
    context.table(PROGRESS)[auction_id] = replace(progress, days=tuple(told.values()))
    return told[day].revision
