"""The screens in Chromium, on Apache Kafka. The tests share one market, and each has a region of its own."""

import re
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from czca.dashboard.web.pages import VIEWS
from czca.market.inputs.rows import DayAheadPrice, NetworkElement
from czca.market.periods import Period
from czca.market.rules.parties import IncomeRule, Parties
from czca.market.rules.rulebook import BorderRules
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages.auctions import Alert
from czca.messages.gates import Cancellation, Postponement
from czca.messages.submissions import SdacResults
from tests.support.browser import serious_faults
from tests.support.cases import bid, border, case, demand, interval, long_blocks, worked
from tests.support.delivery import auction, exchange, report, time
from tests.support.live_dashboard import card, cells, live_market, row, stat
from tests.support.read_models import SCRIPT, SECRET_BSP, TOKEN, hostile_case
from tests.support.repairs import EVE, with_demand
from tests.support.workers import own_settings

pytestmark = pytest.mark.slow
THREE = "DK2", "SE3", "SE4"


@pytest.fixture(scope="module")
def market(kafka, tmp_path_factory):
    with live_market(
        own_settings(kafka, partitions=1), tmp_path_factory.mktemp("screens"), "--history", "2"
    ) as own:
        yield own


@pytest.fixture
def region(request):
    return request.node.name.removeprefix("test_")[:24].replace("_", "-")


@pytest.fixture
def show(market, page, region):
    """A view of the region's auction `a`, to the token's holder."""
    page.set_extra_http_headers({"Authorization": f"Bearer {TOKEN}"})
    return lambda view, **query: market.show(page, view, **{"auction": f"{region}/a"} | query)


def timed(opening, closes):
    return replace(opening, times=AuctionTimes(closes - timedelta(hours=2), closes))


def test_an_open_auction_says_what_it_lacks_before_its_gate(market, region, show, page):
    opening, _prices, *inputs, _closing = auction(case(bid("b", "DK2", 75, 5), demand("DK2", 200)))
    market.send(region, opening, *inputs)
    own = row(card(show("").page, "Timeline"), region)
    for text in (
        "Not ready",
        "No capacity has come",
        "No day-ahead prices",
        "10:00 to 11:00, 75 MW against 200",
    ):
        expect(own).to_contain_text(text)
    expect(page.locator("#status .good")).to_have_count(0)


def test_offers_stand_against_demand_in_each_mtu_and_never_as_a_mean(market, region, show):
    rows = bid("b", "DK2", 400, 5, hours=(8, 17)), demand("DK2", 200, hours=(8, 20))
    opening, *inputs, _ = auction(case(*rows))
    market.send(region, opening, *(each for each in inputs if hasattr(each, "bsp")))
    cover = card(show("auction").page, "Bids against demand")
    expect(cells(row(cover, "08:00 to 17:00"))).to_have_text(
        [re.compile("DK2"), re.compile("."), "400", "0", ""]
    )
    market.send(region, *(each for each in inputs if not hasattr(each, "bsp")))
    expect(cells(row(cover, "17:00 to 20:00"))).to_have_text(
        [re.compile("DK2"), re.compile("."), "0", "200", "200"]
    )


def test_an_auction_is_followed_from_its_gate_to_the_release_and_text_stays_text(market, region, show, page):
    *before, closing = auction(hostile_case())
    market.send(region, EVE, *before)
    main = show("auction")
    expect(stat(main, "Bids received")).to_have_text("3")
    market.send(region, closing)
    expect(stat(main, "CZC for balancing")).to_have_text("200 MWh")
    expect(card(page, "Benefit against").locator(".bars b")).to_have_text(["3,000.00", "-400.00", "2,600.00"])
    expect(cells(row(card(page, "By border"), "10:00 to 11:00")).last).to_have_text("3,000.00")
    strip = page.locator(".heat svg[data-link]")
    strip.click(position={"x": strip.bounding_box()["width"] * 10.5 / 24, "y": 5})
    expect(page.locator(".lead")).to_contain_text("The limit of 200 MW stopped it")
    assert page.url.endswith("mtu=10")
    expect(page.get_by_role("cell", name=SCRIPT)).to_be_visible()
    page.get_by_label("Find a bid").fill(SCRIPT)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name=f"Bids that match “{SCRIPT}”")).to_be_visible()
    market.send(region, time(9), report("use", 120))
    expect(stat(show("firmness"), "Released")).to_have_text("80 MWh")
    expect(show("money").get_by_role("cell", name=SECRET_BSP)).to_be_visible()


