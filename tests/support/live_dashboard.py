"""`czca dashboard` with named people, beside a real identity provider and a worker, on Apache Kafka."""

import json
import re
import socket
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlencode

import trustme
from playwright.sync_api import expect

from czca.processors.registry import PROCESSORS
from czca.service.client import ConfiguredClient
from czca.streaming.admin.topics import create_topics
from czca.streaming.client.writer import Writer
from tests.support.identity_provider import PACKAGE
from tests.support.read_models import TOKEN
from tests.support.tools import installed, require
from tests.support.workers import Workers

CZCA = Path(sys.executable).with_name("czca")
PEOPLE = {
    "desk-1": {"roles": ["operator"]},
    "desk-2": {"roles": ["approver"]},
    "reader": {"roles": ["viewer"]},
    "trader": {"roles": ["bsp"], "bsp": "SE4-bsp"},
    "guest": {"roles": ["canteen"]},
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as own:
        return own.getsockname()[1]


@contextmanager
def sign_in_provider(folder, url):
    """Yields the variables with which a dashboard at that address uses it."""
    authority, ca_file = trustme.CA(), folder / "sign-in-ca.pem"
    authority.cert_pem.write_to_path(ca_file)
    pem = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.bytes().decode()
    client = {"client_id": "czca", "client_secret": "for-these-tests", "redirect_uris": [f"{url}signed-in"]}
    given = {"modules": str(installed(PACKAGE)), "client": client, "people": PEOPLE, "pem": pem}
    command = [require("node"), Path(__file__).with_name("sign_in_provider.mjs"), json.dumps(given)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            issuer = json.loads(next(line for line in process.stdout if line.startswith("{")))["issuer"]
            own = {
                "ISSUER": issuer,
                "CLIENT_ID": "czca",
                "SECRET": client["client_secret"],
                "CA_FILE": ca_file,
            }
            yield [f"CZCA_DASHBOARD_URL={url}", *(f"CZCA_DASHBOARD_OIDC_{k}={v}" for k, v in own.items())]
        finally:
            process.kill()


class Market:
    """Tests that share it each take a region of their own."""

    def __init__(self, workers, url):
        self.workers, self.url = workers, url
        self.client, self._writer = ConfiguredClient(workers.settings), Writer(workers.settings)

    def send(self, region, *messages):
        """Each after the one before, as far as the service answers it."""
        for message in (replace(each, region=region) for each in messages):
            if type(message).__name__ in ("MarketTime", "Alert"):
                self._writer.send(message)
            else:
                answer = self.client.send(message)
                assert answer.accepted, answer.reasons

    def show(self, page, view="", /, **query):
        page.goto(f"{self.url}{view}?{urlencode(query)}")
        return page.locator("main")

    def sign_in(self, page, name, view="", **query):
        page.context.clear_cookies()
        self.show(page, view, **query)
        page.locator("header").get_by_role("link", name="Sign in").click()
        page.get_by_role("link", name="Sign in with your name").click()
        page.get_by_label("Name").fill(name)
        page.keyboard.press("Enter")
        page.wait_for_url(re.compile(re.escape(self.url)))
        expect(page.locator("header .brand")).to_be_visible()
        return page.locator("main")


@contextmanager
def live_market(settings, folder, *options, serve=None, port=None, url=None, variables=(), **own_settings):
    """All but `serve` are the dashboard's. No scheduler runs unless `serve` says so."""
    port = port or free_port()
    url = url or f"http://127.0.0.1:{port}/"
    create_topics(settings, PROCESSORS.values())
    with Workers(settings, folder) as workers, sign_in_provider(folder, url) as sign_in:
        market = Market(workers, url)
        market.worker = workers.run([CZCA, "serve", *(serve or [n for n in PROCESSORS if n != "scheduler"])])
        command = [
            "env",
            *sign_in,
            *variables,
            f"CZCA_DASHBOARD_TOKEN={TOKEN}",
            CZCA,
            "dashboard",
            "--port",
            str(port),
        ]
        market.dashboard = workers.run([*command, *options], **own_settings).wait_ready("The dashboard is at")
        yield market


def card(page, title):
    return page.locator(".card", has=page.get_by_role("heading", name=title))


def stat(within, label):
    return (
        within.locator(".stats div").filter(has_text=re.compile(f"^{re.escape(label)}")).first.locator("dd")
    )


def row(within, text):
    return within.get_by_role("row").filter(has_text=text)


def cells(found):
    return found.get_by_role("cell")
