"""Forecast against actual value: the yearly report of Core 7, Greece-Italy 9(4) and Italy North 8(5)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from czca.market.amounts import ZERO, Fine
from czca.market.forecast.clock import clock_times_of
from czca.market.forecast.forecaster import Forecaster, days_read
from czca.market.forecast.history import History, PriceHistory, ShadowPriceHistory
from czca.market.forecast.reference_days import Calendar, KnownDays
from czca.market.inputs.rows import DayAheadPrice, NetworkElement
from czca.market.periods import DAY, Period
from czca.market.products import Border
from czca.market.rules.rulebook import ForecastRules, HolidayRules

DEFAULT_TECHNIQUE = "reference_day"
OWN_TECHNIQUE = "rule_book"
TECHNIQUES = {
    DEFAULT_TECHNIQUE: ForecastRules(),
    "mean_7_days": ForecastRules(reference_weights=(), mean_weight=Decimal(1), mean_days=7),
    "mean_28_days": ForecastRules(reference_weights=(), mean_weight=Decimal(1)),
    "blend": ForecastRules(reference_weights=(Decimal("0.3"),), mean_weight=Decimal("0.7")),
    "blend_carry_over": ForecastRules(
        reference_weights=(Decimal("0.3"),), mean_weight=Decimal("0.7"), carry_over_hours=8
    ),
}


@dataclass(frozen=True, slots=True)
class Score:
    """The errors, forecast less actual, of some MTUs, in EUR/MWh."""

    mtus: int = 0
    total: Fine = ZERO
    absolute: Fine = ZERO
    squared: Fine = ZERO

    @classmethod
    def of(cls, errors: Sequence[Decimal]) -> "Score":
        return cls(
            len(errors), sum(errors, ZERO), sum(map(abs, errors), ZERO), sum((e * e for e in errors), ZERO)
        )

    def __add__(self, other: "Score") -> "Score":
        return Score(
            self.mtus + other.mtus,
            self.total + other.total,
            self.absolute + other.absolute,
            self.squared + other.squared,
        )

    @property
    def rmse(self) -> Decimal:
        return (self.squared / self.mtus).sqrt()

    @property
    def mae(self) -> Decimal:
        return self.absolute / self.mtus

    @property
    def bias(self) -> Decimal:
        """Positive where the forecast was too high."""
        return self.total / self.mtus


@dataclass(frozen=True, slots=True)
class Backtest:
    by_border_and_month: Mapping[tuple[Border, str], Mapping[str, Score]]
    """Each technique's score, for a month such as "2024-02"."""
    days_left_out: Mapping[Border, Sequence[date]]
    """Days without actual prices, or that a technique could not forecast."""

    @property
    def borders(self) -> list[Border]:
        return sorted({border for border, _ in self.by_border_and_month})

    @property
    def months(self) -> list[str]:
        return sorted({month for _, month in self.by_border_and_month})

    def scores(self, border: Border | None = None, month: str | None = None) -> dict[str, Score]:
        """By technique, over all border directions and months or those named."""
        totals: dict[str, Score] = defaultdict(Score)
        for (its_border, its_month), scores in self.by_border_and_month.items():
            if border in (None, its_border) and month in (None, its_month):
                for technique, score in scores.items():
                    totals[technique] += score
        return dict(totals)


def best_technique(scores: Mapping[str, Score]) -> str:
    """The lowest RMSE. A tie goes to the earlier technique, and so to the reference day."""
    return min(scores, key=lambda technique: scores[technique].squared)


def backtest(
    results: Sequence[DayAheadPrice] | Sequence[NetworkElement],
    borders: Iterable[Border],
    period: Period,
    own_options: Mapping[Border, ForecastRules] | None = None,
    holidays: Sequence[HolidayRules] = (),
) -> Backtest:
    """Forecasts each day as an auction on the morning before would. All techniques face the same MTUs.

    From network elements, both the forecast and the actual value are those of the shadow prices (Core 7(7)).
    """
    own_options = own_options or {}
    days = period.days
    reach = max(map(days_read, (*TECHNIQUES.values(), *own_options.values()))) + 1
    kind: Any = ShadowPriceHistory if results and isinstance(results[0], NetworkElement) else PriceHistory
    history: History = kind(results, days[0] - reach * DAY, days[-1], period.mtu_minutes)
    times = {day: clock_times_of(day, period.mtu_minutes) for day in days}
    scores: dict[tuple[Border, str], dict[str, Score]] = defaultdict(lambda: defaultdict(Score))
    left_out = defaultdict(list)
    for border in sorted(set(borders)):
        own = {OWN_TECHNIQUE: own_options.get(border, ForecastRules())} if own_options else {}
        forecasters = {
            technique: Forecaster(history, border, options, period.mtu_minutes, Calendar(border, holidays))
            for technique, options in (TECHNIQUES | own).items()
        }
        for day in days:
            values = zip(times[day], history.values(border, day), strict=True)
            actual = [(time, value) for time, value in values if value is not None]
            scores_of_day = _scores_of_day(forecasters, day, actual)
            if not scores_of_day:
                left_out[border].append(day)
            for technique, score in scores_of_day.items():
                scores[border, f"{day:%Y-%m}"][technique] += score
    return Backtest({key: dict(value) for key, value in scores.items()}, dict(left_out))


def _scores_of_day(
    forecasters: Mapping[str, Forecaster], day: date, actual: Sequence[tuple[int, Decimal]]
) -> dict[str, Score]:
    scores, known = {}, KnownDays.day_ahead(day)
    for technique, forecaster in forecasters.items():
        forecast = forecaster.forecast(day, known, (time for time, _ in actual)) if actual else None
        if forecast is None:
            return {}
        values = forecast.values
        scores[technique] = Score.of([values[time] - value for time, value in actual])
    return scores
