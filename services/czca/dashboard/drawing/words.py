"""Times, amounts and names as people read them. Times are Central European, as the market's are."""

from datetime import datetime, timedelta
from decimal import Decimal

from czca.market.periods import CET, Period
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


def delivery(period: Period) -> str:
    first, last = (f"{day.day} {day:%b %Y}" for day in (period.days[0], period.days[-1]))
    return first if first == last else f"{first} to {last}"


def whole(amount: Decimal | float) -> str:
    return f"{round(amount):,}"


def cents(amount: Decimal) -> str:
    return f"{amount:,.2f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def arrow(border: Border) -> str:
    return f"{border.from_zone} → {border.to_zone}"


def reserve(product: Product, direction: Direction) -> str:
    return f"{product} {direction}"


def phrase(name: str) -> str:
    """From a word such as `market_based`."""
    text = name.replace("day_ahead", "day-ahead").replace("market_based", "market-based")
    text = text.replace("co_optimised", "co-optimised").replace("_", " ").replace("bsp", "BSP")
    return text[:1].upper() + text[1:]
