"""What CZC turned out to be worth to energy, as far as a case knows its delivery days' results."""

from czca.market.case import Case
from czca.market.forecast.history import actual_spreads, actual_values
from czca.market.forecast.network import has_earlier_results
from czca.market.inputs.rows import EnergyValue
from czca.market.products import Border


def known_actual_values(case: Case) -> tuple[EnergyValue, ...]:
    borders = {Border(row.from_zone, row.to_zone) for row in case.capacity}
    spreads = actual_spreads(case.day_ahead_prices, borders, case.period)
    # Without earlier results, the delivery day's shadow prices are a statement of the reference period.
    elements = case.network_elements if has_earlier_results(case) else ()
    return actual_values(spreads, elements, borders, case.period)
