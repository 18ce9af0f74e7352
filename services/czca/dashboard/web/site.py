"""Who is asking, which page, file or JSON they get, and its headers."""

import asyncio
import hashlib
import secrets
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from functools import partial
from http import HTTPStatus
from pathlib import PurePosixPath
from urllib.parse import urlencode

from aiohttp import web
from pydantic_core import to_json

from czca.dashboard.actions import ACTIONS
from czca.dashboard.actions.request import Request, Upload
from czca.dashboard.actions.sender import REFUSALS, UNCERTAIN, Sender
from czca.dashboard.analysis import LocalCosts
from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Link, Page, Tone, empty
from czca.dashboard.people import TOKEN_HOLDER, Person
from czca.dashboard.rendering import ASSET_TYPES, POLICY, asset, asset_address, render
from czca.dashboard.state.follower import Follower
from czca.dashboard.state.health import SAMPLE_S
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.views.status import status
from czca.dashboard.views.visit import Visit
from czca.dashboard.web import api, downloads
from czca.dashboard.web.action_pages import SENT, action_page, refusal, unread_answers
from czca.dashboard.web.auth import Auth
from czca.dashboard.web.pages import VIEWS, View
from czca.dashboard.web.sessions import Session, Sessions, posted, redirect
from czca.service.statements import StatementMismatch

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
_LARGEST_UPLOAD = 32 * 2**20
_READ_ERRORS = (*REFUSALS, *UNCERTAIN, StatementMismatch, TimeoutError)


@dataclass(frozen=True, slots=True)
class _Visitor:
    person: Person | None
    session: Session | None


