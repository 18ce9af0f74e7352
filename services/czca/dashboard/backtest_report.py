"""A backtest as one HTML file that begins with its finding."""

from collections.abc import Mapping, Sequence

from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import Card, Page, Table
from czca.dashboard.rendering import one_file
from czca.dashboard.study_report import finding_card, terms_card
from czca.market.forecast.backtest import DEFAULT_TECHNIQUE, Backtest, Score, best_technique
from czca.market.periods import Period

_TERMS = {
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
        finding_card([finding], warnings),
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
        terms_card(_TERMS),
    ]
    about = f"{words.delivery(period)}, in MTUs of {period.mtu_minutes} minutes"
    return one_file("Forecast techniques compared", about, {"": Page(cards)})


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
