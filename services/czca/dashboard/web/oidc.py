"""Sign-in through OpenID Connect: the authorisation code flow, with PKCE."""

import secrets
import ssl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from czca.dashboard.people import Person, Role
from czca.market.value_checks import text_violation

PATIENCE_S = 10
_ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512"]
_secret = partial(secrets.token_urlsafe, 48)


class SignInFailed(Exception):
    """It never repeats the provider's own words, in which a proxy may quote the request's secret."""


@dataclass(frozen=True, slots=True)
class Attempt:
    """One browser's way to the provider and back."""

    destination: str
    state: str = field(default_factory=_secret)
    nonce: str = field(default_factory=_secret)
    verifier: str = field(default_factory=_secret)


@dataclass(frozen=True, slots=True)
class Provider:
    issuer: str
    client_id: str
    secret: str = field(repr=False)
    redirect_uri: str
    scope: str
    trusted: ssl.SSLContext
    name_claim: str
    roles_claim: str
    bsp_claim: str

    def address(self, attempt: Attempt) -> str:
        """The provider always asks who it is, so that two people can take turns at one desk."""
        with self._client() as (client, metadata):
            options = {"code_verifier": attempt.verifier, "nonce": attempt.nonce, "prompt": "login"}
            url, _ = client.create_authorization_url(
                metadata["authorization_endpoint"], attempt.state, **options
            )
            return str(url)

    def person(self, attempt: Attempt, code: str) -> Person:
        from authlib.oidc.core import CodeIDToken
        from joserfc import jwt
        from joserfc.jwk import KeySet

        with self._client() as (client, metadata):
            keys = KeySet.import_key_set(_public_json(client, metadata["jwks_uri"]))
            tokens = client.fetch_token(
                metadata["token_endpoint"],
                grant_type="authorization_code",
                code=code,
                code_verifier=attempt.verifier,
            )
            token = jwt.decode(tokens["id_token"], keys, _ALGORITHMS)
            expected = {"iss": metadata["issuer"], "aud": self.client_id}
            options = {name: {"essential": True, "value": value} for name, value in expected.items()}
            known = {
                "nonce": attempt.nonce,
                "client_id": self.client_id,
                "access_token": tokens["access_token"],
            }
            CodeIDToken(token.claims, token.header, options, known).validate(leeway=60)
            claims = token.claims
            if "userinfo_endpoint" in metadata and not all(
                _claim(claims, each) for each in (self.name_claim, self.roles_claim)
            ):
                more = client.get(metadata["userinfo_endpoint"]).raise_for_status().json()
                claims = (more if more["sub"] == claims["sub"] else {}) | claims
        return self._named(claims)

    def _named(self, claims: Mapping[str, Any]) -> Person:
        name, given, bsp = (
            _claim(claims, each) for each in (self.name_claim, self.roles_claim, self.bsp_claim)
        )
        listed = given.split() if isinstance(given, str) else given if isinstance(given, list) else ()
        roles = frozenset(role for role in Role if role in (str(each).lower() for each in listed))
        if not isinstance(name, str) or text_violation(name):
            raise SignInFailed(f"The provider gave no usable name in the claim {self.name_claim}.")
        if not roles:
            raise SignInFailed(
                f"{name} has none of the roles {', '.join(Role)}. Ask the provider's administrator."
            )
        if Role.BSP not in roles:
            return Person(name, roles)
        if not (bsp and isinstance(bsp, str)):
            raise SignInFailed(f"{name} has the role bsp, but the claim {self.bsp_claim} names no BSP.")
        return Person(name, frozenset([Role.BSP]), bsp)

    @contextmanager
    def _client(self) -> Iterator[tuple[Any, Mapping[str, str]]]:
        from authlib.integrations.httpx_client import OAuth2Client  # Slow, and needed only now.

        options = {"scope": self.scope, "redirect_uri": self.redirect_uri, "code_challenge_method": "S256"}
        try:
            with OAuth2Client(
                self.client_id, self.secret, timeout=PATIENCE_S, verify=self.trusted, **options
            ) as client:
                metadata = _public_json(client, f"{self.issuer.rstrip('/')}/.well-known/openid-configuration")
                if metadata["issuer"].rstrip("/") != self.issuer.rstrip("/"):
                    raise SignInFailed(
                        "The identity provider calls itself by another name than its issuer's."
                    )
                yield client, metadata
        except SignInFailed:
            raise
        except Exception as error:  # Three libraries raise their own on a faulty answer.
            raise SignInFailed(
                f"The identity provider did not answer, or its answer is not valid ({type(error).__name__})."
            ) from None


def _public_json(client: Any, url: str) -> Any:
    return client.request("GET", url, withhold_token=True).raise_for_status().json()


def _claim(claims: Mapping[str, Any], path: str) -> Any:
    """A claim's own name may have dots, as a URL has."""
    first, _, rest = path.partition(".")
    if path in claims or not rest:
        return claims.get(path)
    return _claim(inner, rest) if isinstance(inner := claims.get(first), Mapping) else None
