"""czc_values.csv: what CZC was worth to each market, as far as the case knows the delivery days' results."""

from dataclasses import dataclass

from czca.formats.tables.writer import table_text
from czca.market.amounts import Fine
from czca.market.case import Case
from czca.market.forecast.actuals import known_actual_values
from czca.market.inputs.rows import BorderRow
from czca.market.result import Result

CZC_VALUES = "czc_values.csv"


@dataclass(frozen=True, slots=True)
class CzcValue(BorderRow):
    """What CZC was worth to each market, in EUR per MW and hour. `clear` and `replay` write it."""

    balancing_value: Fine
    """What one more MW would have saved the balancing market, by the actual bids (Core 8(2))."""
    forecast_energy_value: Fine | None
    """Empty under the methods that couple the actual orders."""
    actual_energy_value: Fine | None
    """From the coupling, the delivery day's shadow prices or its price spread. Empty without any of them."""


def czc_values_table(case: Case, result: Result) -> dict[str, str]:
    rows = czc_values(case, result)
    return {CZC_VALUES: table_text(CzcValue, rows)} if rows else {}


def czc_values(case: Case, result: Result) -> list[CzcValue]:
    """A fallback has none."""
    actual = {(row.from_zone, row.to_zone, row.start): row.value for row in known_actual_values(case)}
    rows = []
    for row in result.borders:
        forecast, value = row.energy_value, actual.get((row.from_zone, row.to_zone, row.start))
        if case.rules.method.uses_actual_orders:
            forecast, value = None, value if forecast is None else forecast
        rows.append(
            CzcValue(row.from_zone, row.to_zone, row.start, row.end, row.balancing_value, forecast, value)
        )
    return rows
