import socket
from dataclasses import replace
from urllib.parse import urlsplit

import pytest
import requests

from czca.cli.main import main
from czca.dashboard.state.records import Clearance
from czca.dashboard.views.visit import Visit
from czca.dashboard.web import sessions
from czca.dashboard.web.api import OF_A_BSP, ROUTES
from czca.dashboard.web.auth import Auth, DashboardSettings
from czca.dashboard.web.downloads import download
from czca.dashboard.web.pages import VIEWS
from czca.messages.auctions import Alert
from czca.messages.base import DeadLetter
from czca.streaming.client.credentials import BadSetting, variable
from czca.streaming.client.settings import KNOWN_VARIABLES
from tests.support.delivery import REGION, auction, report, time
from tests.support.read_models import SCRIPT, TOKEN, healthy, hostile_case, read_model_of, site, whole_market

QUERY = {"auction": f"{REGION}/a", "border": "SE4:DK2", "mtu": "10"}
BEARER = {"Authorization": f"Bearer {TOKEN}"}
SECRETS = ("hemlig", "alert(1)", "731.19", "bsp_payment")
LOCKED = Auth("127.0.0.1", Clearance.PUBLIC, TOKEN)


@pytest.fixture(scope="module")
def read_model():
    host = whole_market()
    host.send(*auction(hostile_case()), time(9), report("use", 120), time(days=30))
    alert = Alert(message_id="x", region=REGION, kind="solver_failed", text="Bid hemlig-1", auction_id="a")
    origin = {"processor": "intake", "topic": "t", "partition": 0, "offset": 0, "appended_at": host.now}
    letter = DeadLetter(message_id="y", region="hemlig", **origin, key=None, value=None, reason="hemlig-2")
    return read_model_of([*host.log, alert, letter])


@pytest.fixture
def web():
    with requests.Session() as session:
        session.trust_env = False  # No proxy stands before loopback.
        yield session


def leaks(web, url, application, **options):
    """The routes that give a secret away."""
    found = set()
    for route in application.router.routes():
        path = route.resource.canonical
        for query in (
            (
                {},
                QUERY,
                *(QUERY | {"bid": "e", "table": each, "format": "csv"} for each in ("bids", "payments")),
            )
            if "assets" not in path
            else ()
        ):
            response = web.request(route.method, url + path[1:], params=query, **options)
            assert response.status_code < 500, path
            assert TOKEN not in response.text + str(response.headers)
            if any(secret in response.text.lower() for secret in SECRETS):
                found.add(path)
    return found


@pytest.mark.parametrize(
    "auth", [LOCKED, Auth("127.0.0.1", Clearance.TOTALS), Auth("127.0.0.1", Clearance.PUBLIC)], ids=repr
)
def test_without_the_token_no_route_gives_out_a_bid(read_model, web, auth):
    with site(read_model, auth) as (url, application):
        assert leaks(web, url, application) == set()
        assert leaks(web, url, application, headers={"Authorization": "Bearer "}) == set()
        assert leaks(web, url, application, cookies={"czca_session": "9999999999.00"}) == set()
        assert web.get(f"{url}api/why", params=QUERY).json()["explanation"] is None


def test_with_the_token_the_same_search_finds_them(read_model, web):
    with site(read_model, LOCKED) as (url, application):
        expected = {
            "/",
            "/why",
            "/bids",
            "/alerts",
            "/download",
            "/money",
            "/streams",
            "/api/bids",
            "/api/settlements",
        }
        assert leaks(web, url, application, headers=BEARER) >= expected


def test_the_api_serves_the_result_the_ledger_and_the_reasons(read_model, web):
    with site(read_model, LOCKED) as (url, _):

        def get(name, **more):
            return web.get(f"{url}api/{name}", params=QUERY | more, headers=BEARER).json()

        assert [(each["key"], each["state"]) for each in get("auctions")["auctions"]] == [
            ("hansa/a", "delivered")
        ]
        assert [row["congestion_income"] for row in get("auction")["allocations"]] == ["3000.00"]
        assert [(row["used_mw"], row["released_mw"]) for row in get("ledger")["entries"]] == [(120, 80)]
        assert get("why")["explanation"]["stop"] == "limit"
        assert get("accounts")["accounts"][0]["income"] == "3000.00"
        assert {row["bid"]["bid_id"]: row["why"] for row in get("bids")["bids"]} == {
            SCRIPT: "400 of 450 MW taken. Its price is equal to the zone's, 5.00. "
            "It was wanted elsewhere, but the limit on SE4 to DK2 is reached.",
            "hemlig-1": "100 of 300 MW taken. Its price is equal to the zone's, 20.00. No more was of use.",
            "hemlig-2": "Not taken. Its price is above the zone's, 5.00.",
        }
        assert "/api/auctions" in get("ledger", auction="none")["error"]
        assert "mtu=N" in get("why", mtu="24")["error"]
        for odd in ("-1", "²", "9" * 5000, "\x00"):
            query = dict.fromkeys(("day", "border", "mtu", "product"), odd[:1500])
            assert web.get(f"{url}why", params=query, headers=BEARER).ok
            assert web.get(f"{url}why", params={"auction": odd[:1500]}, headers=BEARER).status_code == 404


