"""Who may come in, and under which host names."""

import hmac
import ipaddress
import re
import ssl
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import Field, SecretStr

from czca.dashboard.state.records import Clearance
from czca.dashboard.web.oidc import Provider
from czca.streaming.client.credentials import BadSetting, Credentials

_TOKEN = re.compile(r"[!-~]{16,1000}")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::[0-9]{1,5})?")
_URL = r"^(https://[\w.:\[\]-]+|http://(127\.0\.0\.1|localhost|\[::1\])(:\d+)?)(/[A-Za-z0-9_./~-]*)?$"


class DashboardSettings(Credentials):
    dashboard_token: SecretStr | None = None
    """Lets its holder read everything, and do nothing. At least 16 ASCII characters, and no space."""
    dashboard_token_file: Path | None = Field(default=None, repr=False)
    dashboard_url: str | None = Field(default=None, pattern=_URL)
    """Where browsers reach it, for OpenID Connect. It needs `https`, except on loopback."""
    dashboard_oidc_issuer: str | None = Field(default=None, pattern=_URL)
    """The identity provider, which turns sign-in by name on. It needs `https`, except on loopback."""
    dashboard_oidc_client_id: str | None = Field(default=None, min_length=1)
    dashboard_oidc_secret: SecretStr | None = None
    dashboard_oidc_secret_file: Path | None = Field(default=None, repr=False)
    dashboard_oidc_ca_file: Path | None = Field(default=None, repr=False)
    """The authorities that may sign the provider's certificate. By default the system's."""
    dashboard_oidc_scope: str = "openid profile"
    dashboard_oidc_name_claim: str = "preferred_username"
    """Gives the actor's name. People must not be able to change it themselves."""
    dashboard_oidc_roles_claim: str = "roles"
    """Lists some of `viewer`, `operator`, `approver` and `bsp`. A dot leads into a nested claim."""
    dashboard_oidc_bsp_claim: str = "bsp"
    """Names the BSP of a person with the role `bsp`."""
    dashboard_keys: Path | None = Field(default=None, repr=False)
    """A folder of signing keys, `NAME.key`: of the people who act, and the TSOs whose inputs they correct."""

    def provider(self) -> Provider | None:
        """Raises BadSetting."""
        issuer, client_id = self.dashboard_oidc_issuer, self.dashboard_oidc_client_id
        url, secret = self.dashboard_url, self.secret("dashboard_oidc_secret")
        if not (issuer or client_id or secret):
            return None
        if not (issuer and client_id and secret and url):
            raise BadSetting(
                "Sign-in by name needs CZCA_DASHBOARD_URL, CZCA_DASHBOARD_OIDC_ISSUER, "
                "CZCA_DASHBOARD_OIDC_CLIENT_ID, and CZCA_DASHBOARD_OIDC_SECRET or its file."
            )
        try:
            trusted = ssl.create_default_context(cafile=self.dashboard_oidc_ca_file)
        except OSError:
            raise BadSetting(
                "CZCA_DASHBOARD_OIDC_CA_FILE: It cannot be read, or holds no PEM certificate."
            ) from None
        claims = (
            self.dashboard_oidc_name_claim,
            self.dashboard_oidc_roles_claim,
            self.dashboard_oidc_bsp_claim,
        )
        return Provider(
            issuer,
            client_id,
            secret,
            f"{url.rstrip('/')}/signed-in",
            self.dashboard_oidc_scope,
            trusted,
            *claims,
        )


@dataclass(frozen=True, slots=True)
class Auth:
    host: str
    """The address to listen on."""
    visitors: Clearance
    """Of whoever has not signed in."""
    token: str | None = field(default=None, repr=False)
    names: Collection[str] = ()
    provider: Provider | None = None
    takes_actions: bool = False
    keys: Path | None = None

    @classmethod
    def of(cls, host: str, names: Collection[str], *, public: bool, actions: bool = False) -> "Auth":
        """Raises BadSetting."""
        settings = DashboardSettings()
        token, provider = (
            (None, None) if public else (settings.secret("dashboard_token"), settings.provider())
        )
        if token is not None and not _TOKEN.fullmatch(token):
            raise BadSetting(
                "CZCA_DASHBOARD_TOKEN: it needs at least 16 ASCII characters, and no space. "
                "Make one with `openssl rand -hex 24`."
            )
        if not (public or token or provider or (is_loopback(host) and not names)):
            raise BadSetting(
                "Others could reach this dashboard, so it needs the operator's token or an "
                "identity provider. "
                "Set CZCA_DASHBOARD_TOKEN, CZCA_DASHBOARD_TOKEN_FILE or "
                "CZCA_DASHBOARD_OIDC_ISSUER, or give --public."
            )
        if actions and not provider:
            raise BadSetting(
                "--actions needs named people. Set CZCA_DASHBOARD_OIDC_ISSUER, and leave --public out."
            )
        if actions and settings.dashboard_keys and not settings.dashboard_keys.is_dir():
            raise BadSetting("CZCA_DASHBOARD_KEYS: It is no folder.")
        visitors = Clearance.PUBLIC if public or token or provider else Clearance.TOTALS
        own = [urlsplit(provider.redirect_uri).hostname or ""] if provider else []
        return cls(
            host,
            visitors,
            token,
            [name.lower() for name in (*names, *own)],
            provider,
            actions,
            settings.dashboard_keys,
        )

    @property
    def has_sign_in(self) -> bool:
        return bool(self.token or self.provider)

    def is_ours(self, host_header: str) -> bool:
        """Another site can point its own name at our address, and so read us in a visitor's browser."""
        if not (match := _HOST.fullmatch(host_header.lower())):
            return False
        name = match[1] or match[2]
        if is_loopback(name) or name in (self.host.lower(), *self.names):
            return True
        return not is_loopback(self.host) and _address(name) is not None

    def opens_to(self, token: str) -> bool:
        return self.token is not None and is_same(token, self.token)


def is_loopback(host: str) -> bool:
    address = _address(host)
    return host.lower() == "localhost" if address is None else address.is_loopback


def is_same(given: str, own: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), own.encode())


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
