import csv
from datetime import date, timedelta
from decimal import Decimal

import pytest

from czca.market.forecast.backtest import TECHNIQUES, Score, backtest, best_technique
from czca.market.forecast.make import make_forecast
from czca.market.inputs.rows import DayAheadPrice
from czca.market.periods import Period, at_local
from czca.market.products import Border
from czca.market.rules.rulebook import ForecastRules
from tests.support.forecasts import WEDNESDAY, before, de_at, spreads, values

DE_AT = Border("DE_LU", "AT")
SMARD_COLUMNS = {
    "DE_LU": 2,
    "BE": 4,
    "DK1": 5,
    "DK2": 6,
    "FR": 7,
    "NL": 8,
    "AT": 10,
    "PL": 11,
    "SE4": 12,
    "CZ": 14,
}


def test_errors_are_forecast_less_actual():
    history = spreads({before(1): 10, WEDNESDAY: [9, 17] * 12})
    score = backtest(history, [DE_AT], Period.of_days(WEDNESDAY, WEDNESDAY, 60)).scores()["reference_day"]
    assert (score.mtus, score.rmse, score.mae, score.bias) == (24, 5, 4, -3)


def test_every_technique_is_scored_on_the_values_that_an_auction_would_get():
    actual = [hour * 3 % 11 for hour in range(24)]
    history = spreads({before(n): [(n + hour) ** 2 % 37 for hour in range(24)] for n in range(1, 40)})
    history += spreads({WEDNESDAY: actual})
    own = ForecastRules(markup=Decimal(2))
    scores = backtest(history, [DE_AT], Period.of_days(WEDNESDAY, WEDNESDAY, 60), {DE_AT: own}).scores()
    for technique, options in (TECHNIQUES | {"rule_book": own}).items():
        forecast = values(make_forecast(de_at(history, rules={"forecast": options})))
        assert scores[technique] == Score.of([f - a for f, a in zip(forecast, actual, strict=True)])


def test_a_day_that_one_technique_cannot_forecast_is_left_out_for_all():
    sunday, monday, tuesday = before(3), before(2), before(1)
    report = backtest(
        spreads({sunday: 1, monday: 1, tuesday: 1}), [DE_AT], Period.of_days(monday, WEDNESDAY, 60)
    )
    assert report.days_left_out == {DE_AT: [monday, WEDNESDAY]}
    assert {score.mtus for score in report.scores().values()} == {24}
    assert best_technique(report.scores()) == "reference_day"


@pytest.mark.slow
def test_on_2024s_prices_the_best_technique_beats_the_reference_day_by_over_a_fifth(reference_data):
    with (reference_data / "samples/prices/smard_2024_hourly.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file, delimiter=";"))[1:]
    assert len(rows) == 366 * 24
    hours = [at_local(date(2024, 1, 1)) + timedelta(hours=n) for n in range(len(rows) + 1)]
    prices = [
        DayAheadPrice(zone, hours[n], hours[n + 1], Decimal(row[column].replace(".", "").replace(",", ".")))
        for n, row in enumerate(rows)
        for zone, column in SMARD_COLUMNS.items()
    ]
    pairs = [
        *(("DE_LU", zone) for zone in ("AT", "FR", "NL", "DK1", "CZ", "PL")),
        ("SE4", "DK2"),
        ("BE", "FR"),
    ]
    borders = [Border(*zones) for pair in pairs for zones in (pair, pair[::-1])]
    report = backtest(prices, borders, Period.of_days(date(2024, 2, 1), date(2024, 12, 31), 60))
    scores = report.scores()
    assert report.days_left_out == {}
    assert best_technique(scores) == "blend_carry_over"
    rmse = [float(scores[name].rmse) for name in ("reference_day", "blend", "blend_carry_over")]
    assert rmse == pytest.approx([21.39, 17.42, 16.46], abs=0.01)
    assert abs(scores["blend_carry_over"].bias) < 0.5