def test_signing_in_gives_a_cookie_that_is_not_the_token_and_ends(read_model, web, monkeypatch):
    with site(read_model, LOCKED) as (url, _):
        bids = f"{url}api/bids?auction=hansa/a"
        assert web.post(f"{url}sign-in", {"token": "wrong"}).status_code == 403
        assert (
            web.post(f"{url}sign-in", {"token": TOKEN}, headers={"Sec-Fetch-Site": "cross-site"}).status_code
            == 403
        )
        assert web.get(f"{bids}&token={TOKEN}").status_code == 401
        cookie = web.post(f"{url}sign-in", {"token": TOKEN}, allow_redirects=False).headers["Set-Cookie"]
        assert ("HttpOnly" in cookie, "SameSite=Lax" in cookie, TOKEN in cookie) == (True, True, False)
        copied = web.cookies.get_dict()
        assert web.get(bids).ok
        web.post(f"{url}sign-out")
        assert web.get(bids, cookies=copied).status_code == 401
        monkeypatch.setattr(sessions, "SESSION_S", -1)
        ended = web.post(f"{url}sign-in", {"token": TOKEN}, allow_redirects=False).headers["Set-Cookie"]
        assert web.get(bids, headers={"Cookie": ended.partition(";")[0]}).status_code == 401


@pytest.mark.parametrize(
    "asked", ["//elsewhere.invalid", "https://elsewhere.invalid", "/\\x", "../x", "a\r\nb"]
)
def test_signing_in_leads_to_no_other_site(read_model, web, asked):
    with site(read_model, LOCKED) as (url, _):
        answer = web.post(f"{url}sign-in", {"token": TOKEN, "next": asked}, allow_redirects=False)
        assert answer.headers["Location"] == "./"


def test_a_bsp_sees_its_own_bids_and_payments_and_no_others(read_model):
    visit = Visit(read_model.snapshot(Clearance.PUBLIC, "Hemlig Reserv"), QUERY, healthy())
    files = (
        download(replace(visit, query=QUERY | {"table": t, "format": "csv"}), None)
        for t in ("bids", "payments")
    )
    shown = repr(
        ([view.page(visit) for view in VIEWS], *files, *(ROUTES[name][1](visit) for name in OF_A_BSP))
    )
    assert "731.19" in shown
    assert not [
        secret for secret in ("hemlig-1", "alert(1)", "Kraft", "TSO of DK2', item") if secret in shown
    ]


def test_actions_are_off_unless_they_are_asked_for_and_people_have_names(read_model, web, monkeypatch):
    with site(read_model, LOCKED) as (url, _):
        answer = web.post(f"{url}act?do=cancel&auction=hansa/a", {"reason": "x"}, headers=BEARER)
        assert (answer.status_code, "Actions are off" in answer.text) == (403, True)
    monkeypatch.setenv("CZCA_DASHBOARD_TOKEN", TOKEN)
    with pytest.raises(BadSetting, match="--actions needs named people"):
        Auth.of("127.0.0.1", [], public=False, actions=True)


def test_every_setting_of_the_dashboard_is_a_known_variable():
    assert {variable(name) for name in DashboardSettings.model_fields} <= set(KNOWN_VARIABLES)


def test_a_foreign_host_header_is_turned_away_and_every_answer_has_the_policy(read_model, web):
    with site(read_model, LOCKED) as (url, _):
        foreign = web.get(url, headers={"Host": "elsewhere.invalid", **BEARER})
        assert foreign.status_code == 421
        for response in (foreign, web.get(url), web.get(f"{url}nothing")):
            assert "script-src 'self';" in response.headers["Content-Security-Policy"]
            assert response.headers["Cache-Control"] == "no-store"
    headers = (
        "localhost:1",
        "[::1]:1",
        "Board.invalid",
        "192.0.2.1:1",
        "localhost.invalid",
        "a@localhost",
        "",
    )
    assert [LOCKED.is_ours(each) for each in headers] == [True, True, False, False, False, False, False]
    wide = Auth("0.0.0.0", Clearance.PUBLIC, names=["board.invalid"])
    assert [wide.is_ours(each) for each in headers] == [True, True, True, True, False, False, False]


def test_a_broken_request_puts_no_token_into_the_log(read_model, caplog):
    with (
        site(read_model, LOCKED) as (url, _),
        socket.create_connection(("127.0.0.1", urlsplit(url).port)) as line,
    ):
        line.sendall(f"GET / HTTP/1.1\r\nHost: localhost\r\nAuthorization : Bearer {TOKEN}\r\n\r\n".encode())
        assert b" 400 " in line.recv(100)
    assert TOKEN not in caplog.text


def test_beyond_loopback_it_needs_the_token_or_the_public_mode(monkeypatch, tmp_path):
    monkeypatch.delenv("CZCA_DASHBOARD_TOKEN", raising=False)
    for host, names in (("0.0.0.0", []), ("", []), ("127.0.0.1", ["board.invalid"])):
        with pytest.raises(BadSetting, match="needs the operator's token"):
            Auth.of(host, names, public=False)
    assert Auth.of("::1", [], public=False).visitors is Clearance.TOTALS
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    monkeypatch.setenv("CZCA_DASHBOARD_TOKEN_FILE", str(tmp_path / "token"))
    assert Auth.of("0.0.0.0", [], public=False) == Auth("0.0.0.0", Clearance.PUBLIC, TOKEN, [])
    assert not Auth.of("0.0.0.0", [], public=True).opens_to(TOKEN)


def test_a_short_token_is_refused_and_not_repeated(monkeypatch, capsys):
    monkeypatch.setenv("CZCA_DASHBOARD_TOKEN", "hemlig")
    with socket.create_server(("127.0.0.1", 0)) as own, pytest.raises(SystemExit, match="2"):
        main(["dashboard", "--port", "0", "--broker", f"127.0.0.1:{own.getsockname()[1]}"])
    complaint = capsys.readouterr().err
    assert "at least 16" in complaint
    assert "hemlig" not in complaint
