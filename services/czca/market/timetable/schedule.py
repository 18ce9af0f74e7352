"""A cooperation's timetable in local time, the auctions that it gives, and what each methodology allows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from enum import StrEnum
from itertools import islice

from czca.market.periods import CET, DAY, HOUR, Period, at_local, local_text
from czca.market.rules.rulebook import Coupling, Method, Preset, RuleBook
from czca.market.timetable.timeframes import AuctionTimes, day_ahead_gate, day_ahead_results, intraday_opening
from czca.market.value_checks import FIRST_YEAR, LAST_YEAR, MAX_PERIOD_DAYS, quoted

_CLOCKS_JUMP_TO = time(3)
Violation = tuple[str, str]
"""The timetable's setting, and the cause."""

_AUCTIONS_TRIED = 400
"""Enough for a daily, weekly or monthly gate to meet every clock change that it ever will."""
_MARKET_BASED_ARTICLE: dict[Preset | None, str] = {
    Preset.CORE: "Core 5(1)",
    Preset.HANSA: "Hansa 5.1",
    Preset.GREECE_ITALY: "Greece-Italy 6(1)",
}
_ONE_DAY_ARTICLE = {
    Method.MARKET_BASED: "EBGL 41(1)",
    Method.INVERTED: "Greece-Italy 3(2)",
    Method.CO_OPTIMISED: "All TSOs 3(3)",
}


class Cadence(StrEnum):
    """How much one auction contracts for. A week starts on the weekday of the first delivery day."""

    DAY = "day"
    WEEK = "week"
    MONTH = "month"


@dataclass(frozen=True, slots=True)
class Moment:
    """A Central European clock time, some days before an auction's first delivery day."""

    days_before: int
    at: str
    """As in 09:00."""

    def on(self, first_day: date) -> datetime:
        """A time that the day lacks comes when the clocks jump, and one that it has twice is the first†."""
        day, clock = first_day - self.days_before * DAY, time.fromisoformat(self.at)
        instant = at_local(day, clock)
        return instant if instant.astimezone(CET).time() == clock else at_local(day, _CLOCKS_JUMP_TO)

    def __str__(self) -> str:
        return f"{self.at} on D-{self.days_before}"


DEFAULT_COUPLING_DEADLINE = Moment(1, "12:45")
"""It leaves a quarter of an hour to tell the BSPs with the day-ahead results†."""


@dataclass(frozen=True, slots=True)
class Timetable:
    """When a cooperation's gates open and close."""

    every: Cadence
    first_delivery_day: date
    opens: Moment
    closes: Moment
    first_step: Moment | None = None
    """When the two-step methods allocate CZC."""
    coupling_deadline: Moment | None = None
    """The wait for an outside coupling operator ends: after 12:00 and by 13:00 on D-1, by default 12:45†."""
    last_delivery_day: date | None = None
    """Ends the cooperation. It must be the last day of a contracting period."""

    def first_days(self, earliest: date | None = None) -> Iterator[date]:
        """The first delivery day of each auction, from `earliest` on."""
        day = max(self.first_delivery_day, earliest or self.first_delivery_day)
        if self.every is Cadence.WEEK:
            day += (self.first_delivery_day - day).days % 7 * DAY
        elif self.every is Cadence.MONTH and day.day != 1:
            day = self.last_day(day) + DAY
        while day <= (self.last_delivery_day or date(LAST_YEAR, 1, 1)):
            yield day
            day = self.last_day(day) + DAY

    def last_day(self, first_day: date) -> date:
        if self.every is Cadence.MONTH:
            return (first_day.replace(day=1) + 32 * DAY).replace(day=1) - DAY
        return first_day + 6 * DAY if self.every is Cadence.WEEK else first_day

    def times(self, first_day: date) -> AuctionTimes:
        following = next(self.first_days(first_day + DAY), None)
        return AuctionTimes(
            opens=self.opens.on(first_day),
            closes=self.closes.on(first_day),
            first_step=self.first_step.on(first_day) if self.first_step else None,
            next_gate=self.closes.on(following) if following else None,
        )

    @property
    def in_words(self) -> str:
        first_step = f"CZC is allocated at {self.first_step}, " if self.first_step else ""
        return (
            f"One auction for each {self.every}. The gate opens at {self.opens}, {first_step}and the gate "
            f"closes at {self.closes}, in Central European time. D is the auction's first delivery day."
        )

    @property
    def duration_in_words(self) -> str:
        end = f" to {self.last_delivery_day}" if self.last_delivery_day else ", with no end date"
        return f"Delivery from {self.first_delivery_day}{end}."


def postponement_violation(
    rules: RuleBook, period: Period, times: AuctionTimes, closes: datetime, *, is_round: bool
) -> str | None:
    """Why an open gate with these times cannot be moved to `closes`."""
    if closes <= times.closes:
        return f"it must be after the present closure, {local_text(times.closes)}."
    if is_round and closes > period.start:
        return f"a round must close by its delivery, at {local_text(period.start)}."
    if not is_round and (violation := closure_violation(rules, period.days[0], closes)):
        return violation
    if times.next_gate and closes >= times.next_gate:
        return (
            f"BSPs must have their results before the cooperation's next gate closes, at "
            f"{local_text(times.next_gate)}. Choose an earlier time, or cancel the auction."
        )
    return None


