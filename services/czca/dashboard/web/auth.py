"""Who may come in, and how much they may see."""

import hashlib
import hmac
import ipaddress
import re
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import Field, SecretStr

from czca.dashboard.state.records import Clearance
from czca.streaming.client.credentials import BadSetting, Credentials

SESSION_S = 12 * 3600
_TOKEN = re.compile(r"[!-~]{16,1000}")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::[0-9]{1,5})?")


class TokenSettings(Credentials):
    dashboard_token: SecretStr | None = None
    """Shows the dashboard's confidential parts. At least 16 ASCII characters, and no space."""
    dashboard_token_file: Path | None = Field(default=None, repr=False)


def operator_token() -> str | None:
    """Raises BadSetting."""
    token = TokenSettings().secret("dashboard_token")
    if token is not None and not _TOKEN.fullmatch(token):
        raise BadSetting(
            "CZCA_DASHBOARD_TOKEN: it needs at least 16 ASCII characters, and no space. "
            "Make one with `openssl rand -hex 24`."
        )
    return token


@dataclass(frozen=True, slots=True)
class Auth:
    host: str
    """The address to listen on."""
    visitors: Clearance
    """Of whoever has not shown the token."""
    token: str | None = field(default=None, repr=False)
    names: Collection[str] = ()

    @classmethod
    def of(cls, host: str, names: Collection[str], *, public: bool) -> "Auth":
        """Raises BadSetting."""
        token = None if public else operator_token()
        if not (public or token or (is_loopback(host) and not names)):
            raise BadSetting(
                "Others could reach this dashboard, so it needs the operator's token. Set "
                "CZCA_DASHBOARD_TOKEN or CZCA_DASHBOARD_TOKEN_FILE, or give --public."
            )
        visitors = Clearance.PUBLIC if public or token else Clearance.TOTALS
        return cls(host, visitors, token, [name.lower() for name in names])

    def is_ours(self, host_header: str) -> bool:
        """Another site can point its own name at our address, and so read us in a visitor's browser."""
        if not (match := _HOST.fullmatch(host_header.lower())):
            return False
        name = match[1] or match[2]
        if is_loopback(name) or name in (self.host.lower(), *self.names):
            return True
        return not is_loopback(self.host) and _address(name) is not None

    def opens_to(self, token: str) -> bool:
        return self.token is not None and _same(token, self.token)

    def new_session(self) -> str:
        """For a cookie. It does not give the token away, outlasts a restart, and ends with the token."""
        return self._session(str(int(time.time()) + SESSION_S))

    def knows(self, session: str) -> bool:
        ends = session.partition(".")[0]
        if self.token is None or not re.fullmatch("[0-9]{1,12}", ends):
            return False
        return _same(session, self._session(ends)) and time.time() < int(ends)

    def _session(self, ends: str) -> str:
        assert self.token is not None
        return f"{ends}.{hmac.new(self.token.encode(), ends.encode(), hashlib.sha256).hexdigest()}"


def is_loopback(host: str) -> bool:
    address = _address(host)
    return host.lower() == "localhost" if address is None else address.is_loopback


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _same(given: str, own: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), own.encode())
