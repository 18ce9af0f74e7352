from pathlib import Path

import pytest
from playwright.sync_api import expect

from czca.clearing.methods import clear
from czca.cli.main import main
from czca.dashboard.report import auction_report
from czca.formats.cases.cooperation_files import EXAMPLES
from tests.support.browser import serious_faults
from tests.support.cases import bid, border, case, demand
from tests.support.read_models import SCRIPT

ROOT = Path(__file__).resolve().parents[2]


def czca(*arguments):
    with pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    return ending.value.code


def opened(page, path):
    page.goto(path.as_uri())
    assert serious_faults(page) == []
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
    assert "no bids are left" in page
    assert "that got CZC" not in page


@pytest.mark.slow
def test_with_bids_it_shows_their_names_as_text_and_needs_no_network(folders, tmp_path, page):
    assert czca("report", *folders, "--bids", "--out", tmp_path / "report.html") == 0
    opened(page, tmp_path / "report.html")
    expect(page.get_by_role("cell", name=SCRIPT)).to_be_visible()
    expect(page.locator("rect title", has_text=SCRIPT)).to_be_attached()
    expect(page.locator(".legend").get_by_text("Value for balancing")).to_be_visible()


@pytest.mark.slow
def test_it_has_every_bid_of_a_large_tender_and_the_rejected_ones_first(tmp_path, page):
    tender = case([bid(f"b{n}", "DK2", 1, 1 + n // 100) for n in range(5200)], demand("DK2", 5100))
    (tmp_path / "report.html").write_text(auction_report(tender, clear(tender), with_bids=True))
    page.goto((tmp_path / "report.html").as_uri())
    whys = page.locator("td[data-label=Why]").all_text_contents()
    assert [why.startswith("Not taken") for why in whys] == [True] * 100 + [False] * 5100


def test_a_result_of_another_case_or_a_name_that_is_not_html_writes_nothing(folders, tmp_path):
    assert czca("report", ROOT / "tests/cases/01-exchange", folders[1], "--out", tmp_path / "r.html") == 1
    assert czca("report", *folders, "--out", tmp_path / "bids.csv") == 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_comparison_and_a_backtest_lead_with_their_finding_and_keep_their_warnings(tmp_path, page):
    assert czca("compare", EXAMPLES / "four-methods", "--limit", "10%", "--out", tmp_path / "c") == 0
    first = opened(page, tmp_path / "c/charts.html").locator(".card").first
    expect(first).to_contain_text("allocation at a limit of 10% does best: it saves 720.00 EUR")
    expect(page.locator(".bars li", has=page.locator(".green")).first).to_contain_text("720.00")
    expect(page.get_by_role("cell", name="Avoided shortfall", exact=True)).to_be_visible()
    rows = (
        f"{zone},2026-01-{day:02}T00:00+01:00,2026-01-{day + 1:02}T00:00+01:00,{price + day % step}\n"
        for zone, price, step in (("SE4", 40, 3), ("DK2", 45, 5))
        for day in range(1, 20)
        if day != 14
    )
    (tmp_path / "prices.csv").write_text("zone,start,end,price\n" + "".join(rows))
    arguments = "--border", "SE4:DK2", "--mtu-minutes", 60, "--out", tmp_path / "b"
    assert czca("backtest", tmp_path / "prices.csv", *arguments) == 0
    first = opened(page, tmp_path / "b/charts.html").locator(".card").first
    expect(first.locator(".lead")).to_contain_text("did best. Its RMSE is")
    expect(first.locator(".warning").first).to_contain_text("2026-01-14")
    expect(page.locator(".bars li").first.locator(".green")).to_be_visible()
