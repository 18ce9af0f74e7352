"""Downloads that list only the constraints which bound, so that an MTU without congestion has no row."""

from decimal import Decimal

from czca.market.amounts import ZERO
from czca.market.case import Case
from czca.market.columns import columns_of, concatenated, replaced
from czca.market.forecast.clock import clock_time, clock_times_of, rows_of_days, runs, whole_day
from czca.market.inputs.rows import NetworkElement
from czca.market.periods import QUARTER, mtus_text
from czca.market.value_checks import MAX_MW

NO_CONSTRAINT = "no binding constraint"
_MINUTES = 15


def with_uncongested_mtus(case: Case) -> Case:
    """An earlier day is such a list if all its rows have a shadow price above 0†. Needed gaps are filled."""
    elements = columns_of(case, "network_elements")
    if not elements:
        return case
    period, added, days = case.period, list[NetworkElement](), []
    needed = {
        clock_time(period.start_of(mtu) + n * QUARTER, _MINUTES)
        for mtu in period.mtus_of(columns_of(case, "capacity"))
        for n in range(period.mtu_minutes // _MINUTES)
    }
    has_bound, no_load = elements.column("shadow_price").where(), dict.fromkeys(case.rules.zones, ZERO)
    for day, indexes in rows_of_days(elements):
        if day < period.days[0] and has_bound[indexes].all():
            quarters = whole_day(day, _MINUTES)
            listed = quarters.mtus_of(elements.take(indexes))
            times = enumerate(clock_times_of(day, _MINUTES))
            if gaps := [quarter for quarter, time in times if time in needed and quarter not in listed]:
                days.append(f"{day} ({mtus_text(len(gaps))})")
                added += (
                    NetworkElement(NO_CONSTRAINT, *times, Decimal(MAX_MW), no_load, ZERO)
                    for times in runs(quarters, gaps)
                )
    if not added:
        return case
    warning = (
        "network_elements: only binding constraints are listed, so quarter hours without a row count as "
        f"free of congestion on {', '.join(days[-3:])}{' and earlier days' * (len(days) > 3)}."
    )
    rows = concatenated(NetworkElement, [elements, added])
    return replaced(case, network_elements=rows, warnings=(*case.warnings, warning))