def closure_violation(rules: RuleBook, first_day: date, closes: datetime) -> str | None:
    """Why the methodology does not let the gate for this delivery day close then."""
    week_ahead, day_ahead = at_local(first_day - timedelta(days=7), time()), day_ahead_gate(first_day)
    match rules.method:
        case Method.MARKET_BASED:
            article = _MARKET_BASED_ARTICLE.get(rules.limit.preset, "Core 5(1), Greece-Italy 6(1)")
            if closes < week_ahead:
                return f"the gate may close at most a week before delivery ({article})."
            if closes >= day_ahead - HOUR:
                return (
                    f"the gate must close before {_clock(day_ahead - HOUR)} on the day before delivery, "
                    f"as BSPs get their results an hour before the day-ahead gate ({article})."
                )
        case Method.INVERTED if not day_ahead_results(first_day) < closes < intraday_opening(first_day):
            return (
                f"the gate must close after the day-ahead results, at {_clock(day_ahead_results(first_day))} "
                f"on the day before delivery, and before intraday opens, at "
                f"{_clock(intraday_opening(first_day))} (Greece-Italy 7(1)(b))."
            )
        case Method.ECONOMIC_EFFICIENCY if closes >= week_ahead:
            return "the gate must close more than a week before delivery (Italy North 6(1)(b))."
        case Method.CO_OPTIMISED if closes != day_ahead:
            return (
                f"the gate closes with the day-ahead market's, at {_clock(day_ahead)} on the day before "
                "delivery (All TSOs 5(1)(a))."
            )
    return None


def timetable_violations(timetable: Timetable, rules: RuleBook) -> list[Violation]:
    violations = list(_method_violations(timetable, rules))
    if unreadable := [*_moment_violations(timetable), *_year_violations(timetable)]:
        return violations + unreadable
    violations += _day_violations(timetable)
    found: dict[str, str] = {}
    for number, day in enumerate(islice(timetable.first_days(), _AUCTIONS_TRIED)):
        for setting, cause in _auction_violations(timetable, rules, day):
            found.setdefault(setting, f"{cause} A clock change breaks this for {day}." if number else cause)
    return violations + list(found.items())


def _method_violations(timetable: Timetable, rules: RuleBook) -> Iterator[Violation]:
    method = rules.method
    if method is Method.ECONOMIC_EFFICIENCY and timetable.every is Cadence.DAY:
        yield "every", f"{method} contracts for more than a day (Italy North 3(2)). Use week or month."
    if method is not Method.ECONOMIC_EFFICIENCY and timetable.every is not Cadence.DAY:
        yield "every", f"{method} contracts for at most a day ({_ONE_DAY_ARTICLE[method]}). Use day."
    if method.has_two_steps and timetable.first_step is None:
        article = "Greece-Italy 7(1)(a)" if method is Method.INVERTED else "Italy North 6(1)(a)"
        yield "first_step", f"{method} allocates CZC before the gate closes ({article}). Say when."
    if timetable.first_step and not method.has_two_steps:
        yield "first_step", f"{method} has only one step. Remove the setting."
    if timetable.coupling_deadline and rules.coupling is not Coupling.OUTSIDE:
        yield "coupling_deadline", 'it counts only with coupling = "outside". Remove it, or set that.'


def _moment_violations(timetable: Timetable) -> Iterator[Violation]:
    for setting in ("opens", "first_step", "closes", "coupling_deadline"):
        if (moment := getattr(timetable, setting)) is None:
            continue
        if not re.fullmatch(r"([01][0-9]|2[0-3]):[0-5][0-9]", moment.at):
            yield setting, f'{quoted(moment.at)} is no time of day. Write it like "09:00".'
        if not 0 <= moment.days_before <= MAX_PERIOD_DAYS:
            yield setting, f"days_before must be from 0 to {MAX_PERIOD_DAYS}, not {moment.days_before}."


def _year_violations(timetable: Timetable) -> Iterator[Violation]:
    for setting in ("first_delivery_day", "last_delivery_day"):
        if (day := getattr(timetable, setting)) and not FIRST_YEAR < day.year < LAST_YEAR:
            yield setting, f"the year {day.year} is not between {FIRST_YEAR} and {LAST_YEAR}."


def _day_violations(timetable: Timetable) -> Iterator[Violation]:
    first, last = timetable.first_delivery_day, timetable.last_delivery_day
    if timetable.every is Cadence.MONTH and first.day != 1:
        yield "first_delivery_day", f"a month starts on its 1st, not on {first}."
    elif last and last < first:
        yield "last_delivery_day", f"{last} is before first_delivery_day, {first}."
    elif last:
        *_, final = timetable.first_days(max(first, last - timedelta(days=31)))
        if (end := timetable.last_day(final)) != last:
            yield "last_delivery_day", f"{last} is inside a {timetable.every}, which ends on {end}. Use that."


def _auction_violations(timetable: Timetable, rules: RuleBook, day: date) -> Iterator[Violation]:
    times, day_ahead = timetable.times(day), day_ahead_gate(day)
    if times.opens >= min(times.closes, times.first_step or times.closes):
        yield "opens", f"the gate must open before {'step 1' if times.first_step else 'it closes'}."
    if cause := closure_violation(rules, day, times.closes):
        yield "closes", cause
    if times.first_step and rules.method is Method.INVERTED and times.first_step != day_ahead:
        cause = f"step 1 closes with the day-ahead market, at {_clock(day_ahead)} on the day before delivery"
        yield "first_step", f"{cause} (Greece-Italy 7(1)(a))."
    economic = rules.method is Method.ECONOMIC_EFFICIENCY
    if times.first_step and economic and times.first_step > times.closes - HOUR:
        yield "first_step", "BSPs must know the CZC an hour before the gate closes (Italy North 6(1)(a))."
    deadline, results = timetable.coupling_deadline, day_ahead_results(day)
    if deadline and not day_ahead < deadline.on(day) <= results:
        cause = f"it must be after {_clock(day_ahead)} on the day before delivery, and by {_clock(results)}"
        yield "coupling_deadline", f"{cause}, when the day-ahead results are out."


def _clock(instant: datetime) -> str:
    return f"{instant.astimezone(CET):%H:%M}"
