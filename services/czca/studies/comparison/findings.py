"""What a comparison says, in a few sentences and figures."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from czca.market.amounts import to_cents
from czca.studies.comparison.outcome import Comparison, Scenario
from czca.studies.comparison.plan import percent

CONFIDENCE = 0.95
_MOST_SHORTFALL = Decimal("0.1")
_FEWEST_DAYS = 4


def is_meaningful(scenario: Scenario) -> bool:
    """Where exchange changes the shortfall, the benefit compares the costs of unequal volumes."""
    return abs(scenario.avoided_shortfall) <= _MOST_SHORTFALL * abs(scenario.benefit)


def best(comparison: Comparison) -> list[Scenario]:
    """Under each extension, the setting that gains most under its worst. It must have the most days."""
    most, alike = max(len(each.days) for each in comparison.scenarios), defaultdict(list)
    for each in comparison.scenarios:
        if len(each.days) == most:
            alike[replace(each.setting, extension=None)].append(each)
    ranges = (sorted(own, key=lambda each: each.benefit + each.avoided_shortfall) for own in alike.values())
    return max(ranges, key=lambda own: (own[0].benefit + own[0].avoided_shortfall, -own[0].share))


@dataclass(frozen=True, slots=True)
class Spread:
    """Of the benefit over the days."""

    mean: Decimal
    least: Decimal
    most: Decimal
    losing_days: int
    interval: tuple[Decimal, Decimal] | None
    """Of the mean, for days like these. None with fewer than three."""


def spread(scenario: Scenario) -> Spread:
    """Student's interval. Days that follow each other are alike, and so count as fewer."""
    from scipy.special import stdtrit

    benefits, interval = [day.benefit for day in scenario.days], None
    mean, count = scenario.benefit / len(benefits), len(benefits)
    if count > 2:
        apart = np.array([float(each - mean) for each in benefits])
        correlation = np.clip(apart[1:] @ apart[:-1] / (apart @ apart or 1), 0, 1)
        worth = max(min(count, _FEWEST_DAYS), count * (1 - correlation) / (1 + correlation))
        margin = Decimal(stdtrit(worth - 1, (1 + CONFIDENCE) / 2) * apart.std(ddof=1) / np.sqrt(worth))
        interval = to_cents(mean - margin), to_cents(mean + margin)
    return Spread(to_cents(mean), min(benefits), max(benefits), sum(each < 0 for each in benefits), interval)


def finding(comparison: Comparison) -> list[str]:
    own = best(comparison)
    sentences = list(_gain(own))
    if (days := len(own[0].days)) < (count := len(comparison.period.days)):
        sentences.append(f"This is of {days:,} of the {count:,} days. The others could not be cleared.")
    if gaps := comparison.gaps:
        more = f" The notes have {len(gaps) - 2:,} more." if len(gaps) > 2 else ""
        sentences.append(
            f"Check the inputs, since what is missing counts as none: {' '.join(gaps[:2])}{more}"
        )
    return sentences


def _gain(own: Sequence[Scenario]) -> Iterator[str]:
    first = own[0]
    if all(each.benefit + each.avoided_shortfall <= 0 for each in own):
        yield "No method does better than every zone buying for itself."
        return
    method, more = (
        str(first.method).replace("_", "-").capitalize(),
        replace(first.setting, extension=None).variation,
    )
    name = f"{method} allocation at a limit of {percent(first.share)}{f' ({more})' if more else ''}"
    if not all(map(is_meaningful, own)):
        yield (
            "The benefit cannot be told from these bids: without exchange the zones run "
            "short, and so buy less. "
            f"{name} avoids most, with shortfall worth "
            f"{_range([each.avoided_shortfall for each in own])} EUR "
            "at the demand's price."
        )
        if first.extension is None:
            yield (
                "If the bids are only a tender's winners, extend the supply curves, as with "
                "--extend-supply 1.5x."
            )
        return
    by_supply = (
        ", depending on the price of further supply" if len({each.benefit for each in own}) > 1 else ""
    )
    yield (
        f"{name} does best: it saves {_range([each.benefit for each in own])} EUR against buying "
        f"locally{by_supply}."
    )
    gains = (
        (rows[0].zone, [row.benefit for row in rows])
        for rows in zip(*(each.zones for each in own), strict=True)
    )
    by_zone = "; ".join(f"{zone} {_range(amounts, '+')}" for zone, amounts in gains)
    yield f"By zone, in EUR: {by_zone}."


def _range(amounts: Sequence[Decimal], sign: str = "") -> str:
    return " to ".join(dict.fromkeys(f"{amount:{sign},.2f}" for amount in (min(amounts), max(amounts))))