def test_tables_download_as_csv_and_xlsx(market, region, show, page):
    market.send(region, *auction(hostile_case()))
    zones = card(show("auction").page, "By zone")
    files = []
    for kind in ("CSV", "XLSX"):
        with page.expect_download() as download:
            zones.get_by_role("link", name=kind).click()
        files.append(download.value.path())
    assert (
        "DK2,aFRR,up,2026-06-10T10:00+02:00,2026-06-10T11:00+02:00,20.00,300,100,200,0"
        in files[0].read_text()
    )
    with files[1].open("rb") as workbook:
        assert len(CalamineWorkbook.from_filelike(workbook).get_sheet_by_index(0).to_python()) == len(
            files[0].read_text().splitlines()
        )


def test_a_flow_based_auction_shows_its_binding_elements(market, region, show):
    market.send(region, *auction(worked("13")))
    elements = card(show("auction").page, "Binding network elements")
    expect(cells(elements)).to_have_text(["line-1", "10 Jun 10:00 to 11:00", "450", "380", "70", "70.00"])


def test_all_alerts_are_listed_with_filters_and_pages(market, region, show, page):
    borders = tuple(BorderRules(a, b) for a, b in (THREE[:2], THREE[1:], THREE[1::-1], THREE[:0:-1]))
    market.send(
        region,
        *auction(case(bid("b", "DK2", 9, 5), demand("DK2", 9), zones=THREE, rules={"borders": borders})),
    )
    market.send(
        region, *(Alert(message_id=str(n), region="", kind="review_due", text=f"no. {n}") for n in range(30))
    )
    main = show("alerts", region=region)
    expect(row(main, "has no capacity in")).to_have_count(4)
    page.get_by_label("Kind").select_option("review_due")
    expect(main).to_contain_text("1 to 25 of 30")
    page.get_by_role("link", name="Next").click()
    expect(row(main, "Return the CZC that is no longer needed")).to_have_count(5)


def test_a_shortfall_and_a_fallback_say_where_and_when_and_are_never_green(market, region, show):
    market.send(region, EVE, *auction(with_demand(exchange(), "DK2", 580)))
    unfit = replace(worked("13").network_elements[0], ram_mw=Decimal(-5000))
    market.send(region, *auction(replace(worked("13"), network_elements=[unfit]), "b"))
    expect(show("alerts", region=region)).to_contain_text("80 MW of aFRR up in DK2, 10 Jun 10:00 to 11:00")
    expect(show("auctions", region=region).locator(".badge.bad")).to_have_text(
        ["Firm, demand uncovered", "Firm, fallback"]
    )


def test_the_reason_and_the_old_time_of_a_moved_gate_are_on_now(market, region, show):
    closes = time(9, days=-1).now
    market.send(region, time(8.99, days=-1), *(timed(auction(exchange(), name)[0], closes) for name in "ab"))
    market.send(
        region,
        Postponement(
            message_id="p",
            region="",
            auction_id="a",
            closes=closes + timedelta(minutes=1),
            reason="A gateway is down.",
        ),
        Cancellation(message_id="c", region="", auction_id="b", reason="The grid model is wrong."),
    )
    expect(show("auctions", region=region).locator(".badge")).to_have_text(["Postponed", "Cancelled"])
    shown = "".join(card(show("", page=number).page, "Timeline").inner_text() for number in (1, 2, 3))
    assert "Postponed from Tue 9 Jun 09:00 CEST. A gateway is down." in shown
    assert "Its gate was to close on Tue 9 Jun 09:00 CEST. The grid model is wrong." in shown


def test_an_unknown_auction_is_not_found_and_an_older_one_is_loaded(market, region, show, page):
    later = [
        replace(auction(exchange(), name)[0], period=Period.of_days(date(2026, 6, 11), date(2026, 6, 11), 60))
        for name in "bc"
    ]
    market.send(region, EVE, *auction(exchange()), *later, time(days=3))
    expect(row(show("auctions", region=region), "Not loaded")).to_have_count(1)
    for view in (each for each in VIEWS if each.is_of_one_auction):
        assert page.goto(f"{market.url}{view.path}?auction={region}/none").status == 404
        expect(page.locator("main h2")).to_have_text(["Not found"])
    expect(cells(row(card(show("money").page, "Payments of a"), "SE4-bsp")).last).to_have_text("2,000.00")


