"""All that one auction comes to when nothing happens in delivery, and it is alone in its month's account."""

from datetime import datetime

from czca.market.case import Case
from czca.market.firmness.booking import book_result
from czca.market.forecast.history import actual_spreads
from czca.market.inputs.rows import DayAheadPrice
from czca.market.result import Result
from czca.market.rules.parties import IncomeRule
from czca.market.settlement.account import incomes_of, losses_of, settle_month
from czca.market.settlement.lines import Line
from czca.market.settlement.procurement import income_rule, result_lines
from czca.market.timetable.timeframes import day_ahead_results


def result_time(case: Case) -> datetime:
    if case.rules.method.uses_actual_orders:
        return max(case.gate_closure, day_ahead_results(case.period.days[0]))
    return case.gate_closure


def settled(case: Case, result: Result) -> list[Line]:
    rules, period = case.rules, case.period
    lines = list(result_lines(rules, period, result, case.bids, case.demand))
    if income_rule(rules) is IncomeRule.MONTHLY_ACCOUNT:
        entries = book_result(
            {}, "", period, result, case.capacity, {}, rules.parties, result_time(case)
        ).entries
        zones = result.day_ahead.zones if result.day_ahead and rules.method.uses_actual_orders else ()
        given = {(row.zone, mtu) for row in case.day_ahead_prices for mtu in period.span(row)}
        coupled = (
            DayAheadPrice(r.zone, r.start, r.end, r.price)
            for r in zones
            if (r.zone, period.span(r)[0]) not in given
        )
        spreads = actual_spreads(
            (*case.day_ahead_prices, *coupled), {each.border for each in entries}, period
        )
        balances = (*incomes_of(result.allocations), *losses_of(period, entries, spreads))
        for month in sorted({each.month for each in balances}):
            lines += settle_month(month, balances, rules.parties).lines
    return lines
