"""A dead worker on the real clock, and a hung broker behind a TLS proxy and ACLs. In Chromium."""

import asyncio
import signal
import ssl
import threading
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
import trustme
from playwright.sync_api import expect

from czca.dashboard.web.pages import VIEWS
from czca.market.periods import Period, local_day
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages.actions import Approval
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.acls import acls_of, apply_acls
from czca.streaming.client.settings import KafkaSettings
from tests.support import parties
from tests.support.delivery import REGION, auction, exchange
from tests.support.live_dashboard import card, free_port, live_market, row, stat
from tests.support.memory import CATALOGUE
from tests.support.repairs import EVE, holding
from tests.support.secured import secured_kafka
from tests.support.workers import own_settings

pytestmark = [pytest.mark.slow, pytest.mark.kafka]


def says_on_every_screen(market, page, text):
    for view in VIEWS:
        market.show(page, view.path)
        expect(page.locator("#status")).to_contain_text(text)
        expect(page.locator("#status .good")).to_have_count(0)


def test_on_the_real_clock_a_gate_passes_and_a_dead_worker_is_on_every_screen(kafka, page, tmp_path):
    with live_market(own_settings(kafka, partitions=1), tmp_path, serve=["--region", REGION]) as market:
        market.sign_in(page, "reader")
        expect(page.locator("#status")).to_have_text("Nothing needs a person. Checked just now.")
        now = datetime.now(UTC).replace(microsecond=0)
        day, closes = local_day(now + timedelta(days=2)), now + timedelta(seconds=8)
        times = {
            "closes_at": closes,
            "times": AuctionTimes(now, closes),
            "period": Period.of_days(day, day, 60),
        }
        market.send(REGION, replace(auction(exchange())[0], **times))
        expect(card(page, "Timeline").locator("td[data-label=State]")).to_have_text("Closed")

        expect(row(card(market.show(page, "streams").page, "Workers"), "Running")).to_be_visible()
        market.worker.kill()
        expect(page.locator("#status")).to_contain_text("No worker runs the service")
        expect(row(card(page, "Workers"), "Stopped")).to_be_visible()
        expect(page.get_by_text("Up to date")).to_have_count(0)
        says_on_every_screen(market, page, "Worker a has stopped.")
        market.dashboard.kill()
        expect(page.get_by_text("Not live: the dashboard does not answer.")).to_be_visible()


@contextmanager
def tls_proxy(port):
    """Yields its address."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(context)

    async def pipe(source, sink):
        with closing(sink), suppress(OSError):
            while data := await source.read(65536):
                sink.write(data)

    async def forward(reader, writer):
        behind = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(pipe(reader, behind[1]), pipe(behind[0], writer))

    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    server = asyncio.run_coroutine_threadsafe(
        asyncio.start_server(forward, "127.0.0.1", 0, ssl=context), loop
    ).result(30)
    try:
        yield f"https://127.0.0.1:{server.sockets[0].getsockname()[1]}/"
    finally:
        loop.call_soon_threadsafe(server.close)


def test_behind_tls_and_acls_an_approval_is_signed_and_a_hung_broker_is_on_every_screen(page, tmp_path):
    parties.key_file(tmp_path, "desk-2")
    with secured_kafka(tmp_path) as broker, tls_proxy(port := free_port()) as url:
        settings = own_settings(broker.admin, partitions=1)
        settings = settings.model_copy(update={"signing_key_file": parties.key_file(tmp_path, "workers")})
        broker.add_users("board")
        own = {party: ["User:board"] for party in ("dashboard", "operator")}
        apply_acls(settings, acls_of(settings, CATALOGUE, PROCESSORS, own))
        login = dict(
            KafkaSettings(**dict(settings) | broker.by_password("board") | {"signing_key_file": None})
        )
        variables = [f"CZCA_DASHBOARD_KEYS={tmp_path}"]
        options = {"serve": ["--simulated-clock"], "port": port, "url": url, "variables": variables}
        with live_market(settings, tmp_path, "--actions", **options, **login) as market:
            register = parties.change(0, *parties.PARTIES.values(), requires_signatures=True)
            market.send(REGION, EVE, *auction(exchange(rules=holding())), register)

            main = market.sign_in(page, "desk-1", "act", do="withdraw", auction=f"{REGION}/a", run=1)
            assert [each["secure"] for each in page.context.cookies() if each["name"] == "czca_session"] == [
                True
            ]
            page.get_by_label("Reason").fill("No key is mine.")
            page.keyboard.press("Enter")
            expect(main).to_contain_text("It is unsigned")
            market.sign_in(page, "desk-2", "auction", auction=f"{REGION}/a").get_by_text(
                "Approve run 1"
            ).click()
            page.get_by_label("Reason").fill("Checked.")
            page.keyboard.press("Enter")
            main.get_by_role("link", name="To the auction").click()
            expect(stat(main, "State")).to_have_text("Firm")
            (approval,) = (
                each for each in market.client.read("operator-actions") if isinstance(each.message, Approval)
            )
            assert approval.signed.public_key == parties.KEYS["desk-2"].public_key

            broker.process.send_signal(signal.SIGSTOP)
            try:
                expect(page.locator("#status")).to_contain_text("Not live. Kafka has not answered since")
                says_on_every_screen(market, page, "Not live.")
            finally:
                broker.process.send_signal(signal.SIGCONT)