LINE = NetworkElement("line", *interval((0, 24)), Decimal(10), {"SE4": Decimal("0.5"), "DK2": Decimal(0)})
LOCAL = bid("local", "DK2", 100, 20)
STOPPED = {
    "two limits": (
        case(
            LOCAL,
            bid("f", "SE4", 99, 5),
            demand("DK2", 50, 30),
            border("SE4", "DK2", 900),
            network_elements=[LINE],
        ),
        "The local minimum of DK2 stopped it. No margin is left on line.",
    ),
    "no bids": (
        case(LOCAL, bid("f", "SE4", 20, 5), demand("DK2", 50), border("SE4", "DK2", 900)),
        "no bids are left",
    ),
    "no allocation": (
        case(
            LOCAL, bid("f", "SE4", 20, 5), demand("DK2", 50), border("SE4", "DK2", 900, max_allocation_mw=0)
        ),
        "a max_allocation_mw of 0",
    ),
}


def test_why_gives_the_true_causes(market, region, show):
    for name, (stopped, cause) in STOPPED.items():
        market.send(f"{region} {name}", *auction(stopped))
        expect(show("why", auction=f"{region} {name}/a", mtu=10).locator(".lead")).to_contain_text(cause)


def test_money_has_every_party_the_account_and_the_statements(market, region, show, page):
    offers = [bid(f"b{n}", THREE[n % 3], 10, 5 + n % 3, bsp=f"BSP {n:02}") for n in range(24)]
    needs = [demand(zone, mw) for zone, mw in zip(THREE, (60, 80, 100), strict=True)]
    links = *border("DK2", "SE3", 1000, 1), *border("SE3", "SE4", 1000, 3)
    rules = {"parties": Parties(congestion_income=IncomeRule.MONTHLY_ACCOUNT), "price_limit": Decimal(90)}
    prices = tuple(
        DayAheadPrice(z, *interval((0, 24)), Decimal(p))
        for z, p in zip(THREE, (30, "31.55", 70), strict=True)
    )
    market.send(region, EVE, *auction(case(offers, needs, *links, zones=THREE, rules=rules)))
    market.send(region, SdacResults(message_id="p", region="", prices=prices), time(days=1), time(days=45))
    payments = card(show("money", border="DK2:SE3").page, "Payments of a")
    expect(row(payments, re.compile(r"^\s*(BSP \d|TSO of)"))).to_have_count(27)
    expect(stat(card(page, "Value for energy"), "RMSE")).to_have_text("0.55 EUR/MWh")
    expect(card(page, "The monthly account:")).to_contain_text("TSO of SE3")
    page.get_by_label("Find a party").fill("BSP 23")
    page.keyboard.press("Enter")
    expect(card(page, "Statements").get_by_role("row")).to_have_count(2)
    with page.expect_download() as download:
        card(page, "Statements").get_by_role("link", name="CSV").click()
    assert "bid 'b23'" in download.value.path().read_text()


def test_steps_lie_on_their_times_and_the_clock_change_is_named(market, region, show, page):
    autumn = Period.of_days(date(2026, 10, 25), date(2026, 10, 25), 60)
    start, end = autumn.start_of(7), autumn.start_of(13)
    needed = case(replace(demand("DK2", 50), start=start, end=end))
    market.send(region, *auction(replace(needed, period=autumn))[:-1])
    chart = show("auction").locator(".chart")
    expect(chart).to_contain_text("at 03:00 CEST the clocks go to 02:00 CET")
    expect(chart.locator("rect title").nth(3)).to_have_text("02:00 CET: offered 0, demand 0")
    tick, step = (
        chart.get_by_text("06:00 CET", exact=True).bounding_box(),
        chart.locator("rect").nth(7).bounding_box(),
    )
    assert tick["x"] + tick["width"] / 2 == pytest.approx(step["x"], abs=1)
    assert "H28.0V0.0H32.0" in chart.locator("path[data-name=Demand]").get_attribute("d")


def test_one_day_of_firmness_has_that_days_totals(market, region, show):
    market.send(region, *auction(long_blocks(2)))
    expect(stat(show("auction"), "CZC for balancing")).to_have_text("2,400 MWh")
    expect(stat(show("firmness", day="2026-10-02"), "Allocated")).to_have_text("1,200 MWh")


