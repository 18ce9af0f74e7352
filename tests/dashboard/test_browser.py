"""The dashboard in Chromium, on Apache Kafka."""

import re
import sys
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from czca.dashboard.state.records import Clearance
from czca.dashboard.web.auth import Auth
from czca.dashboard.web.pages import VIEWS
from czca.dashboard.web.server import dashboard
from czca.market.timetable.timeframes import AuctionTimes
from czca.processors.registry import PROCESSORS
from czca.service.replay.documents import time_message
from czca.streaming.admin.topics import create_topics
from czca.streaming.client.writer import Writer
from tests.support.browser import wait_for_charts
from tests.support.delivery import REGION, auction, report, time
from tests.support.read_models import SCRIPT, SECRET_BSP, TOKEN, hostile_case, read_model_of, site
from tests.support.workers import Workers, own_settings, wait_until

CZCA = Path(sys.executable).with_name("czca")

pytestmark = pytest.mark.slow
expect.set_options(timeout=90_000)


def stat(page, label):
    return page.locator(".stats div", has=page.get_by_text(label, exact=True)).locator("dd")


def go(page, view):
    with page.expect_navigation():
        page.locator("nav").get_by_text(view, exact=True).click()
    wait_for_charts(page)


def test_a_live_auction_is_followed_from_its_open_gate_to_the_release(kafka, page, tmp_path, monkeypatch):
    monkeypatch.setenv("CZCA_DASHBOARD_TOKEN", TOKEN)
    case, settings = hostile_case(), own_settings(kafka, partitions=1)
    opening, *inputs, closing = auction(case)
    opens = case.gate_closure - timedelta(hours=2)
    create_topics(settings, PROCESSORS.values())
    writer = Writer(settings)
    with Workers(settings, tmp_path) as workers:
        shown = workers.run([CZCA, "dashboard", "--port", "0"])
        url = wait_until(lambda: re.search(r"The dashboard is at (\S+)\n", shown.output), 180)[1]
        page.goto(url)
        page.get_by_text("Sign in").click()
        page.get_by_label("Token").fill(TOKEN)
        page.get_by_role("button").click()
        expect(page.get_by_text("Nothing needs a person.")).to_be_visible()

        for message in (
            time_message(REGION, opens),
            replace(opening, times=AuctionTimes(opens, case.gate_closure)),
        ):
            writer.send(message)
        go(page, "Streams")
        intake = page.get_by_role("row").filter(has_text="intake")
        expect(intake).to_contain_text(re.compile("Working|Stalled"))
        workers.run([CZCA, "serve", *(name for name in PROCESSORS if name != "scheduler")])
        go(page, "Now")
        expect(page.get_by_text("Gate open")).to_be_visible()
        expect(page.locator(".countdown")).to_have_text(re.compile(r"01:5\d:\d\d"))
        for message in inputs:
            writer.send(message)
        expect(page.get_by_role("row").filter(has_text="aFRR up")).to_contain_text("827500")

        go(page, "Auction")
        expect(stat(page, "Bids received")).to_have_text("3")
        writer.send(closing)
        expect(stat(page, "CZC for balancing")).to_have_text("200 MWh")
        expect(page.get_by_text("Expected: the CZC is valued")).to_be_visible()
        wait_for_charts(page)
        benefit = page.locator(".card", has_text="Benefit against buying locally")
        expect(benefit.locator(".bartext")).to_have_text(["3,000", "-400", "2,600"])
        box = page.locator(".chart.leads .nsewdrag").bounding_box()
        page.mouse.click(box["x"] + box["width"] * 10.5 / 24, box["y"] + box["height"] / 2, delay=100)
        expect(page.locator(".lead")).to_contain_text("The limit of 200 MW stopped it")
        assert page.url.endswith("mtu=10")
        expect(page.get_by_role("cell", name=SCRIPT)).to_be_visible()
        expect(page.locator(".bartext").get_by_text(SCRIPT, exact=True).first).to_be_attached()
        page.get_by_label("Find a bid").fill(SCRIPT)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name=f"Bids that match “{SCRIPT}”")).to_be_visible()
        page.get_by_label("MTU").first.select_option("11")
        expect(page.locator(".lead")).to_contain_text("the first MW would save nothing")

        go(page, "Firmness")
        expect(stat(page, "Held")).to_have_text("200 MWh")
        for message in (time(9), report("use", 120)):
            writer.send(message)
        expect(stat(page, "Released")).to_have_text("80 MWh")
        go(page, "Forecast and money")
        expect(page.locator(".ytick").get_by_text(SECRET_BSP, exact=True)).to_be_attached()
        go(page, "Streams")
        expect(page.get_by_text("Up to date")).to_have_count(len(PROCESSORS) - 1)  # No scheduler runs.

        bearer = {"Authorization": f"Bearer {TOKEN}"}
        paths = [f"api/{name}?auction={REGION}/a" for name in ("auction", "ledger", "bids", "settlements")]
        before = [page.request.get(url + path).json() for path in paths]
        page.goto("about:blank")
        assert (shown.stop(), TOKEN in shown.output) == (0, False)
    with dashboard(settings, Auth("127.0.0.1", Clearance.PUBLIC, TOKEN), 0) as again:
        wait_until(lambda: page.request.get(f"{again.url}ready").ok)
        assert [page.request.get(again.url + path, headers=bearer).json() for path in paths] == before


def test_with_no_data_every_view_says_so_and_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    with site(read_model_of([]), Auth("127.0.0.1", Clearance.TOTALS)) as (url, _):
        for view in VIEWS:
            page.goto(url + view.path)
            expect(page.locator(".empty").first).to_be_visible()
            assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.goto("about:blank")
