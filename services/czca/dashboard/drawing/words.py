"""Times, amounts and names as people read them. Times are Central European, as the market's are."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal

from czca.market.amounts import to_cents
from czca.market.periods import CET, Period, local_day
from czca.market.products import Border, Direction, Product

Reserve = tuple[Product, Direction]


def moment(instant: datetime) -> str:
    local = instant.astimezone(CET)
    return f"{local:%a} {local.day} {local:%b %H:%M %Z}"


def clock(instant: datetime) -> str:
    """The hour that a 25-hour day has twice is told apart by its time zone."""
    local = instant.astimezone(CET)
    twice = local.replace(fold=1 - local.fold).utcoffset() != local.utcoffset()
    return f"{local:%H:%M %Z}" if twice else f"{local:%H:%M}"


def day_and_clock(instant: datetime) -> str:
    local = instant.astimezone(CET)
    return f"{local.day} {local:%b} {clock(instant)}"


def interval(start: datetime, end: datetime) -> str:
    until = day_and_clock(end) if end - start >= timedelta(hours=23) else clock(end)
    return f"{day_and_clock(start)} to {until}"


def mtu_labels(period: Period, mtus: range) -> list[str]:
    starts = [period.start_of(mtu) for mtu in mtus]
    label = clock if local_day(starts[0]) == local_day(starts[-1]) else day_and_clock
    return [label(start) for start in starts]


def sentence(text: str) -> str:
    """A message of the service, with its times as the dashboard writes them."""

    def readable(match: re.Match[str]) -> str:
        try:
            return moment(datetime.fromisoformat(match[0]))
        except (ValueError, OverflowError):
            return match[0]

    text = re.sub(r"\b\d{4}-\d\d-\d\dT\d\d:\d\d\+0[12]:00", readable, text)
    return re.sub("^shortfall", "Shortfall", text)


def between(least: int, most: int) -> str:
    return f"{least:,}" if least == most else f"{least:,} to {most:,}"


def listed(names: Iterable[str]) -> str:
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def delivery(period: Period) -> str:
    first, last = (f"{day.day} {day:%b %Y}" for day in (period.days[0], period.days[-1]))
    return first if first == last else f"{first} to {last}"


def amount(value: Decimal | float) -> str:
    """The one rounding of all that is not money. MW and MWh come out exact, so their sums add up."""
    return cents(value).rstrip("0").rstrip(".")


def cents(value: Decimal | float) -> str:
    return f"{to_cents(Decimal(str(value))) + 0:,.2f}".replace("-0.00", "0.00")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def arrow(border: Border) -> str:
    return f"{border.from_zone} → {border.to_zone}"


def reserve(product: Product, direction: Direction) -> str:
    return f"{product} {direction}"


def phrase(name: str) -> str:
    """From a word such as `market_based`."""
    text = name.replace("day_ahead", "day-ahead").replace("market_based", "market-based")
    text = (
        text.replace("co_optimised", "co-optimised")
        .replace("_", " ")
        .replace("bsp", "BSP")
        .replace("czc", "CZC")
    )
    return text[:1].upper() + text[1:]
