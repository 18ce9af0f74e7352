"""Publishes each delivery day's use of CZC and each auction's benefit, and again when they are corrected."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import date

from czca.market.firmness.entries import Entry
from czca.market.periods import Period, at_local
from czca.market.publication.deadlines import Duty, use_deadline
from czca.market.publication.forecast_errors import Market, scored
from czca.messages.auctions import AuctionResult
from czca.messages.base import Message
from czca.messages.publications import BenefitPublication, CzcUse, UsePublication
from czca.messages.settlements import AuctionRealised
from czca.processor_contract import Context
from czca.processors.answers import row_key
from czca.processors.publication import years
from czca.processors.publication.duties import auction_head, expect, id_of, revised
from czca.processors.publication.tables import AUCTIONS, DAYS, DUTIES, KEEP_DAY, OpenDuty, PublishedDay
from czca.processors.retention import market_time


def use_key(auction_id: str, day: date) -> str:
    return f"{id_of(auction_id, Duty.USE)}/{day}"


def expect_days(context: Context, event: AuctionResult) -> None:
    auction_id, name, period = event.auction_id, event.rules.name, event.period
    for day in period.days:
        expect(
            context, use_key(auction_id, day), OpenDuty(Duty.USE, use_deadline(period, day), name, auction_id)
        )
    benefit = OpenDuty(Duty.REALISED_BENEFIT, use_deadline(period, period.days[-1]), name, auction_id)
    expect(context, id_of(auction_id, Duty.REALISED_BENEFIT), benefit)


def expect_nothing(context: Context, auction_id: str, period: Period) -> None:
    for key in (*(use_key(auction_id, day) for day in period.days), id_of(auction_id, Duty.REALISED_BENEFIT)):
        context.table(DUTIES).pop(key, None)


def on_realised(context: Context, event: AuctionRealised) -> Iterator[Message]:
    days, key, auction_id = context.table(DAYS), row_key(event.auction_id, str(event.day)), event.auction_id
    old, now = days.get(key), market_time(context) or event.at
    if old is None and now > event.period.end + KEEP_DAY and auction_id not in context.table(AUCTIONS):
        return
    if old and event.revision <= old.revision:
        return
    deadline = use_deadline(event.period, event.day)
    last_use, last_benefit = (old.use, old.benefit) if old else (None, None)

    czc = tuple(map(_use, event.entries))
    if (use := revised(last_use, czc)) != last_use:
        message_id = f"{use_key(auction_id, event.day)}/{use.revision}"
        yield UsePublication(
            **auction_head(context, event, message_id, deadline),
            day=event.day,
            revision=use.revision,
            czc=czc,
        )
    benefit = revised(last_benefit, event.benefit) if event.benefit else last_benefit
    if event.benefit and benefit and benefit != last_benefit:
        message_id = f"{id_of(auction_id, Duty.REALISED_BENEFIT)}/{benefit.revision}"
        yield BenefitPublication(
            **auction_head(context, event, message_id, deadline),
            revision=benefit.revision,
            bid_saving=event.benefit.local_costs.bids - event.benefit.costs.bids,
            day_ahead_loss=event.benefit.day_ahead_loss,
            benefit_without_shortfall=event.benefit.benefit_without_shortfall,
            avoided_shortfall=event.benefit.avoided_shortfall,
            benefit=event.benefit.benefit,
            congestion_income=event.benefit.congestion_income,
        )

    known = ((v.from_zone, v.to_zone, v.forecast - v.actual) for v in event.values if v.actual is not None)
    errors, year = scored(Market.ENERGY, known), years.open_year(context, at_local(event.day))
    if old and old.errors and old.year != year:
        errors, year = old.errors, old.year  # They have been reported, and a day counts in one report.
    else:
        years.add_errors(context, event.cooperation, year, errors, less=old.errors if old else ())
    keep_until = old.keep_until if old else max(now, event.period.end) + KEEP_DAY
    days[key] = PublishedDay(keep_until, event.revision, use, benefit, year, errors)


def _use(entry: Entry) -> CzcUse:
    return CzcUse(**{field.name: getattr(entry, field.name) for field in fields(CzcUse)})