def test_every_figure_has_one_rounding_and_sums_add_up(market, region, show, page):
    rows = bid("f", "SE4", 410, 5, hours=(10, 10.25)), demand("DK2", 410, hours=(10, 10.25))
    market.send(region, EVE, *auction(case(*rows, border("SE4", "DK2", 9000), rules={"mtu_minutes": 15})))
    expect(show("auction").locator(".network .volume")).to_have_text("4.27")
    expect(card(page, "Capacity split").locator(".bars b")).to_have_text("4.27 of 900")
    market.send(region, time(9), report("use", 205, hours=(10, 10.25)))
    ledger = card(show("firmness").page, "The ledger").locator("dd")
    expect(ledger).to_have_text([f"{mwh} MWh" for mwh in (102.5, 0, 51.25, 51.25, 0, 0)])


def test_firmness_keeps_the_whole_history_with_its_places(market, region, show, page):
    rows = bid("f", "SE4", 50, 5, hours=(0, 24)), bid("l", "DK2", 50, 20, hours=(0, 24))
    market.send(
        region, EVE, *auction(case(*rows, demand("DK2", 50, hours=(0, 24)), border("SE4", "DK2", 900)))
    )
    market.send(region, report("curtail", 20, hours=(2, 3)), *map(time, range(15)))
    changes = card(show("firmness").page, "Every change")
    expect(row(changes, "Deadline passed").nth(12)).to_be_visible()
    expect(row(changes, "Curtailment")).to_contain_text(
        "SE4 → DK2aFRR up10 Jun 02:00 to 03:00-20 held, +20 curtailed"
    )


def test_a_search_for_a_bsp_finds_all_its_bids_and_the_rejected_first(market, region, show, page):
    market.send(region, *auction(case([bid(f"b{n}", "DK2", 1, n) for n in range(60)], demand("DK2", 50))))
    main = show("bids", bid="dk2-BSP")
    expect(main).to_contain_text("1 to 25 of 60")
    expect(main.locator("td[data-label=Why]").nth(9)).to_contain_text("Not taken")
    page.get_by_role("link", name="Last").click()
    expect(main).to_contain_text("51 to 60 of 60")


def test_a_live_update_keeps_the_focus_and_what_is_typed(market, region, show, page):
    market.send(region, auction(exchange())[0])
    main = show("auctions", region=region)
    for name, focused in (
        ("b", page.get_by_label("Find an auction")),
        ("c", main.get_by_role("link", name="a", exact=True)),
    ):
        focused.focus()
        page.keyboard.type("x")
        market.send(region, auction(exchange(), name)[0])
        expect(main.get_by_role("link", name=name, exact=True)).to_be_visible()
        expect(focused).to_be_focused()
    expect(page.get_by_label("Find an auction")).to_have_value("x")


def test_auctions_are_found_by_day_state_and_product_and_sorted(market, region, show, page):
    market.send(region, *auction(exchange()), auction(long_blocks(2), "b")[0])
    names = show("auctions", region=region).locator("tbody a")
    expect(names).to_have_text(["b", "a"])
    page.get_by_label("Sort by").select_option("name")
    expect(names).to_have_text(["a", "b"])
    for query, found in (
        ({"on": "2026-10-02"}, ["b"]),
        ({"state": "firm"}, ["a"]),
        ({"product": "none"}, []),
    ):
        expect(show("auctions", region=region, **query).locator("tbody a")).to_have_text(found)


def test_with_49_auctions_a_phone_shows_what_is_next_on_its_first_screen(market, region, show, page):
    closes = time(9, days=-1).now
    market.send(region, time(8, days=-1))
    market.client.send_all(
        replace(timed(auction(exchange(), f"a{n}")[0], closes), region=region) for n in range(49)
    )
    page.set_viewport_size({"width": 360, "height": 700})
    expect(show("auctions", region=region)).to_contain_text("of 49")
    box = card(show("").page, "Timeline").locator("tbody tr .badge").first.bounding_box()
    assert box["y"] + box["height"] < 700
    assert page.evaluate("document.documentElement.scrollHeight") < 5000


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_every_view_is_accessible_and_fits_a_phone(market, show, page, scheme):
    market.send(scheme, EVE, *auction(with_demand(hostile_case(), "DK2", 580)))
    expect(stat(show("auction", auction=f"{scheme}/a"), "Shortfall")).to_have_text("80 MWh")
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": 360 if scheme == "dark" else 1280, "height": 700})
    for path in (*(view.path for view in VIEWS), "sign-in"):
        show(path, auction=f"{scheme}/a")
        assert serious_faults(page) == [], path
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), path
