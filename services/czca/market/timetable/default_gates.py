"""When each method's gate closes, if a case does not say."""

from datetime import date, datetime, time, timedelta

from czca.market.periods import at_local
from czca.market.rules.rulebook import Method

_DEFAULT_GATES = {
    Method.MARKET_BASED: (1, time(9)),
    Method.INVERTED: (1, time(12)),
    Method.CO_OPTIMISED: (1, time(12)),
    Method.ECONOMIC_EFFICIENCY: (8, time(14)),
}
"""Days before the first delivery day, and the local time."""


def default_gate_closure(method: Method, first_day: date) -> datetime:
    days_before, clock = _DEFAULT_GATES[method]
    return at_local(first_day - timedelta(days=days_before), clock)
