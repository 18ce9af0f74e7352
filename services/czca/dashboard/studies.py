"""A comparison and a backtest, each as one HTML file that begins with its finding."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal

from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import Card, Page, Table, Text
from czca.dashboard.rendering import one_file
from czca.formats.results.comparison_folder import NO_EXCHANGE, heading, remarks
from czca.market.forecast.backtest import DEFAULT_TECHNIQUE, Backtest, Score, best_technique
from czca.market.periods import Period
from czca.studies.comparison.limits import percent
from czca.studies.comparison.outcome import Comparison, Scenario

_STUDY_TERMS = {
    "CZC": "Cross-zonal capacity that balancing takes from the day-ahead market.",
    "Limit": "The share of a border's capacity that balancing may take.",
    "Cost": (
        "The accepted bids at their own prices, plus what the day-ahead market lost. Shortfall is not in it."
    ),
    "Benefit": "The cost with every zone buying for itself, less this cost.",
    "Avoided shortfall": "Demand that exchange covers and a zone alone cannot, at that demand's price.",
    "Forecast error": "What one clearing that knows the actual bids and the day-ahead market would save.",
}
_BACKTEST_TERMS = {
    "Error": "The forecast value of CZC for energy, less the actual one, in one MTU on one border direction.",
    "RMSE": "The root of the mean squared error. Large errors weigh most. Lower is better.",
    "MAE": "The mean size of the error.",
    "Bias": "The mean error. Above zero, the forecast favours energy; below zero, balancing.",
    "reference_day": "The value of the latest day of the same kind, as the methodologies prescribe.",
    "mean_7_days, mean_28_days": "The mean of that MTU over so many days.",
    "blend": "A mix of the reference day and the mean of 28 days.",
    "blend_carry_over": "That blend, corrected by the last hour before delivery.",
    "rule_book": "The case's own options.",
}


def comparison_report(comparison: Comparison) -> str:
    rows = comparison.scenarios
    best = max(rows, key=lambda row: (row.benefit + row.avoided_shortfall, -row.share), default=None)

    def card(title: str, unit: str, figure: Callable[[Scenario], Decimal | None]) -> Card:
        text = words.cents if unit == "EUR" else words.amount
        bars = [
            charts.Bar(_name(row), value, text(value), charts.GREEN if row is best else charts.GREY)
            for row in rows
            if (value := figure(row)) is not None
        ]
        return Card(title, [charts.Bars(title, unit, bars)], wide=False)

    cards = [
        _finding(list(_winner(best)), comparison.warnings),
        card("Benefit against buying locally", "EUR", lambda row: row.benefit),
        card("CZC for balancing", "MWh", lambda row: row.czc_mwh),
        card("What the day-ahead market lost", "EUR", lambda row: row.energy_cost),
    ]
    if any(row.forecast_error is not None for row in rows):
        cards.append(card("Forecast error", "EUR", lambda row: row.forecast_error))
    figures = [
        [_name(row), *map(words.cents, (row.cost, row.benefit, row.avoided_shortfall))]
        for row in (comparison.no_exchange, *rows)
    ]
    table = Table(
        ["Method and limit", "Cost (EUR)", "Benefit (EUR)", "Avoided shortfall (EUR)"], figures, (1, 2, 3)
    )
    cards += (
        Card("Figures", [table, *(Text(each, "note") for each in remarks(comparison))]),
        _terms(_STUDY_TERMS),
    )
    return one_file("Methods and limits compared", heading(comparison), {"": Page(cards)})


def backtest_report(backtest: Backtest, period: Period, warnings: Sequence[str]) -> str:
    scores = backtest.scores()
    best, default = best_technique(scores), scores[DEFAULT_TECHNIQUE]
    finding = (
        f"No technique did better than {DEFAULT_TECHNIQUE}, whose RMSE is "
        f"{words.cents(default.rmse)} EUR/MWh."
    )
    if scores[best].rmse < default.rmse:
        finding = (
            f"{best} did best. Its RMSE is {words.cents(scores[best].rmse)} EUR/MWh, "
            f"{1 - scores[best].rmse / default.rmse:.1%} below the {words.cents(default.rmse)} of "
            f"{DEFAULT_TECHNIQUE}."
        )
    bars = [
        charts.Bar(name, each.rmse, words.cents(each.rmse), charts.GREEN if name == best else charts.GREY)
        for name, each in sorted(scores.items(), key=lambda each: each[1].rmse)
    ]
    rows = [[name, *map(words.cents, (each.rmse, each.mae, each.bias))] for name, each in scores.items()]
    cards = [
        _finding([finding], warnings),
        Card(
            "Error of each technique",
            [charts.Bars("Each technique's RMSE", "RMSE (EUR/MWh)", bars)],
            wide=False,
        ),
        Card(
            "Forecast less actual (EUR/MWh)",
            [Table(["Technique", "RMSE", "MAE", "Bias"], rows, (1, 2, 3))],
            wide=False,
        ),
        _by(
            "Border",
            {words.arrow(border): backtest.scores(border=border) for border in backtest.borders},
            [*scores],
        ),
        _by("Month", {month: backtest.scores(month=month) for month in backtest.months}, [*scores]),
        _terms(_BACKTEST_TERMS),
    ]
    about = f"{words.delivery(period)}, in MTUs of {period.mtu_minutes} minutes"
    return one_file("Forecast techniques compared", about, {"": Page(cards)})


def _name(row: Scenario) -> str:
    return f"{words.phrase(row.method)}, {percent(row.share)}" if row.method else words.phrase(NO_EXCHANGE)


def _winner(best: Scenario | None) -> Iterator[str]:
    if best is None or best.benefit + best.avoided_shortfall <= 0:
        yield "No method does better than every zone buying for itself."
        return
    assert best.method is not None
    name = f"{words.phrase(best.method)} allocation at a limit of {percent(best.share)} does best"
    if best.avoided_shortfall:
        yield (
            f"{name}: it avoids shortfall worth {words.cents(best.avoided_shortfall)} EUR. Alone, the zones "
            f"buy less than they need, so its benefit of {words.cents(best.benefit)} EUR "
            "compares unequal volumes."
        )
    else:
        yield f"{name}: it saves {words.cents(best.benefit)} EUR against buying locally."


def _finding(sentences: Sequence[str], warnings: Sequence[str]) -> Card:
    return Card(
        "Finding",
        [*(Text(each, "lead") for each in sentences), *(Text(each, "warning") for each in warnings)],
    )


def _by(name: str, groups: Mapping[str, Mapping[str, Score]], techniques: Sequence[str]) -> Card:
    rows = [
        [
            group,
            best_technique(scores),
            *(words.cents(scores[each].rmse) if each in scores else "" for each in techniques),
        ]
        for group, scores in groups.items()
    ]
    return Card(
        f"RMSE by {name.lower()} (EUR/MWh)",
        [Table([name, "Best", *techniques], rows, range(2, 2 + len(techniques)))],
    )


def _terms(terms: Mapping[str, str]) -> Card:
    return Card("Terms", [Table(["Term", "Meaning"], list(terms.items()))])
