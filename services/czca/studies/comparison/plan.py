"""What a study varies, and the settings that follow from it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from itertools import product
from typing import TypeVar

from czca.market.amounts import ZERO, Fine
from czca.market.case import CaseError
from czca.market.forecast.backtest import OWN_TECHNIQUE, TECHNIQUES
from czca.market.rules.rulebook import Method
from czca.market.rules.rulebook_checks import EDITIONS
from czca.market.value_checks import MAX_PRICE, number_violation, quoted

T = TypeVar("T")
Amount = Decimal | float

DEFAULT_SHARES = (Decimal("0.05"), Decimal("0.1"), Decimal("0.2"))
NO_EXCHANGE = "no_exchange"
LEAST_EXTENSION = "1x"
_EXTENSION = re.compile(r"([0-9]{1,7}(?:\.[0-9]{1,2})?) ?(x?)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Setting:
    """Where one of the last four is None, the case holds as it is."""

    method: Method | None
    """None if every zone buys locally."""
    share: Fine
    forecast: str | None = None
    """A technique of `czca backtest`."""
    threshold: Fine | None = None
    """On every border, in EUR/MWh."""
    edition: int | None = None
    extension: str | None = None
    """Of the supply curves: a price such as `50`, or a factor on the dearest bid such as `1.5x`."""

    @property
    def variation(self) -> str:
        """All but its method and limit, in words."""
        parts = (
            self.forecast and f"forecast {self.forecast}",
            self.threshold is not None and f"threshold {self.threshold.normalize():f}",
            self.edition and f"edition {self.edition}",
            self.extension and f"supply at {self.extension}",
        )
        return ", ".join(part for part in parts if part)

    def __str__(self) -> str:
        name = f"{self.method} at {percent(self.share)}" if self.method else "no exchange"
        return ", ".join(filter(None, (name, self.variation)))


@dataclass(frozen=True, slots=True)
class Plan:
    shares: tuple[Decimal, ...]
    methods: tuple[Method, ...]
    forecasts: tuple[str | None, ...]
    thresholds: tuple[Decimal | None, ...]
    editions: tuple[int | None, ...]
    extensions: tuple[str | None, ...]
    with_technique: tuple[Method, ...] = ()
    """The methods that forecast from prices. To the others a technique makes no difference."""

    def baselines(self) -> list[Setting]:
        return [Setting(None, ZERO, None, None, *each) for each in product(self.editions, self.extensions)]

    def settings(self, share: Decimal) -> Iterator[Setting]:
        for method in self.methods:
            forecasts = self.forecasts if method in self.with_technique else (None,)
            for each in product(forecasts, self.thresholds, self.editions, self.extensions):
                yield Setting(method, share, *each)


def plan_of(
    shares: Iterable[Amount],
    methods: Iterable[str] = (),
    forecasts: Iterable[str] = (),
    thresholds: Iterable[Amount] = (),
    editions: Iterable[int] = (),
    extensions: Iterable[str | Amount] = (),
) -> Plan:
    """Raises CaseError."""
    if not (limits := _amounts("shares", shares, 1, "Write 0.1 for 10%.")):
        raise CaseError("shares: there is none. Give at least one, such as 0.1 for 10%.")
    ends = tuple(dict.fromkeys(map(_extension, _listed(extensions))))
    return Plan(
        limits,
        _chosen("methods", methods, Method) or tuple(Method),
        _chosen("forecasts", forecasts, (OWN_TECHNIQUE, *TECHNIQUES)) or (None,),
        _amounts("thresholds", thresholds, MAX_PRICE, "Give it in EUR/MWh.") or (None,),
        _chosen("editions", editions, EDITIONS) or (None,),
        # A bid that lost asked at least what the dearest winner did, so one guess makes a range with that.
        (tuple(dict.fromkeys((LEAST_EXTENSION, *ends))) if len(ends) == 1 else ends) or (None,),
    )


def percent(share: Decimal) -> str:
    return f"{(share * 100).normalize():f}%"


def _listed(given: Iterable[T]) -> list[T]:
    """One value may stand for a list of one."""
    return [given] if isinstance(given, str | int | float | Decimal) else list(given)  # type: ignore[list-item]


def _chosen(name: str, given: Iterable[object], known: Iterable[T]) -> tuple[T, ...]:
    wanted, options = _listed(given), list(known)
    for each in wanted:
        if each not in options:
            raise CaseError(f"{name}: {quoted(each)} is not one of {', '.join(map(str, options))}.")
    return tuple(each for each in options if each in wanted)


def _amounts(name: str, given: Iterable[Amount], most: int, advice: str) -> tuple[Decimal, ...]:
    amounts = set()
    for each in _listed(given):
        try:
            amount = Decimal(f"{each:.15g}" if isinstance(each, float) else str(each))
        except InvalidOperation:
            amount = Decimal("NaN")
        if number_violation(amount, 0, most, 6):
            raise CaseError(f"{name}: {each} is not from 0 to {most} in at most 6 decimals. {advice}")
        amounts.add(amount)
    return tuple(sorted(amounts))


def _extension(given: str | Amount) -> str:
    match = _EXTENSION.fullmatch(str(given).strip())
    if not match or (match[2] and Decimal(match[1]) < 1):
        raise CaseError(
            f"extend_supply: {quoted(given)} is neither a price such as 50, nor a factor of "
            "at least 1 on the "
            "dearest bid, such as 1.5x."
        )
    return f"{Decimal(match[1]).normalize():f}{match[2].lower()}"
