"""The web server: who is asking, which page or JSON they get, its headers, and its start and stop."""

import asyncio
import gzip
import logging
import os
import socket
import threading
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from http import HTTPStatus
from traceback import format_tb
from urllib.parse import urlencode

from aiohttp import web
from aiohttp.http import HttpProcessingError
from pydantic_core import to_json

from czca.dashboard.analysis import LocalCosts
from czca.dashboard.drawing import words
from czca.dashboard.rendering import ASSET_TYPES, POLICY, asset, digest, render
from czca.dashboard.state.follower import SAMPLE_S, Follower
from czca.dashboard.state.read_model import DEFAULT_HISTORY
from czca.dashboard.state.records import Clearance
from czca.dashboard.web import api
from czca.dashboard.web.auth import SESSION_S, Auth
from czca.dashboard.web.pages import VIEWS, View, Visit
from czca.streaming.client.settings import KafkaSettings

_COOKIE = "czca_session"
_OWN_SITE = ("same-origin", "none")
_CHECKS = ("/health", "/ready")
_HEADERS = {
    "Content-Security-Policy": f"{POLICY}; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "connect-src 'self'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Server": "czca",
}
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
_log = logging.getLogger(__name__)
_START_OR_STOP_S = 30


class Site:
    def __init__(self, follower: Follower, auth: Auth, local_costs: LocalCosts) -> None:
        self._follower, self._auth, self._local_costs = follower, auth, local_costs

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._guard], client_max_size=4096)
        app.on_response_prepare.append(_add_headers)
        routes = [web.get(f"/{view.path}", partial(self._page, view)) for view in VIEWS]
        routes += [web.get(f"/api/{name}", partial(self._json, name)) for name in api.ROUTES]
        routes += [web.get(f"/assets/{name}", partial(_asset, name)) for name in ASSET_TYPES]
        routes += [web.get(path, self._check) for path in _CHECKS]
        if self._auth.token:
            routes += [web.get("/sign-in", self._form), web.post("/sign-in", self._sign_in)]
            routes.append(web.post("/sign-out", self._sign_out))
        app.add_routes(routes)
        return app

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path not in _CHECKS and not self._auth.is_ours(request.headers.get("Host", "")):
            raise web.HTTPMisdirectedRequest(text="This is not the dashboard's name. See --allow-host.\n")
        if request.method == "POST" and request.headers.get("Sec-Fetch-Site", "none") not in _OWN_SITE:
            raise web.HTTPForbidden(text="The form was sent from another site.\n")
        try:
            return await handler(request)
        except api.Refused as refusal:
            challenge = {"WWW-Authenticate": "Bearer"} if refusal.status is HTTPStatus.UNAUTHORIZED else {}
            return web.json_response({"error": str(refusal)}, status=refusal.status, headers=challenge)

    def _clearance(self, request: web.Request) -> Clearance:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer" and self._auth.token:
            if not self._auth.opens_to(token.strip()):
                raise api.Refused(HTTPStatus.UNAUTHORIZED, "That is not the operator's token.")
            return Clearance.OPERATOR
        return (
            Clearance.OPERATOR if self._auth.knows(request.cookies.get(_COOKIE, "")) else self._auth.visitors
        )

    def _visit(self, request: web.Request, clearance: Clearance) -> Visit:
        follower = self._follower
        snapshot = follower.read_model.snapshot(clearance)
        return Visit(snapshot, dict(request.query), self._local_costs, follower.samples, follower.unreadable)

    async def _page(self, view: View, request: web.Request) -> web.Response:
        clearance = self._clearance(request)
        age = int(time.time() // SAMPLE_S) if view.ages else 0
        version = f'"{self._follower.version}-{self._local_costs.version}-{clearance:d}-{age}"'
        if request.headers.get("If-None-Match") == version:
            return web.Response(status=HTTPStatus.NOT_MODIFIED)
        text = await asyncio.to_thread(self._render, view, request, clearance, version)
        return _compressed(web.Response(text=text, content_type="text/html", headers={"ETag": version}))

    def _render(self, view: View, request: web.Request, clearance: Clearance, version: str) -> str:
        visit, follower = self._visit(request, clearance), self._follower
        page = view.page(visit)
        shown = {choice.name: choice.value for choice in page.choices}
        carried: dict[str, str] = {
            name: shown[name]
            for name in ("auction", "day", "border")
            if visit.query.get(name) and name in shown
        }
        latest = max((clock.now for clock in visit.snapshot.clocks.values()), default=None)
        trouble = follower.trouble and (
            follower.trouble if clearance > Clearance.PUBLIC else "Kafka does not answer."
        )
        return render(
            "live.html",
            page=page,
            view=view,
            views=[each for each in VIEWS if each.path != "streams" or clearance or self._auth.token],
            carried=f"?{urlencode(carried)}" if carried else "",
            version=version,
            now_ms=int(time.time() * 1000),
            market_time=latest and words.moment(latest),
            trouble=trouble,
            caught_up=follower.caught_up,
            signed_in=clearance is Clearance.OPERATOR,
            can_sign_in=bool(self._auth.token),
            address=_asset_address,
        )

    async def _json(self, name: str, request: web.Request) -> web.Response:
        (needed, answer), clearance = api.ROUTES[name], self._clearance(request)
        if clearance < needed:
            raise api.Refused(HTTPStatus.UNAUTHORIZED, "This needs `Authorization: Bearer` and the token.")
        if not self._follower.caught_up:
            raise api.Refused(
                HTTPStatus.SERVICE_UNAVAILABLE, "The topics are not read to their end. Ask again."
            )
        body = await asyncio.to_thread(lambda: to_json(answer(self._visit(request, clearance))))
        return _compressed(web.Response(body=body, content_type="application/json"))

    async def _check(self, request: web.Request) -> web.Response:
        if request.path == "/ready" and not self._follower.caught_up:
            raise web.HTTPServiceUnavailable(text="The topics are not read to their end.\n")
        return web.Response(text="ok\n")

    async def _form(self, _: web.Request, *, refused: bool = False) -> web.Response:
        text = render("sign_in.html", refused=refused, address=_asset_address)
        return web.Response(text=text, content_type="text/html", status=403 if refused else 200)

    async def _sign_in(self, request: web.Request) -> web.Response:
        try:
            token = (await request.post()).get("token")
        except (ValueError, LookupError):  # Its message might repeat what was sent.
            token = None
        if not isinstance(token, str) or not self._auth.opens_to(token.strip()):
            return await self._form(request, refused=True)
        response = web.Response(status=HTTPStatus.SEE_OTHER, headers={"Location": "./"})
        secure = request.headers.get("Origin", "").startswith("https:")
        session = self._auth.new_session()
        response.set_cookie(
            _COOKIE, session, max_age=SESSION_S, httponly=True, samesite="Strict", secure=secure
        )
        return response

    async def _sign_out(self, _: web.Request) -> web.Response:
        response = web.Response(status=HTTPStatus.SEE_OTHER, headers={"Location": "./"})
        response.del_cookie(_COOKIE)
        return response


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update({"Cache-Control": response.headers.get("Cache-Control", "no-store")} | _HEADERS)


def _compressed(response: web.Response) -> web.Response:
    response.enable_compression()
    return response


def _asset_address(name: str) -> str:
    return f"assets/{name}?{urlencode({'v': digest(name)[:12]})}"


@cache
def _packed(name: str) -> bytes:
    return gzip.compress(asset(name).encode(), 4)


async def _asset(name: str, request: web.Request) -> web.Response:
    headers = {"Cache-Control": "max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        body, headers["Content-Encoding"] = await asyncio.to_thread(_packed, name), "gzip"
    else:
        body = asset(name).encode()
    return web.Response(body=body, content_type=ASSET_TYPES[name], charset="utf-8", headers=headers)


def _discreet(record: logging.LogRecord) -> bool:
    """An error's message may repeat a request's header, and so the token. Its place is enough."""
    _, error, traceback = record.exc_info or (None, None, None)
    record.msg = f"A request failed with {type(error).__name__}:\n{''.join(format_tb(traceback))}"
    record.args, record.exc_info = (), None
    return error is not None and not isinstance(error, HttpProcessingError | ConnectionError)


_log.addFilter(_discreet)


@dataclass(frozen=True, slots=True)
class Dashboard:
    url: str
    follower: Follower

    def check(self) -> None:
        """Raises what has ended the following of the topics."""
        if self.follower.failure:
            raise self.follower.failure


@contextmanager
def dashboard(
    settings: KafkaSettings,
    auth: Auth,
    port: int,
    *,
    public: bool = False,
    history: int = DEFAULT_HISTORY,
    warn: Callable[[str], None] = lambda _: None,
) -> Iterator[Dashboard]:
    """Port 0 takes a free one. Raises OSError, BrokerUnavailable, AccessDenied and TopicMismatch."""
    follower = Follower(settings, history, public=public)
    with (
        _listening(auth.host, port) as listener,
        follower.running(warn),
        closing(LocalCosts()) as local_costs,
        served(Site(follower, auth, local_costs).application(), listener) as url,
    ):
        yield Dashboard(url, follower)


def _listening(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "It is no address here"
        raise OSError(f"Cannot listen on {host}, port {port}: {cause}. Check --host and --port.") from None


@contextmanager
def served(application: web.Application, listener: socket.socket) -> Iterator[str]:
    """From a thread of its own. Yields the address."""
    runner = web.AppRunner(application, access_log=None, logger=_log, shutdown_timeout=2)

    async def start() -> None:
        await runner.setup()
        await web.SockSite(runner, listener).start()

    with closing(asyncio.new_event_loop()) as loop:
        thread = threading.Thread(target=loop.run_forever, name="dashboard", daemon=True)
        thread.start()
        host, port = listener.getsockname()[:2]
        try:
            asyncio.run_coroutine_threadsafe(start(), loop).result(_START_OR_STOP_S)
            yield f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        finally:
            asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result(_START_OR_STOP_S)
            loop.call_soon_threadsafe(loop.stop)
            thread.join(_START_OR_STOP_S)
