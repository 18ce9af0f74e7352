"""The charts of a comparison and of a backtest, each as one HTML file."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal

from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import Card, Page, Table, Text
from czca.dashboard.rendering import one_file
from czca.formats.results.comparison_folder import NO_EXCHANGE, heading, remarks
from czca.market.forecast.backtest import Backtest, Score
from czca.market.periods import Period
from czca.studies.comparison.limits import percent
from czca.studies.comparison.outcome import Comparison, Scenario

_PATTERNS = ("", "/", ".", "\\", "x", "-")


def comparison_report(comparison: Comparison) -> str:
    def card(title: str, unit: str, figure: Callable[[Scenario], Decimal | None]) -> Card:
        by_method: dict[str, dict[str, Decimal | None]] = defaultdict(dict)
        for row in comparison.scenarios:
            by_method[_method(row)][percent(row.share)] = figure(row)
        return _grouped(title, by_method, "Limit (% of capacity)", unit)

    cards = [
        card("Benefit against buying locally", "Benefit (EUR)", lambda row: row.benefit),
        card("CZC for balancing", "CZC (MWh)", lambda row: row.czc_mwh),
        card("What the day-ahead market lost", "Loss (EUR)", lambda row: row.energy_cost),
    ]
    if any(row.forecast_error is not None for row in comparison.scenarios):
        cards.append(card("What a perfect forecast would save", "Saving (EUR)", lambda r: r.forecast_error))
    rows = [
        [_method(row), percent(row.share), *map(words.whole, (row.cost, row.benefit, row.avoided_shortfall))]
        for row in (comparison.no_exchange, *comparison.scenarios)
    ]
    headings = ["Method", "Limit", "Cost (EUR)", "Benefit (EUR)", "Avoided shortfall (EUR)"]
    notes = [Text(remark, "note") for remark in remarks(comparison)]
    cards.append(Card("Figures", [Table(headings, rows, (1, 2, 3, 4)), *notes]))
    return one_file("Methods and limits compared", heading(comparison), {"": Page(cards)})


def _method(row: Scenario) -> str:
    return words.phrase(row.method or NO_EXCHANGE)


def backtest_report(backtest: Backtest, period: Period) -> str:
    def card(title: str, x_title: str, groups: Mapping[str, Mapping[str, Score]]) -> Card:
        by_technique: dict[str, dict[str, Decimal | None]] = defaultdict(dict)
        for name, scores in groups.items():
            for technique, score in scores.items():
                by_technique[technique][name] = score.rmse
        return replace(_grouped(title, by_technique, x_title, "RMSE (EUR/MWh)"), wide=True)

    rows = [
        [technique, *map(words.cents, (score.rmse, score.mae, score.bias))]
        for technique, score in backtest.scores().items()
    ]
    cards = [
        Card(
            "Forecast less actual spread (EUR/MWh)",
            [Table(["Technique", "RMSE", "MAE", "Bias"], rows, (1, 2, 3))],
        ),
        card(
            "Error by border", "Border", {words.arrow(b): backtest.scores(border=b) for b in backtest.borders}
        ),
        card("Error by month", "Month", {month: backtest.scores(month=month) for month in backtest.months}),
    ]
    about = f"{words.delivery(period)}, in MTUs of {period.mtu_minutes} minutes"
    return one_file("Forecast techniques compared", about, {"": Page(cards)})


def _grouped(title: str, series: Mapping[str, Mapping[str, Decimal | None]], x_title: str, unit: str) -> Card:
    traces = []
    for number, (name, values) in enumerate(series.items()):
        traces.append(charts.bars(name, list(values), list(values.values()), charts.series(number)[0]))
        traces[-1]["marker"]["pattern"] = {"shape": _PATTERNS[number % len(_PATTERNS)], "solidity": 0.12}
    x, y = charts.names(x_title), charts.amounts(unit)
    return Card(title, [charts.chart(title, traces, x, y, height=340, showlegend=True)], wide=False)
