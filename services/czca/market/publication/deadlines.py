"""The latest time for each notice and publication. One that goes out at its deadline is on time."""

import calendar
from datetime import UTC, date, datetime, time, timedelta
from enum import StrEnum

from czca.market.periods import CET, DAY, HOUR, Period, at_local
from czca.market.rules.rulebook import Method, Preset, RuleBook
from czca.market.timetable.timeframes import AuctionTimes, day_ahead_gate, day_ahead_results, intraday_opening


class Duty(StrEnum):
    """Something that has a deadline."""

    COOPERATION = "cooperation"
    FORECAST_TECHNIQUE = "forecast_technique"
    POSTPONEMENT = "postponement"
    LIMITS_AND_FORECAST = "limits_and_forecast"
    AVAILABLE_CZC = "available_czc"
    RESULTS = "results"
    """The BSPs' notices and the market's, or the cancellation that stands in their place."""
    CAPACITY_NOTICE = "capacity_notice"
    PROCURED_BIDS = "procured_bids"
    USE = "use"
    REALISED_BENEFIT = "realised_benefit"
    FORECAST_REPORT = "forecast_report"
    WITHHELD_BIDS_REPORT = "withheld_bids_report"


def warning_time(duty: Duty, deadline: datetime) -> datetime:
    """From when an operator should know that the duty is still open."""
    return deadline - (DAY if duty in (Duty.USE, Duty.REALISED_BENEFIT) else timedelta(minutes=15))


def cooperation_deadline(rules: RuleBook, first_gate_opens: datetime) -> datetime:
    """Core 4(3), All TSOs 4; thirty days in Greece-Italy 4(1) and Italy North 4(1)."""
    if rules.limit.preset in (Preset.GREECE_ITALY, Preset.ITALY_NORTH):
        return (first_gate_opens.astimezone(CET) - 30 * DAY).astimezone(UTC)
    return _months_before(first_gate_opens, 1)


def technique_deadline(rules: RuleBook, first_gate_opens: datetime) -> datetime:
    """Core 4(1). The other methodologies name no time, so it goes with the cooperation's notice."""
    if rules.limit.preset is Preset.CORE:
        return _months_before(first_gate_opens, 4)
    return cooperation_deadline(rules, first_gate_opens)


def available_czc_deadline(method: Method, period: Period, times: AuctionTimes | None) -> datetime:
    """Greece-Italy 7(1)(d) and Italy North 6(1)(a)."""
    if method is Method.INVERTED:
        return day_ahead_results(period.days[0])
    return times.closes - HOUR if times else results_deadline(method, period, times)


def results_deadline(method: Method, period: Period, times: AuctionTimes | None) -> datetime:
    """Core 5(1), All TSOs 5(1)(c), Greece-Italy 7(1)(e) and Italy North 6(1)(c)."""
    day = period.days[0]
    latest = {
        Method.MARKET_BASED: day_ahead_gate(day) - HOUR,
        Method.CO_OPTIMISED: day_ahead_results(day) + HOUR,
        Method.INVERTED: intraday_opening(day),
        Method.ECONOMIC_EFFICIENCY: at_local(day - DAY, time(11)),  # the latest that SDAC may open
    }[method]
    # A gate that this one has been postponed past is no longer the next.
    if times and times.next_gate and times.next_gate > times.closes:
        return min(latest, times.next_gate)
    return latest


def round_deadline(period: Period, closes: datetime) -> datetime:
    """A further round may close as late as its delivery starts†."""
    return max(period.start, closes + timedelta(minutes=20))


def correction_deadline(decided_at: datetime) -> datetime:
    """For telling of a rerun or a withdrawal†."""
    return decided_at + HOUR


def allocation_deadline(period: Period, decided_at: datetime | None) -> datetime:
    """For the decision time, period, volumes and market values (EBGL 12(3)(h))."""
    before_use = period.start - 6 * HOUR
    return before_use if decided_at is None else min(before_use, decided_at + DAY)


def capacity_notice_deadline(decided_at: datetime) -> datetime:
    return decided_at + HOUR


def procured_bids_deadline(bsps_told_at: datetime) -> datetime:
    return bsps_told_at + HOUR


def use_deadline(period: Period, day: date) -> datetime:
    """A week after the day's first MTU (EBGL 12(3)(i)). Costs and benefits go with the last day."""
    return max(period.start, at_local(day)) + 7 * DAY


def yearly_report_time(year: int) -> datetime:
    """By then the last day of the year has had its week."""
    return at_local(date(year + 1, 1, 15))


def yearly_report_deadline(year: int) -> datetime:
    return at_local(date(year + 1, 2, 1))


def _months_before(instant: datetime, months: int) -> datetime:
    """The same local time on the same day of the month, or on the last day of a shorter month."""
    local = instant.astimezone(CET)
    year, month = divmod(local.year * 12 + local.month - 1 - months, 12)
    day = min(local.day, calendar.monthrange(year, month + 1)[1])
    return at_local(date(year, month + 1, day), local.time())
