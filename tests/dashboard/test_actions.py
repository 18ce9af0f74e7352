"""Named people and their actions, in Chromium, with a real identity provider and Apache Kafka."""

import re
from dataclasses import replace
from datetime import timedelta

import pytest
from confluent_kafka import Producer
from playwright.sync_api import expect

from czca.dashboard.actions import ACTIONS
from czca.formats.tables.writer import table_text
from czca.market.inputs.rows import Demand
from czca.market.timetable.timeframes import AuctionTimes
from czca.streaming.client.writer import Writer
from tests.support.browser import serious_faults
from tests.support.delivery import auction, exchange, report, time
from tests.support.live_dashboard import card, cells, live_market, row, stat
from tests.support.read_models import SCRIPT, TOKEN
from tests.support.repairs import EVE, holding, with_demand
from tests.support.workers import own_settings

pytestmark = pytest.mark.slow
HELD = exchange(rules=holding(deadline_minutes=600))


@pytest.fixture(scope="module")
def market(kafka, tmp_path_factory):
    with live_market(
        own_settings(kafka, partitions=1), tmp_path_factory.mktemp("actions"), "--actions"
    ) as own:
        yield own


def confirm(page, button, reason="A figure was wrong."):
    page.get_by_label("Reason").fill(reason)
    page.get_by_role("button", name=button, exact=True).dblclick()
    expect(page.locator("main h2")).to_have_text("Done")


def follow(page, text):
    page.locator("main").get_by_role("link", name=text).first.click()


def sent(market, region, topic="operator-actions"):
    return [
        (type(each.message).__name__, each.message.actor) for each in market.client.read(topic, region=region)
    ]


def test_signing_in_from_a_deep_link_leads_back_to_it_and_signing_out_ends_the_session(market, page):
    market.send("deep", EVE, *auction(exchange()))
    main = market.sign_in(page, "reader", "why", auction="deep/a", mtu=10)
    assert page.url.endswith("why?auction=deep%2Fa&mtu=10")
    expect(row(main, "b1")).to_be_visible()
    cookies = page.context.cookies()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_text("Signed out: alerts are hidden.")).to_be_visible()
    page.context.add_cookies(cookies)
    assert page.request.get(f"{market.url}api/bids?auction=deep/a").status == 401


def test_a_person_without_a_role_and_a_sign_in_from_another_browser_are_turned_away(market, page):
    expect(market.sign_in(page, "guest")).to_contain_text("guest has none of the roles")
    expect(market.show(page, "signed-in", code="x", state="y")).to_contain_text("in another browser")


def test_a_bsp_sees_only_its_own(market, page):
    market.send("own", EVE, *auction(exchange()))
    expect(
        market.sign_in(page, "trader", "bids", auction="own/a").locator("td[data-label=Bid]")
    ).to_have_text(["b2"])
    market.show(page, "money", auction="own/a")
    expect(card(page, "Payments").locator("tbody td[data-label=Party]")).to_have_text(["SE4-bsp"])
    assert "DK2-bsp" not in "".join(
        page.request.get(f"{market.url}{p}?auction=own/a").text() for p in ("why", "runs", "api/bids")
    )


MAY = {
    "desk-1": set(ACTIONS) - {"approve"},
    "desk-2": {"approve", "withdraw", "acknowledge", "check"},
    "reader": set(),
    "trader": set(),
    "the token": set(),
    "nobody": set(),
}


@pytest.mark.parametrize("name", MAY)
def test_each_role_may_take_its_own_actions_and_no_other(market, page, name):
    if name == "the token":
        market.show(page, "sign-in").get_by_label("Token").fill(TOKEN)
        page.get_by_role("button").click()
        expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    elif name != "nobody":
        market.sign_in(page, name)
    for action in ACTIONS:
        address = f"{market.url}act?do={action}&auction=none/a"
        page.goto(address)
        is_refused = page.locator("main h2").inner_text() == "Not allowed"
        posted = page.request.post(address, form={"reason": "x", "form": "x"})
        assert (is_refused, "Not allowed" in posted.text(), posted.status) == (
            *[action not in MAY[name]] * 2,
            403,
        )


