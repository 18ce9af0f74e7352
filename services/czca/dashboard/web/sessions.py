"""Signing in and out. A session lives on the server, and its cookie is only a random name."""

import asyncio
import re
import secrets
import time
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Generic, TypeVar
from urllib.parse import urlencode

from aiohttp import web

from czca.dashboard.actions.request import Upload
from czca.dashboard.people import TOKEN_HOLDER, Person
from czca.dashboard.rendering import asset_address, render
from czca.dashboard.web.auth import Auth, is_same
from czca.dashboard.web.oidc import Attempt, SignInFailed

SESSION_S = 12 * 3600
ATTEMPT_S = 600
COOKIE, _STATE_COOKIE = "czca_session", "czca_sign_in"
_MOST = 10_000
_OWN_PAGE = re.compile(r"[a-z]*(\?[!-~]*)?")
Kept = TypeVar("Kept")


@dataclass(slots=True)
class Session:
    person: Person
    csrf: str = field(default_factory=secrets.token_urlsafe)
    """Every form carries it, and no other site can know it."""
    upload: tuple[str, Upload] | None = None
    """The latest, with its id."""

    def check(self, csrf: object) -> None:
        if not (isinstance(csrf, str) and is_same(csrf, self.csrf)):
            raise web.HTTPForbidden(text="The form is not from this session. Load its page again.\n")


class _Expiring(Generic[Kept]):
    def __init__(self) -> None:
        self._kept: dict[str, tuple[float, Kept]] = {}

    def put(self, name: str, value: Kept, seconds: float) -> None:
        self._kept = {key: each for key, each in list(self._kept.items())[-_MOST:] if each[0] > time.time()}
        self._kept[name] = time.time() + seconds, value

    def get(self, name: str) -> Kept | None:
        found = self._kept.get(name)
        return found[1] if found and time.time() < found[0] else None

    def pop(self, name: str) -> Kept | None:
        found = self.get(name)
        self._kept.pop(name, None)
        return found


class Sessions:
    def __init__(self, auth: Auth) -> None:
        self._auth, self._sessions, self._attempts = auth, _Expiring[Session](), _Expiring[Attempt]()

    def routes(self) -> list[web.RouteDef]:
        routes = [
            web.get("/sign-in", self._form),
            web.post("/sign-out", self._sign_out),
        ] * self._auth.has_sign_in
        routes += [web.post("/sign-in", self._by_token)] * bool(self._auth.token)
        by_name = [web.get("/sign-in-by-name", self._to_provider), web.get("/signed-in", self._from_provider)]
        return routes + by_name * bool(self._auth.provider)

    def of(self, request: web.Request) -> Session | None:
        return self._sessions.get(request.cookies.get(COOKIE, ""))

    def address(self, request: web.Request) -> str | None:
        """Signing in there leads back to this page."""
        return (
            f"sign-in?{urlencode({'next': request.rel_url.raw_path_qs[1:]})}"
            if self._auth.has_sign_in
            else None
        )

    async def _form(self, request: web.Request) -> web.Response:
        return self._page(_destination(request.query.get("next")))

    def _page(self, destination: str, refusal: str = "") -> web.Response:
        by_name = self._auth.provider and f"sign-in-by-name?{urlencode({'next': destination})}"
        options = {"by_name": by_name, "has_token": bool(self._auth.token), "next": destination}
        text = render("sign_in.html", refusal=refusal, address=asset_address, **options)
        return web.Response(text=text, content_type="text/html", status=403 if refusal else 200)

    async def _by_token(self, request: web.Request) -> web.Response:
        form = await posted(request)
        destination = _destination(form.get("next"))
        if not self._auth.opens_to(form.get("token", "").strip()):
            return self._page(destination, "That is not the operator's token.")
        return self._begin(request, TOKEN_HOLDER, destination)

    async def _to_provider(self, request: web.Request) -> web.Response:
        assert self._auth.provider
        attempt = Attempt(_destination(request.query.get("next")))
        try:
            response = redirect(await asyncio.to_thread(self._auth.provider.address, attempt))
        except SignInFailed as failure:
            return self._page(attempt.destination, str(failure))
        self._attempts.put(attempt.state, attempt, ATTEMPT_S)
        self._set(request, response, _STATE_COOKIE, attempt.state, ATTEMPT_S)
        return response

    async def _from_provider(self, request: web.Request) -> web.Response:
        assert self._auth.provider
        state = request.cookies.get(_STATE_COOKIE, "")
        if not (attempt := self._attempts.pop(state) if request.query.get("state") == state else None):
            return self._page("", "This sign-in was begun too long ago, or in another browser. Begin again.")
        if "code" not in request.query:
            return self._page(attempt.destination, "The identity provider has not let you in.")
        try:
            person = await asyncio.to_thread(self._auth.provider.person, attempt, request.query["code"])
        except SignInFailed as failure:
            return self._page(attempt.destination, str(failure))
        return self._begin(request, person, attempt.destination)

    def _begin(self, request: web.Request, person: Person, destination: str) -> web.Response:
        name, response = secrets.token_urlsafe(), redirect(f"./{destination}")
        self._sessions.pop(request.cookies.get(COOKIE, ""))
        self._sessions.put(name, Session(person), SESSION_S)
        self._set(request, response, COOKIE, name, SESSION_S)
        return response

    async def _sign_out(self, request: web.Request) -> web.Response:
        self._sessions.pop(request.cookies.get(COOKIE, ""))
        response = redirect("./")
        response.del_cookie(COOKIE)
        return response

    def _set(self, request: web.Request, response: web.Response, name: str, value: str, seconds: int) -> None:
        """A strict cookie would not come with the provider's redirection, or with a link in a mail."""
        provider = self._auth.provider
        is_secure = (provider.redirect_uri if provider else request.headers.get("Origin", "")).startswith(
            "https:"
        )
        response.set_cookie(name, value, max_age=seconds, httponly=True, samesite="Lax", secure=is_secure)


async def posted(request: web.Request) -> dict[str, str]:
    """The texts of a form."""
    try:
        return {name: value for name, value in (await request.post()).items() if isinstance(value, str)}
    except (ValueError, LookupError):  # Its message might repeat what was sent.
        return {}


def redirect(address: str) -> web.Response:
    return web.Response(status=HTTPStatus.SEE_OTHER, headers={"Location": address})


def _destination(asked: str | None) -> str:
    return asked if asked and _OWN_PAGE.fullmatch(asked) else ""