class Site:
    def __init__(self, follower: Follower, auth: Auth, local_costs: LocalCosts, sender: Sender) -> None:
        self._follower, self._auth, self._local_costs, self._sender = follower, auth, local_costs, sender
        self._sessions = Sessions(auth)

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._guard], client_max_size=4096)
        app.on_response_prepare.append(_add_headers)
        routes = [web.get(f"/{view.path}", partial(self._page, view)) for view in VIEWS]
        routes += [web.get(f"/api/{name}", partial(self._json, name)) for name in api.ROUTES]
        routes += [web.get(f"/assets/{name}", partial(_asset, name)) for name in ASSET_TYPES]
        routes += [web.get(path, self._check) for path in _CHECKS]
        routes += (
            web.get("/act", self._preview),
            web.post("/act", self._act),
            web.get("/download", self._download),
        )
        app.add_routes([*routes, *self._sessions.routes()])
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

    def _visitor(self, request: web.Request) -> _Visitor:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer" and self._auth.token:
            if not self._auth.opens_to(token.strip()):
                raise api.Refused(HTTPStatus.UNAUTHORIZED, "That is not the operator's token.")
            return _Visitor(TOKEN_HOLDER, None)
        session = self._sessions.of(request)
        return _Visitor(session.person if session else None, session)

    def _visit(self, request: web.Request, person: Person | None) -> Visit:
        """Raises Refused if an older auction cannot be read."""
        follower, query = self._follower, dict(request.query)
        view = (person.clearance, person.bsp) if person else (self._auth.visitors, None)
        snapshot = follower.read_model.snapshot(*view)
        if known := next((each for each in snapshot.older if each.key == query.get("auction")), None):
            try:
                loaded = follower.older.of(known)
            except _READ_ERRORS:
                raise api.Refused(
                    HTTPStatus.SERVICE_UNAVAILABLE, "This older auction could not be read."
                ) from None
            snapshot = _joined(snapshot, loaded.snapshot(*view)) if loaded else snapshot
        roles = person.roles if person and self._auth.takes_actions else frozenset()
        actions = {name for name, action in ACTIONS.items() if action.roles & roles}
        return Visit(snapshot, query, follower.health, self._local_costs.of, actions)

    async def _page(self, view: View, request: web.Request) -> web.Response:
        return await asyncio.to_thread(self._html, view, request, self._visitor(request))

    def _html(self, view: View, request: web.Request, visitor: _Visitor) -> web.Response:
        # The versions come first, so that a page is never older than its tag says.
        versions = self._follower.version, self._local_costs.version, self._sender.version
        visit, person, session = self._visit(request, visitor.person), visitor.person, visitor.session
        sign_in = None if person else self._sessions.address(request)
        lines, age = status(visit, sign_in), time.time() // (60 if view.is_of_one_auction else SAMPLE_S)
        if (
            person
            and SENT not in visit.query
            and (unread := tuple(unread_answers(self._sender, person.name)))
        ):
            lines = replace(
                lines, lines=(*unread, *(each for each in lines.lines if each.tone is not Tone.GOOD))
            )
        version = f'"{hashlib.sha256(repr((versions, person, lines, age)).encode()).hexdigest()[:24]}"'
        if request.headers.get("If-None-Match") == version:
            return web.Response(status=HTTPStatus.NOT_MODIFIED)
        page = view.page(visit)
        if page.status is HTTPStatus.NOT_FOUND and not visit.health.caught_up:
            page = Page([empty("Loading", "The topics are being read.")], status=HTTPStatus.ACCEPTED)
        latest = max((clock.now for clock in visit.snapshot.clocks.values()), default=None)
        text = render(
            "live.html",
            page=page,
            title=view.name,
            views=_menu(visit, page, has_streams=bool(visit.snapshot.clearance or sign_in)),
            status=lines,
            version=version,
            now_ms=int(time.time() * 1000),
            market_time=latest and words.moment(latest),
            visitor=person and session and str(person),
            sign_in=sign_in,
            form_keys={"csrf": session.csrf, "form": secrets.token_urlsafe(12)}
            if session and page.has_form
            else {},
            address=asset_address,
        )
        return _compressed(
            web.Response(text=text, content_type="text/html", status=page.status, headers={"ETag": version})
        )

    async def _preview(self, request: web.Request) -> web.Response:
        visitor = self._visitor(request)

        def page(visit: Visit) -> Page:
            refused = refusal(visit, self._sender if self._auth.takes_actions else None)
            return refused or action_page(self._request(visit, visitor), self._sender)

        return await asyncio.to_thread(self._html, View("act", "Action", page), request, visitor)

    async def _act(self, request: web.Request) -> web.Response:
        visitor = self._visitor(request)
        visit = await asyncio.to_thread(self._visit, request, visitor.person)
        if visitor.session is None or refusal(visit, self._sender):
            return await self._preview(request)
        request = request.clone(client_max_size=_LARGEST_UPLOAD)
        form, query = (
            await posted(request),
            {name: value for name, value in visit.query.items() if name != SENT},
        )
        visitor.session.check(form.get("csrf"))
        if isinstance(file := (await request.post()).get("file"), web.FileField):
            name = PurePosixPath(file.filename.replace("\\", "/").replace("\0", "")).name[-100:].lstrip(".")
            upload = (
                secrets.token_urlsafe(12),
                Upload(name or "file.csv", await asyncio.to_thread(file.file.read)),
            )
            visitor.session.upload = upload
            chosen = {each: form.get(each, "") for each in ("kind", "tso")}
            return redirect(f"act?{urlencode(query | chosen | {'upload': upload[0]})}")
        asked = replace(self._request(replace(visit, query=query), visitor), form=form)
        if not form.get("form") or not (
            asked.reason or query["do"] == "check" or (query["do"] == "rerun" and form.get("dry"))
        ):
            raise web.HTTPBadRequest(text="Nothing was sent: it needs a reason. Go back, and give one.\n")
        form_id = form["form"] + form.get("dry", "")
        self._sender.start(form_id, ACTIONS[query["do"]], asked)
        return redirect(f"act?{urlencode(query | {SENT: form_id})}")

    def _request(self, visit: Visit, visitor: _Visitor) -> Request:
        assert visitor.session is not None
        upload_id, upload = visitor.session.upload or (None, None)
        upload = upload if upload_id == visit.query.get("upload") else None
        return Request(visit, visitor.session.person.name, self._sender.client_of, upload=upload)

    def _whole_visit(self, request: web.Request) -> Visit:
        visit = self._visit(request, self._visitor(request).person)
        if not visit.health.caught_up:
            raise api.Refused(
                HTTPStatus.SERVICE_UNAVAILABLE, "The topics are not read to their end. Ask again."
            )
        return visit

    async def _json(self, name: str, request: web.Request) -> web.Response:
        (needed, answer), person = api.ROUTES[name], self._visitor(request).person
        is_own = person and person.bsp and name in api.OF_A_BSP
        if (person.clearance if person else self._auth.visitors) < needed and not is_own:
            raise api.Refused(HTTPStatus.UNAUTHORIZED, "This needs `Authorization: Bearer` and the token.")
        body = await asyncio.to_thread(lambda: to_json(answer(self._whole_visit(request))))
        return _compressed(web.Response(body=body, content_type="application/json"))

    async def _download(self, request: web.Request) -> web.Response:
        try:
            name, body = await asyncio.to_thread(
                lambda: downloads.download(self._whole_visit(request), partial(self._sender.client_of, ""))
            )
        except _READ_ERRORS as error:
            cause = (
                str(error) if isinstance(error, StatementMismatch) else "Kafka could not be read. Ask again."
            )
            raise api.Refused(HTTPStatus.SERVICE_UNAVAILABLE, cause) from None
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return web.Response(body=body, content_type=downloads.TYPES[request.query["format"]], headers=headers)

    async def _check(self, request: web.Request) -> web.Response:
        if request.path == "/ready" and not self._follower.health.caught_up:
            raise web.HTTPServiceUnavailable(text="The topics are not read to their end.\n")
        return web.Response(text="ok\n")


def _joined(snapshot: Snapshot, older: Snapshot) -> Snapshot:
    more = (record for record in older.auctions if snapshot.find(record.key) is None)
    return replace(snapshot, auctions=(*snapshot.auctions, *more))


def _menu(visit: Visit, page: Page, *, has_streams: bool) -> list[Link]:
    """The views of one auction keep what has been chosen."""
    shown = {choice.name: choice.value for choice in page.choices}
    kept: dict[str, str] = {
        name: shown[name] for name in ("auction", "day", "border") if visit.query.get(name) and name in shown
    }
    return [
        Link(view.name, f"./{view.path}" + (f"?{urlencode(kept)}" if kept and view.is_of_one_auction else ""))
        for view in VIEWS
        if view.is_in_menu and (has_streams or view.path != "streams")
    ]


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update({"Cache-Control": response.headers.get("Cache-Control", "no-store")} | _HEADERS)


def _compressed(response: web.Response) -> web.Response:
    response.enable_compression()
    return response


async def _asset(name: str, _: web.Request) -> web.Response:
    headers = {"Cache-Control": "max-age=31536000, immutable"}
    return _compressed(web.Response(text=asset(name), content_type=ASSET_TYPES[name], headers=headers))
