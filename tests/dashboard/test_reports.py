from pathlib import Path

import pytest
from playwright.sync_api import expect

from czca.clearing.methods import clear
from czca.cli.main import main
from czca.dashboard.report import auction_report
from czca.formats.cases.cooperation_files import EXAMPLES
from tests.support.browser import wait_for_charts
from tests.support.cases import bid, border, case, demand
from tests.support.read_models import SCRIPT

ROOT = Path(__file__).resolve().parents[2]


def czca(*arguments):
    with pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    return ending.value.code


def opened(page, path):
    page.goto(path.as_uri())
    wait_for_charts(page)
    return page


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "case").mkdir()
    for path in (ROOT / "tests/cases/01-exchange").iterdir():
        (folder / "case" / path.name).write_text(path.read_text().replace("\nb2,", f"\n{SCRIPT},"))
    assert czca("clear", folder / "case", "--out", folder / "result") == 0
    return folder / "case", folder / "result"


def test_by_default_a_report_names_no_bid(folders, tmp_path):
    assert czca("report", *folders, "--out", tmp_path / "report.html") == 0
    own = (tmp_path / "report.html").read_text().partition("</main>")[0]
    assert "200 MW went to balancing" in own
    assert not any(word in own for word in ("alert(1)", "Value for balancing", "Taken"))
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_where_no_czc_was_taken_it_explains_an_mtu_with_demand():
    local = case(bid("local", "DK2", 100, 5), demand("DK2", 100), border("SE4", "DK2", 1000, 2, (10, 11)))
    page = auction_report(local, clear(local), with_bids=True).partition("</main>")[0]
    assert "Balancing had no use for it" in page
    assert "that got CZC" not in page


@pytest.mark.slow
def test_with_bids_it_shows_their_names_as_text_and_needs_no_network(folders, tmp_path, page):
    assert czca("report", *folders, "--bids", "--out", tmp_path / "report.html") == 0
    opened(page, tmp_path / "report.html")
    expect(page.get_by_role("cell", name=SCRIPT)).to_be_visible()
    expect(page.locator(".bartext").get_by_text(SCRIPT, exact=True).first).to_be_attached()
    expect(page.locator(".legendtext").get_by_text("Value for balancing")).to_be_visible()


def test_a_result_of_another_case_or_a_name_that_is_not_html_writes_nothing(folders, tmp_path):
    assert czca("report", ROOT / "tests/cases/01-exchange", folders[1], "--out", tmp_path / "r.html") == 1
    assert czca("report", *folders, "--out", tmp_path / "bids.csv") == 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_comparison_and_a_backtest_have_charts(tmp_path, page):
    assert czca("compare", EXAMPLES / "four-methods", "--limit", "10%", "--out", tmp_path / "c") == 0
    expect(opened(page, tmp_path / "c/charts.html").locator(".ytitle").first).to_have_text("Benefit (EUR)")
    rows = (
        f"{zone},2026-01-{day:02}T00:00+01:00,2026-01-{day + 1:02}T00:00+01:00,{price + day % step}\n"
        for zone, price, step in (("SE4", 40, 3), ("DK2", 45, 5))
        for day in range(1, 20)
    )
    (tmp_path / "prices.csv").write_text("zone,start,end,price\n" + "".join(rows))
    arguments = "--border", "SE4:DK2", "--mtu-minutes", 60, "--out", tmp_path / "b"
    assert czca("backtest", tmp_path / "prices.csv", *arguments) == 0
    expect(opened(page, tmp_path / "b/charts.html").locator(".ytitle")).to_have_text(["RMSE (EUR/MWh)"] * 2)