def test_an_operator_checks_postpones_and_cancels_and_a_double_click_acts_once(market, page):
    opening, *inputs, _ = auction(exchange())
    market.send(
        "gate",
        time(8, days=-1),
        replace(opening, times=AuctionTimes(EVE.now - timedelta(hours=2), EVE.now)),
        *inputs,
    )
    main = market.sign_in(page, "desk-1", "auction", auction="gate/a")
    follow(page, "Check now")
    page.get_by_role("button", name="Check now").click()
    follow(page, "To the auction")
    expect(stat(main, "Readiness")).to_have_text("Ready")
    follow(page, "Postpone")
    page.get_by_label("New closure").fill("2026-06-09T11:00")
    expect(main.locator(".lead")).to_contain_text("the gate must close before 11:00")
    page.get_by_label("New closure").fill("2026-06-09T09:20")
    expect(main.locator(".lead")).to_contain_text(
        "close on Tue 9 Jun 09:20 CEST, instead of Tue 9 Jun 09:00 CEST"
    )
    assert serious_faults(page) == []
    form = page.locator("form.action").evaluate("form => Object.fromEntries(new FormData(form))") | {
        "reason": SCRIPT
    }
    address = page.url
    assert page.request.post(address, form=form, headers={"Sec-Fetch-Site": "cross-site"}).status == 403
    assert page.request.post(address, form=form | {"reason": " "}).status == 400
    confirm(page, "Postpone", SCRIPT)
    assert "Done" in page.request.post(address, form=form).text()
    follow(page, "To the auction")
    expect(main).to_contain_text(f"Postponed from Tue 9 Jun 09:00 CEST. {SCRIPT}")
    follow(page, "Cancel")
    expect(main).to_contain_text("Bids that lapse: 2.")
    confirm(page, "Cancel the auction")
    assert sent(market, "gate", "operator-commands") == [
        ("Postponement", "desk-1"),
        ("Cancellation", "desk-1"),
    ]


def test_a_wrong_demand_is_corrected_rerun_compared_approved_and_withdrawn(market, page, tmp_path):
    opening, *inputs, closing = auction(with_demand(HELD, "DK2", 3000))
    (document,) = (each for each in inputs if hasattr(each, "tso"))
    documents = (
        replace(document, inputs=replace(document.inputs, demand=())),
        replace(
            document, document_id="demand/first.csv", inputs=type(document.inputs)(document.inputs.demand)
        ),
    )
    market.send("runs", EVE, opening, *(each for each in inputs if each is not document), *documents, closing)
    main = market.sign_in(page, "desk-1", "auction", auction="runs/a")
    expect(stat(main, "State")).to_have_text("Held")
    for text, shown in (
        ("zone,start\nDK2,noon\n", "fixed.csv"),
        (table_text(Demand, HELD.demand), "3,000300"),
    ):
        (tmp_path / "fixed.csv").write_text(text)
        market.show(page, "act", do="correct", auction="runs/a")
        page.get_by_label("The TSO that sent it").fill(document.tso)
        page.get_by_label("The corrected file").set_input_files(tmp_path / "fixed.csv")
        page.get_by_role("button", name="Read the file").click()
        expect(main).to_contain_text(shown)
    confirm(page, "Send the correction")
    market.show(page, "runs", auction="runs/a")
    expect(card(page, "From run 1 to the dry run")).to_be_visible()
    follow(page, "Rerun")
    page.get_by_role("button", name="Repeat the dry run").click()
    page.wait_for_url(re.compile("sent="))
    expect(cells(row(main, "Shortfall, MW")).last).to_have_text("0")
    confirm(page, "Rerun")

    market.sign_in(page, "desk-2", "alerts", region="runs")
    expect(row(main, "Result held")).to_contain_text("2")
    follow(page, "Approve, rerun or withdraw it")
    expect(main.locator(".lead")).to_have_text("Run 2 becomes firm, and is paid and published.")
    confirm(page, "Approve")
    follow(page, "To the auction")
    expect(stat(main, "CZC for balancing")).to_have_text("200 MWh")
    follow(page, "Compare runs")
    expect(row(card(page, "From run 1 to run 2"), "Demand, MW")).to_contain_text("3,000300")
    follow(page, "Withdraw run 2")
    confirm(page, "Withdraw")
    assert sent(market, "runs") == [
        *[("Rerun", "desk-1")] * 3,
        ("Approval", "desk-2"),
        ("Withdrawal", "desk-2"),
    ]


