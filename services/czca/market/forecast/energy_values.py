"""The energy value of each border direction and MTU, from the best source that has one."""

from collections.abc import Iterator, Mapping, Set
from datetime import date
from decimal import Decimal

from czca.market.amounts import ZERO, to_fine
from czca.market.case import Case
from czca.market.forecast.clock import clock_time, mtus_by_day
from czca.market.forecast.draft import Draft
from czca.market.forecast.forecaster import DayForecast, Forecaster, history_days
from czca.market.forecast.history import History, PriceHistory, ShadowPriceHistory, values_in
from czca.market.forecast.network import has_earlier_results
from czca.market.forecast.outcome import ForecastBasis, Technique
from czca.market.inputs.rows import EnergyValue
from czca.market.periods import DAY, local_text
from czca.market.products import Border

_Found = tuple[Mapping[int, Decimal], ForecastBasis]
"""Values by MTU, and how they came about."""


def supplied_values(case: Case) -> dict[Border, dict[int, Decimal]]:
    """By MTU. Where rows overlap, the highest counts, as a tie goes to energy."""
    supplied: dict[Border, dict[int, Decimal]] = {}
    for row in case.energy_values:
        values = supplied.setdefault(Border(row.from_zone, row.to_zone), {})
        for mtu in case.period.span(row):
            values[mtu] = max(values.get(mtu, ZERO), to_fine(row.value))
    return supplied


def energy_values(draft: Draft, skipped: Set[int]) -> tuple[list[EnergyValue], list[ForecastBasis]]:
    """Supplied values come first, then shadow prices, then price spreads."""
    period, sources = draft.case.period, _Sources(draft)
    values, bases = [], []
    for border, wanted in draft.wanted.items():
        found: dict[int, Decimal] = {}
        for by_mtu, basis in sources.of(border, wanted - skipped):
            found |= by_mtu
            bases.append(basis)
        values += [EnergyValue(*border, *period.interval(mtu), found[mtu]) for mtu in sorted(found)]
    return values, bases


class _Sources:
    def __init__(self, draft: Draft) -> None:
        case, period = draft.case, draft.case.period
        self._draft, self._case = draft, case
        self._supplied = supplied_values(case)
        first_day = draft.known.latest - (history_days(case.rules) + 1) * DAY
        known = first_day, draft.known.latest, period.mtu_minutes
        self._histories: dict[Technique, History] = {}
        self._stated: History | None = None
        if has_earlier_results(case):
            self._histories[Technique.SHADOW_PRICES] = ShadowPriceHistory(case.network_elements, *known)
        elif case.network_elements:
            days = period.days
            self._stated = ShadowPriceHistory(case.network_elements, days[0], days[-1], period.mtu_minutes)
        self._histories[Technique.PRICE_SPREAD] = PriceHistory(case.day_ahead_prices, *known)

    def of(self, border: Border, wanted: Set[int]) -> Iterator[_Found]:
        rules, period = self._case.rules, self._case.period
        options = rules.border(*border).forecast or rules.forecast
        forecasters = {
            technique: Forecaster(history, border, options, period.mtu_minutes, self._draft.calendar(border))
            for technique, history in self._histories.items()
        }
        supplied = self._supplied.get(border, {})
        for day, mtus in mtus_by_day(period, wanted).items():
            if given := {mtu: supplied[mtu] for mtu in mtus if mtu in supplied}:
                yield given, ForecastBasis(*border, day, Technique.SUPPLIED)
                mtus = [mtu for mtu in mtus if mtu not in given]
            if self._stated and (stated := values_in(self._stated, border, period, mtus)):
                forecaster = forecasters[Technique.PRICE_SPREAD]
                adjusted = forecaster.adjust(list(stated), list(stated.values()), self._draft.known)
                yield adjusted.values, forecaster.basis(day, Technique.SHADOW_PRICES, adjusted, list(stated))
                mtus = [mtu for mtu in mtus if mtu not in stated]
            if not mtus:
                continue
            times = [clock_time(period.start_of(mtu), period.mtu_minutes) for mtu in mtus]
            for technique, forecaster in forecasters.items():
                if forecast := forecaster.forecast(day, self._draft.known, times):
                    self._warn(border, day, technique, forecast)
                    by_time = forecast.values
                    by_mtu = {mtu: by_time[time] for mtu, time in zip(mtus, times, strict=True)}
                    yield by_mtu, forecaster.basis(day, technique, forecast, times)
                    break
            else:
                self._report_missing(border, day, mtus[0])

    def _warn(self, border: Border, day: date, technique: Technique, forecast: DayForecast) -> None:
        self._draft.note_unknown_calendars(day, border)
        if forecast.substitute:
            self._draft.note_substitute(f"{border} on {day}: {forecast.substitute}.")
        warnings = forecast.warnings
        if technique is Technique.PRICE_SPREAD and self._case.network_elements:
            warnings += ("no shadow prices are known, so the price spread is used instead",)
        self._draft.warnings += [f"{border} on {day}: {warning}." for warning in warnings]

    def _report_missing(self, border: Border, day: date, mtu: int) -> None:
        sources = "shadow prices or day-ahead prices" if self._case.network_elements else "day-ahead prices"
        unbound = " An MTU in which no element binds needs a row with the shadow price 0."
        self._draft.missing.append(
            f"{border} has no energy value at {local_text(self._case.period.start_of(mtu))}: there are no "
            f"complete {sources} of {border.from_zone} and {border.to_zone} for "
            f"{self._draft.sought(day, border)}. Add them, or supply the border's energy values."
            + (unbound if self._case.network_elements else "")
        )
