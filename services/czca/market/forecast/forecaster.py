"""One border direction's energy value, from its history and the forecast options."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import lru_cache
from math import ceil

from czca.market.amounts import ZERO, to_fine
from czca.market.forecast.clock import clock_times, mtus_by_clock_time
from czca.market.forecast.history import History
from czca.market.forecast.outcome import Contribution, ForecastBasis, Technique
from czca.market.forecast.reference_days import SUBSTITUTE_DAYS, Calendar, KnownDays, days_back
from czca.market.products import Border
from czca.market.rules.rulebook import AdaptiveMarkup, ForecastRules, RuleBook

ERROR_DAYS = 30
"""An adaptive mark-up follows the errors of this many days..."""
OUTLIER_SHARE = Decimal("0.05")
"""...less the largest of them."""
HALF = Decimal("0.5")

Values = Sequence[Decimal]
"""A number for each of the clock times that are being forecast."""


@dataclass(frozen=True, slots=True)
class DayForecast:
    times: Sequence[int]
    """Clock times, or for stated values the MTUs that they were stated for."""
    parts: Mapping[str, Values]
    """What each option adds at each clock time."""
    reference_days: tuple[date, ...]
    warnings: tuple[str, ...]
    substitute: str | None = None
    """Says which earlier days stand in for reference days that are missing."""

    @property
    def values(self) -> dict[int, Decimal]:
        """By clock time."""
        return dict(zip(self.times, map(to_fine, _total(self.parts.values())), strict=True))


@dataclass(frozen=True, slots=True)
class _Term:
    """One profile of the weighted combination."""

    option: str
    weight: Decimal
    values: Values


class Forecaster:
    """Auctions and the backtest both forecast with this. It reads no day after `known.latest`."""

    def __init__(
        self, history: History, border: Border, options: ForecastRules, mtu_minutes: int, calendar: Calendar
    ) -> None:
        self._history, self._border, self._options, self._mtu_minutes = history, border, options, mtu_minutes
        self._calendar = calendar
        self._all_times = clock_times(mtu_minutes)
        self._profiles: dict[tuple[date, Sequence[int]], Values | None] = {}
        self._errors: dict[date, Values] = {}
        self._targets: dict[date, Decimal | None] = {}

    def forecast(self, day: date, known: KnownDays, times: Iterable[int] = ()) -> DayForecast | None:
        """From whole days if there are any, or else from days that have at least these clock times."""
        weighted = self._weighted(day, known, self._all_times)
        if weighted is None and (needed := tuple(sorted(set(times)))):
            weighted = self._weighted(day, known, needed)
        return None if weighted is None else self._finished(weighted, known)

    def adjust(self, mtus: Sequence[int], stated: Values, known: KnownDays) -> DayForecast:
        """Values that the TSOs state for the reference period take the factor and mark-ups too."""
        return self._finished(DayForecast(mtus, {"reference_weights": stated}, (), ()), known)

    def basis(
        self, day: date, technique: Technique, forecast: DayForecast, times: Sequence[int]
    ) -> ForecastBasis:
        """How the forecast came about, with what each option added at these of its times."""
        positions = [forecast.times.index(time) for time in times]
        added = tuple(
            Contribution(option, to_fine(_mean([part[n] for n in positions])))
            for option, part in forecast.parts.items()
        )
        return ForecastBasis(*self._border, day, technique, forecast.reference_days, self._options, added)

    def _finished(self, weighted: DayForecast, known: KnownDays) -> DayForecast:
        options, spreads = self._options, _total(weighted.parts.values())
        parts = {**weighted.parts, **self._adjustments(spreads)}
        name, markup = "markup", options.markup
        if options.adaptive_markup is not None:
            name, markup = "adaptive_markup", self._adaptive_markup(options.adaptive_markup, known.latest)
        if markup or options.adaptive_markup is not None:
            parts[name] = [markup if s or options.zero_spread_markup is None else ZERO for s in spreads]
        if options.zero_spread_markup is not None:
            parts["zero_spread_markup"] = [ZERO if s else options.zero_spread_markup for s in spreads]
        return replace(weighted, parts=parts)

    def _profile(self, day: date, times: Sequence[int]) -> Values | None:
        """The day's values at these clock times, if it has them all."""
        if (day, times) not in self._profiles:
            values, mtus = self._history.values(self._border, day), mtus_by_clock_time(day, self._mtu_minutes)
            found = [value for time in times if (value := values[mtus[time]]) is not None]
            self._profiles[day, times] = found if len(found) == len(times) else None
        return self._profiles[day, times]

    def _profiles_of(self, days: Iterable[date], times: Sequence[int]) -> dict[date, Values]:
        return {day: profile for day in days if (profile := self._profile(day, times)) is not None}

    def _weighted(self, day: date, known: KnownDays, times: Sequence[int]) -> DayForecast | None:
        options, warnings = self._options, []
        weights = options.reference_weights if any(options.reference_weights) else ()
        candidates = self._calendar.reference_days(day, known)
        profiles = self._profiles_of(candidates, times)
        used = tuple(profiles)[: len(weights)]
        terms = [_Term("reference_weights", w, profiles[d]) for w, d in zip(weights, used, strict=False)]
        if weights and not any(term.weight for term in terms):
            return None
        substitute = None
        if skipped := [d for d in candidates[: len(used)] if d not in used]:
            substitutes = [d for d in used if d not in candidates[: len(used)]]
            substitute = (
                f"the reference day {_listed(skipped)} is missing or incomplete; {_listed(substitutes)} "
                "is used instead"
            )
        if len(used) < len(weights):
            warnings.append(
                f"only {len(used)} of {len(weights)} reference days are known; they take all the weight"
            )
        if options.mean_weight:
            recent = self._profiles_of(days_back(known.latest, options.mean_days), times)
            if len(recent) < options.mean_days:
                warnings.append(f"only {len(recent)} of the {options.mean_days} days of the mean are known")
            if recent:
                mean = [total / len(recent) for total in _total(recent.values())]
                terms.append(_Term("mean_weight", options.mean_weight, mean))
        if not terms:
            return None
        parts = _combined(terms)
        if options.carry_over_hours is not None:
            carried = self._carried_over(day, known.latest, times, options.carry_over_hours)
            spreads = _total(parts.values())
            parts["carry_over_hours"] = [max(c, -spread) for c, spread in zip(carried, spreads, strict=True)]
        return DayForecast(times, parts, used, tuple(warnings), substitute)

    def _carried_over(self, day: date, latest: date, times: Sequence[int], half_life_hours: int) -> Values:
        """Congestion does not stop at midnight: what was unusual in the last known hour fades away."""
        recent = self._profiles_of(days_back(latest, self._options.mean_days), self._all_times)
        if not recent:
            return [ZERO] * len(times)
        last_hours = [_mean(profile[-60 // self._mtu_minutes :]) for profile in recent.values()]
        excess = last_hours[0] - _mean(last_hours)
        unknown_minutes = ((day - max(recent)).days - 1) * 24 * 60
        return [
            excess * _faded(unknown_minutes + (time + HALF) * self._mtu_minutes, half_life_hours)
            for time in times
        ]

    def _adjustments(self, spreads: Values) -> dict[str, Values]:
        factor, amount = self._options.factor, self._options.added_amount
        parts: dict[str, Values] = {}
        if factor != 1:
            parts["factor"] = [spread * (factor - 1) for spread in spreads]
        if amount:
            parts["added_amount"] = [amount] * len(spreads)
        if amount < 0:
            parts["never_negative"] = [max(ZERO, -(spread * factor + amount)) for spread in spreads]
        return parts

    def _adaptive_markup(self, rule: AdaptiveMarkup, latest: date) -> Decimal:
        """Replayed from the floor, so that it needs no memory and anyone can recompute it."""
        markup = rule.floor
        for day in reversed(list(days_back(latest, _replayed_days(rule)))):
            if (target := self._mean_under_forecast(day)) is not None:
                target = min(max(target, rule.floor), rule.cap)
                markup = min(max(target, markup - rule.step), markup + rule.step)
        return markup

    def _mean_under_forecast(self, latest: date) -> Decimal | None:
        if latest not in self._targets:
            errors = sorted(e for day in days_back(latest, ERROR_DAYS) for e in self._under_forecasts(day))
            kept = errors[: len(errors) - int(len(errors) * OUTLIER_SHARE)]
            self._targets[latest] = to_fine(_mean(kept)) if kept else None
        return self._targets[latest]

    def _under_forecasts(self, day: date) -> Values:
        """By how much that day's day-ahead forecast, without a mark-up, fell short."""
        if day not in self._errors:
            self._errors[day] = []
            actual = self._profile(day, self._all_times)
            if actual and (weighted := self._weighted(day, KnownDays.day_ahead(day), self._all_times)):
                spreads = _total(weighted.parts.values())
                forecast = _total([spreads, *self._adjustments(spreads).values()])
                self._errors[day] = [max(ZERO, a - f) for a, f in zip(actual, forecast, strict=True)]
        return self._errors[day]


def history_days(rules: RuleBook) -> int:
    """How many days before the gate's day a forecast under this rule book may read."""
    all_options = (rules.forecast, *(border.forecast for border in rules.borders if border.forecast))
    return max(map(days_read, all_options))


def days_read(options: ForecastRules) -> int:
    """How many days before the gate's day a forecast with these options may read."""
    uses_mean = options.mean_weight or options.carry_over_hours is not None
    days = max(SUBSTITUTE_DAYS, options.mean_days if uses_mean else 0)
    if options.adaptive_markup is not None:
        days += ERROR_DAYS + _replayed_days(options.adaptive_markup)
    return days


def _replayed_days(rule: AdaptiveMarkup) -> int:
    """Long enough to reach the cap and to forget the start."""
    return ERROR_DAYS + ceil((rule.cap - rule.floor) / rule.step)


@lru_cache(maxsize=4096)
def _faded(minutes: Decimal, half_life_hours: int) -> Decimal:
    halvings = minutes / 60 / half_life_hours
    # Powers are slow, and after 21 halvings nothing is left in six decimals.
    return ZERO if halvings > 21 else to_fine(HALF**halvings)


def _combined(terms: Sequence[_Term]) -> dict[str, Values]:
    """The weight of what is unknown is spread over the rest."""
    weight = sum(term.weight for term in terms)
    return {
        option: _total([v * t.weight / weight for v in t.values] for t in terms if t.option == option)
        for option in dict.fromkeys(term.option for term in terms)
    }


def _total(parts: Iterable[Values]) -> Values:
    return [sum(column, ZERO) for column in zip(*parts, strict=True)]


def _mean(values: Values) -> Decimal:
    return sum(values, ZERO) / len(values)


def _listed(days: Iterable[date]) -> str:
    return ", ".join(map(str, days))