def test_a_trip_is_acknowledged_curtailed_and_bought_again(market, page):
    market.send("trip", EVE, *auction(exchange()), time(8), report("capacity", 120))
    main = market.sign_in(page, "desk-1", "alerts", region="trip")
    follow(page, "Acknowledge")
    confirm(page, "Acknowledge", "On it.")
    expect(market.show(page, "alerts", region="trip")).to_contain_text("Acknowledged by desk-1. On it.")
    follow(page, "Confirm the curtailment")
    expect(cells(main)).to_have_text(["SE4 → DK2", "10 Jun 10:00 to 11:00", "120", "200", "80", "a"])
    page.get_by_label("Requested by").select_option("SE4")
    market.send("trip", report("capacity", 100))
    form = page.locator("form.action").evaluate("form => Object.fromEntries(new FormData(form))")
    page.request.post(page.url, form=form | {"reason": "An emergency."}, max_redirects=0)
    market.show(page)
    page.get_by_role("link", name="See why").click()
    expect(main).to_contain_text("The proposal has changed since you read it")
    follow(page, "Try again")
    page.get_by_label("Requested by").select_option("SE4")
    confirm(page, "Curtail", "An emergency.")
    market.show(page, "alerts", region="trip")
    follow(page, "Open a further round")
    expect(main).to_contain_text("100 MW")
    confirm(page, "Open the round")
    expect(row(market.show(page, "auctions", region="trip"), "a-round-2")).to_contain_text("Gate open")


def test_an_alert_is_resolved(market, page):
    market.send("short", EVE, *auction(with_demand(exchange(), "DK2", 580)))
    market.sign_in(page, "desk-1", "alerts", region="short", kind="shortfall")
    follow(page, "Resolve")
    confirm(page, "Resolve", "Bought by hand.")
    expect(market.show(page, "alerts", region="short", state="resolved")).to_contain_text(
        "Resolved by desk-1. Bought by hand."
    )


def test_dead_letters_are_all_listed_and_resent_and_hidden_once_the_session_ends(market, page):
    opening, *inputs, _ = auction(exchange())
    market.send("letters", opening)
    settings = market.workers.settings
    producer = Producer(settings.client_config())
    for submission in (replace(each, region="letters") for each in inputs if hasattr(each, "bsp")):
        (record,) = Writer(settings).records_of(submission)
        producer.produce(record.topic, record.value, b"wrong key", partition=0)
    assert producer.flush(30) == 0
    main = market.sign_in(page, "desk-1", "alerts", kind="dead_letter")
    expect(main.locator("tbody tr")).to_have_count(2)
    follow(page, "Send it again")
    confirm(page, "Send it again", "The gateway had a wrong key.")
    assert "The gateway had a wrong key." in market.dashboard.output
    expect(stat(market.show(page, "auction", auction="letters/a"), "Bids received")).to_have_text("1")
    market.show(page)
    page.context.clear_cookies()
    expect(page.locator("#status")).to_contain_text("Signed out: alerts are hidden.")
    expect(page.locator("#status .good")).to_have_count(0)
