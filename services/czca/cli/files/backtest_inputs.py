"""What `czca backtest` is asked to test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import gcd
from pathlib import Path

from czca.formats.any_file import check_without_rules, read_rows
from czca.formats.cases.folder import read_case
from czca.formats.cases.settings import SETTINGS
from czca.formats.problems import Problems
from czca.market.case import CaseError
from czca.market.inputs.rows import DayAheadPrice
from czca.market.periods import DAY, MTU_MINUTES, Period, local_day
from czca.market.products import Border
from czca.market.rules.forecast_options import ForecastRules, HolidayRules
from czca.market.zones import zone_name


@dataclass(frozen=True, slots=True)
class BacktestInputs:
    prices: Sequence[DayAheadPrice]
    borders: Sequence[Border]
    period: Period
    own_options: Mapping[Border, ForecastRules]
    """A case's forecast options, unless they are all the default."""
    warnings: Sequence[str]
    holidays: Sequence[HolidayRules]


def read_inputs(
    path: Path, named: Sequence[str], first_day: date | None, last_day: date | None, mtu_minutes: int | None
) -> BacktestInputs:
    """Raises CaseError for a bad file or option."""
    if mtu_minutes not in (None, *MTU_MINUTES):
        raise CaseError(f"--mtu-minutes: {mtu_minutes} is no market time unit. Use 15, 30 or 60.")
    if first_day and last_day and last_day < first_day:
        raise CaseError(f"--last-day {last_day} is before --first-day {first_day}. Swap them.")
    pairs = [_two_zones(text) for text in named]
    case = read_case(path) if path.is_dir() or path.name == SETTINGS else None
    prices, warnings = (case.day_ahead_prices, case.warnings) if case else _read_prices(path)
    if not prices:
        raise CaseError(f"{path}: it has no day-ahead prices. Give a history of zone, start, end and price.")
    zones = sorted({row.zone for row in prices})
    if named:
        borders = {direction for pair in pairs for direction in _both_directions(pair, zones)}
    elif case and case.capacity:
        borders = {Border(row.from_zone, row.to_zone) for row in case.capacity}
    elif len(zones) == 2:
        borders = {Border(*zones), Border(*reversed(zones))}
    else:
        raise CaseError(f"{path}: name the borders to test, each as --border ZONE:ZONE. {_has(zones)}")
    own = {border: case.rules.border(*border).forecast or case.rules.forecast for border in borders if case}
    if all(options == ForecastRules() for options in own.values()):
        own = {}
    mtu_minutes = mtu_minutes or (case.rules.mtu_minutes if case else _finest_minutes(prices))
    period = Period.of_days(*_days(prices, first_day, last_day), mtu_minutes)
    return BacktestInputs(prices, sorted(borders), period, own, warnings, case.rules.holidays if case else ())


def _read_prices(path: Path) -> tuple[Sequence[DayAheadPrice], Sequence[str]]:
    problems = Problems()
    table = read_rows([path], DayAheadPrice, problems)
    check_without_rules(table, problems)
    problems.raise_if_any()
    return table.rows, problems.warnings


def _two_zones(text: str) -> list[str]:
    names = [name.strip() for name in text.split(":")]
    if len(names) != 2 or not all(names) or names[0] == names[1]:
        raise CaseError(f"--border {text}: name two zones with a colon between them, as in DE_LU:AT.")
    return names


def _both_directions(pair: Sequence[str], zones: Sequence[str]) -> tuple[Border, Border]:
    text, names = ":".join(pair), [zone_name(name, zones) for name in pair]
    if names[0] == names[1]:
        raise CaseError(f"--border {text}: both names stand for {names[0]}. Name two zones.")
    for name in names:
        if name not in zones:
            raise CaseError(f"--border {text}: there are no prices for {name}. {_has(zones)}")
    return Border(*names), Border(*reversed(names))


def _has(zones: Sequence[str]) -> str:
    return f"The history has {', '.join(zones)}."


def _finest_minutes(prices: Sequence[DayAheadPrice]) -> int:
    return gcd(60, *{instant.minute for row in prices for instant in (row.start, row.end)})


def _days(
    prices: Sequence[DayAheadPrice], first_day: date | None, last_day: date | None
) -> tuple[date, date]:
    begins = local_day(min(row.start for row in prices))
    ends = local_day(max(row.end for row in prices) - timedelta.resolution)
    first, last = max(first_day or begins, begins + DAY), min(last_day or ends, ends)
    if last < first:
        raise CaseError(
            f"The prices run from {begins} to {ends}, which leaves no day to test: each needs its own "
            "prices and an earlier day's. Choose other days, or give a longer history."
        )
    return first, last
