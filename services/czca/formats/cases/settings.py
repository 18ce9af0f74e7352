"""case.toml: the rule book, and beside it the period, gate and seed of one auction."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from czca.formats.problems import Problems
from czca.formats.toml_files import Keys, TomlFile, toml_text
from czca.formats.trees import KeyPath, to_tree
from czca.market.case import Case
from czca.market.periods import MTU_MINUTES, Period, local_text
from czca.market.products import Border
from czca.market.rules.rulebook import RuleBook
from czca.market.rules.rulebook_checks import is_run_of_days, rulebook_violations
from czca.market.timetable.timeframes import default_gate_closure
from czca.market.value_checks import MAX_PERIOD_DAYS, MAX_PRICE, text_violation, time_violation

SETTINGS = "case.toml"


@dataclass(frozen=True, slots=True)
class AuctionKeys:
    delivery_day: date
    last_delivery_day: date | None = None
    """Days are Central European. One auction of several days needs `economic_efficiency`; under
    another method they are a study, with an auction each day."""
    start: datetime | None = None
    """With `end`, a period shorter than those days, as in `2024-03-13T08:00:00+01:00`."""
    end: datetime | None = None
    gate_closure: datetime | None = None
    """Forecasts use only what was known by then. By default†, 09:00 on D-1 if market-based, 14:00 on D-8
    under economic efficiency, and otherwise 12:00 on D-1."""
    seed: int = 0
    """Of the lottery that orders equal bids."""
    warnings: tuple[str, ...] = ()
    """What reading reported before the case was written out again. It is passed on to the result."""


def read_settings(path: Path, problems: Problems, days: tuple[date, date] | None = None) -> Case | None:
    """A case that has no rows yet; None if the file has errors. With `days`, only its rule book is read."""
    return case_of(TomlFile(path, problems), problems, days, one_auction=True)


def case_of(
    file: Keys, problems: Problems, days: tuple[date, date] | None = None, *, one_auction: bool
) -> Case | None:
    rules = file.read(RuleBook, beside=[AuctionKeys])
    keys = AuctionKeys(*days) if days else file.read_part(AuctionKeys)
    if rules is None or keys is None:
        return None
    before = problems.count
    for key, names in (("name", [rules.name]), ("zones", rules.zones)):
        for reason in filter(None, map(text_violation, names)):
            file.complain((key,), reason)
    if rules.price_limit > MAX_PRICE:
        file.complain(("price_limit",), f"it can be at most {MAX_PRICE}.")
    period = _period(file, keys, rules.mtu_minutes)
    if problems.count > before:
        return None
    is_study = not one_auction and is_run_of_days(rules, period)
    for violation in rulebook_violations(rules, period.on(period.days[0]) if is_study else period):
        place_violation(file, rules, violation)
    if problems.count > before:
        return None
    gate_closure = keys.gate_closure or default_gate_closure(rules.method, keys.delivery_day)
    if gate_closure > period.start:
        file.complain(("gate_closure",), f"the gate must close before delivery, {local_text(period.start)}.")
    return Case(rules, period, gate_closure, keys.seed, warnings=keys.warnings)


def settings_text(case: Case) -> str:
    period = case.period
    first, last = period.days[0], period.days[-1]
    whole_days = Period.of_days(first, last, period.mtu_minutes)
    keys = AuctionKeys(
        delivery_day=first,
        last_delivery_day=last if last != first else None,
        start=period.start if period.start != whole_days.start else None,
        end=period.end if period.end != whole_days.end else None,
        gate_closure=case.gate_closure,
        seed=case.seed,
        warnings=case.warnings,
    )
    return toml_text(to_tree(case.rules, defaults=False) | to_tree(keys, defaults=False))


def place_violation(file: Keys, rules: RuleBook, violation: str) -> None:
    """A violation reads "setting: cause", or "setting, entry: cause" in a list such as `borders`."""
    place, _, reason = violation.partition(": ")
    setting, _, entry = place.partition(", ")
    path: KeyPath = ("last_delivery_day",) if setting == "period" else tuple(setting.split("."))
    borders = [str(Border(border.from_zone, border.to_zone)) for border in rules.borders]
    if setting == "borders" and (border := entry.partition(", ")[0]) in borders:
        path = (*path, borders.index(border))
    file.complain(path, f"{entry}: {reason}" if entry else reason)


def _period(file: Keys, keys: AuctionKeys, mtu_minutes: int) -> Period:
    first, last = keys.delivery_day, keys.last_delivery_day or keys.delivery_day
    days = Period.of_days(first, last, mtu_minutes)
    period = Period(keys.start or days.start, keys.end or days.end, mtu_minutes)
    if mtu_minutes not in MTU_MINUTES:
        file.complain(("mtu_minutes",), f"it must be 15, 30 or 60; it is {mtu_minutes}.")
    elif last < first:
        file.complain(("last_delivery_day",), f"{last} is before delivery_day, {first}.")
    elif (last - first).days >= MAX_PERIOD_DAYS:
        file.complain(("last_delivery_day",), f"a period has at most {MAX_PERIOD_DAYS} days.")
    elif reason := time_violation(period.start, mtu_minutes):
        file.complain(("start",), reason)
    elif reason := time_violation(period.end, mtu_minutes):
        file.complain(("end",), reason)
    elif period.end <= period.start:
        file.complain(("end",), f"it must be after the start, {local_text(period.start)}.")
    elif period.days[0] != first:
        file.complain(("start",), f"it must lie in the delivery day, {first}.")
    elif period.days[-1] != last:
        file.complain(("end",), f"it must lie in the last delivery day, {last}.")
    return period
