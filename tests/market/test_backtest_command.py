import csv
from decimal import Decimal

import pytest

from czca.formats.cases.folder import write_case
from czca.formats.tables.writer import table_text
from czca.market.inputs.rows import DayAheadPrice, NetworkElement
from czca.market.rules.rulebook import EnergyForecast, ForecastRules
from tests.support.cases import interval
from tests.support.forecasts import WEDNESDAY, before, day_prices, de_at, spreads

HISTORY = spreads({before(2): 0, before(1): 10, WEDNESDAY: [9, 17] * 12})


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def prices(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text(table_text(DayAheadPrice, HISTORY + day_prices("CZ", WEDNESDAY, 1)))
    return path


def test_a_price_table_gives_a_report_and_files_that_a_second_run_replaces(czca, prices, tmp_path):
    out = tmp_path / "report"
    assert czca("backtest", prices, "--border", "DE_LU:AT", "--out", out)[0] == 0
    status, printed, _ = czca(
        "backtest", prices, "--border", "de-lu:AT", "--first-day", WEDNESDAY, "--out", out
    )
    assert status == 0
    assert ["DE_LU", "to", "AT", "5.00", "4.00", "-3.00"] in [
        line.split()[:6] for line in printed.splitlines()
    ]
    row = next(row for row in rows(out / "by_border_and_month.csv") if row["from_zone"] == "DE_LU")
    assert list(row.values())[2:8] == ["2024-03", "reference_day", "24", "5", "4", "-3"]


def test_a_case_brings_its_borders_and_its_own_options(czca, tmp_path):
    write_case(de_at(HISTORY, rules={"forecast": ForecastRules(markup=Decimal(3))}), tmp_path / "case")
    _, printed, _ = czca("backtest", tmp_path / "case", "--first-day", WEDNESDAY, "--out", tmp_path / "out")
    assert "rule_book did best: its RMSE is 20.0% below" in printed
    assert {row["from_zone"] for row in rows(tmp_path / "out/by_border.csv")} == {"DE_LU"}


def test_a_forecast_from_order_books_is_not_passed_off_as_tested(czca, tmp_path):
    options = ForecastRules(energy=EnergyForecast.ORDER_BOOKS)
    write_case(de_at(HISTORY, rules={"forecast": options}), tmp_path / "case")
    _, printed, warned = czca("backtest", tmp_path / "case")
    assert ("rule_book" in printed, "forecasts from order books" in warned) == (False, True)


def test_a_border_that_cannot_be_tested_is_named(czca, prices):
    status, _, warned = czca("backtest", prices, "--border", "DE_LU:AT", "--border", "AT:CZ")
    assert status == 0
    assert "AT to CZ: left out" in warned


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ([], "name the borders"),
        (["--border", "DE_LU:de-lu"], "Name two zones"),
        (["--border", "DE_LU:FR"], "no prices for FR"),
        (["--border", "AT:CZ"], "no day can be tested"),
        (["--border", "DE_LU:AT", "--first-day", "2025-01-01"], "no day to test"),
        (["--border", "DE_LU:AT", "--first-day", "2024-03-13", "--last-day", "2024-03-12"], "Swap them"),
        (["--border", "DE_LU:AT", "--mtu-minutes", "45"], "15, 30 or 60"),
    ],
)
def test_what_cannot_be_tested_is_bad_input(czca, prices, arguments, why):
    status, _, complaint = czca("backtest", prices, *arguments)
    assert status == 2
    assert why in complaint


@pytest.mark.parametrize("border", ["DE_LU-AT", "AT:", "AT:AT"])
def test_a_senseless_border_is_refused_before_the_prices_are_read(czca, tmp_path, border):
    assert "with a colon" in czca("backtest", tmp_path / "absent.csv", "--border", border)[2]


def test_a_folder_of_other_files_is_never_written_to(czca, prices):
    assert czca("backtest", prices, "--border", "DE_LU:AT", "--out", prices.parent)[0] == 2
    assert list(prices.parent.iterdir()) == [prices]


def test_a_flow_based_case_is_judged_by_its_shadow_prices(czca, tmp_path):
    ptdf = {"DE_LU": Decimal("0.5"), "AT": Decimal(0)}
    grid = [
        NetworkElement("line", *interval((0, 24), day), Decimal(100), ptdf, Decimal(shadow_price))
        for day, shadow_price in ((before(1), 10), (WEDNESDAY, 24))
    ]
    write_case(de_at(HISTORY, network_elements=grid), tmp_path / "case")
    _, printed, _ = czca("backtest", tmp_path / "case")
    assert "Forecast less actual value by shadow prices" in printed
    assert ["DE_LU", "to", "AT", "7.00", "7.00", "-7.00"] in [
        line.split()[:6] for line in printed.splitlines()
    ]
