"""Access tokens by OpenID Connect's client credentials, for the clients that fetch none themselves."""

import ssl
import time
from dataclasses import dataclass, field

from czca.streaming.client.credentials import Credentials

PATIENCE_S = 5.0


class TokenRefused(Exception):
    """The identity provider turns this client away, or is not trusted. Waiting does not help."""


class ProviderUnavailable(ConnectionError):
    """The identity provider gives no usable answer. It may do so later."""


@dataclass(frozen=True, slots=True)
class Token:
    text: str = field(repr=False)
    renew_at_s: float
    """By the monotonic clock, at half its life."""


def fetch_token(settings: Credentials) -> Token:
    """No error repeats the provider's own words, in which a proxy may quote the request's secret."""
    from authlib.integrations.base_client import OAuthError  # Slow, and needed only with OAUTHBEARER.
    from authlib.integrations.httpx_client import OAuth2Client

    provider = f"The identity provider at {settings.sasl_token_url}"
    try:
        with OAuth2Client(
            settings.sasl_username,
            settings.secret("sasl_password"),
            scope=settings.sasl_scope,
            timeout=PATIENCE_S,
            verify=settings.token_ssl_context(),
        ) as client:
            answer = client.fetch_token(settings.sasl_token_url, grant_type="client_credentials")
        return Token(answer["access_token"], time.monotonic() + float(answer.get("expires_in", 0)) / 2)
    except OAuthError as error:
        if error.error not in ("server_error", "temporarily_unavailable"):
            raise TokenRefused(
                f"{provider} gives this client no token. Check CZCA_SASL_USERNAME, CZCA_SASL_PASSWORD and "
                "CZCA_SASL_SCOPE, and that the client may use the grant client_credentials."
            ) from None
    except Exception as error:  # The client passes on whatever its transport or its parser raises.
        cause: BaseException | None = error
        while cause and not isinstance(cause, ssl.SSLCertVerificationError):
            cause = cause.__cause__ or cause.__context__
        if cause:
            raise TokenRefused(
                f"{provider} has a certificate that is not trusted, has expired, or is for another host "
                "name. Check CZCA_SASL_TOKEN_CA_FILE."
            ) from None
    raise ProviderUnavailable(
        f"{provider} gives no usable answer. Check CZCA_SASL_TOKEN_URL, and that it runs."
    )
