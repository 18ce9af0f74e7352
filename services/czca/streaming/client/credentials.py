"""How a client proves who it is to Kafka, and checks the broker. No error here shows a setting's value."""

import difflib
import os
import ssl
from collections.abc import Collection
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

_TOKEN_URL = r"^(https://[\w.:\[\]-]+|http://(127\.0\.0\.1|localhost|\[::1\])(:\d+)?)(/[A-Za-z0-9_./~-]*)?$"


class BadSetting(Exception):
    """Names the variable and never its value, since a secret may be put into the wrong one."""


class Credentials(BaseSettings):
    """The settings of TLS and SASL. Creating them raises BadSetting."""

    model_config = SettingsConfigDict(env_prefix="CZCA_", frozen=True, hide_input_in_errors=True)

    tls: bool | None = None
    """By default on once a certificate or a user name is given. If off, bids travel in the clear."""
    tls_ca_file: Path | None = None
    """The authorities, in PEM, that may sign a broker's certificate. By default the system's."""
    tls_certificate_file: Path | None = None
    """With `tls_key_file`, the client's own pair for mutual TLS, in PEM."""
    tls_key_file: Path | None = Field(default=None, repr=False)
    tls_key_password: SecretStr | None = None
    tls_key_password_file: Path | None = Field(default=None, repr=False)
    sasl_mechanism: Literal["SCRAM-SHA-256", "SCRAM-SHA-512", "PLAIN", "OAUTHBEARER"] = "SCRAM-SHA-512"
    sasl_username: str | None = Field(default=None, min_length=1)
    """Turns SASL on. With OAUTHBEARER it is the client's id."""
    sasl_password: SecretStr | None = None
    """With OAUTHBEARER it is the client's secret."""
    sasl_password_file: Path | None = Field(default=None, repr=False)
    sasl_token_url: str | None = Field(default=None, pattern=_TOKEN_URL)
    """For OAUTHBEARER: the identity provider's token endpoint. It needs `https`, except on loopback."""
    sasl_scope: str | None = Field(default=None, pattern=r"^[\w.:/-]+( [\w.:/-]+)*$", repr=False)
    """The scopes to ask for, with spaces between them."""
    sasl_token_ca_file: Path | None = Field(default=None, repr=False)
    """The authorities that may sign the identity provider's certificate. By default the system's."""
    schema_registry: str | None = Field(default=None, pattern=r"^https?://[\w.:\[\]-]+(/[A-Za-z0-9_./~-]*)?$")
    """The URL of Confluent's REST API; messages then travel in its framing. It cannot hold a password."""
    schema_registry_ca_file: Path | None = Field(default=None, repr=False)
    schema_registry_username: str | None = Field(default=None, min_length=1)
    """For HTTP basic authentication."""
    schema_registry_password: SecretStr | None = None
    schema_registry_password_file: Path | None = Field(default=None, repr=False)

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            violations = (f"{variable(*each['loc'][:1])}: {each['msg']}." for each in error.errors())
            raise BadSetting("\n".join(violations)) from None
        self._check_spelling()
        self._check_together()
        if self.uses_tls:
            self.ssl_context()
        if self.sasl_token_ca_file:
            self.token_ssl_context()

    @property
    def uses_tls(self) -> bool:
        implied = any((self.tls_ca_file, self.tls_certificate_file, self.sasl_username))
        return implied if self.tls is None else self.tls

    def secret(self, name: str) -> str | None:
        """The setting `name`, or what the file holds that `name`_file names."""
        given: SecretStr | None = getattr(self, name)
        path: Path | None = getattr(self, f"{name}_file")
        if path is None:
            return None if given is None else given.get_secret_value()
        if given is not None:
            raise BadSetting(f"Set {variable(name)} or {variable(name)}_FILE, not both.")
        try:
            return path.read_text(encoding="utf-8-sig").rstrip("\r\n")
        except (OSError, ValueError) as error:
            raise BadSetting(f"{variable(name)}_FILE: {_cause(error, 'It is not UTF-8 text')}.") from None

    def ssl_context(self) -> ssl.SSLContext:
        """For aiokafka. It verifies the broker's certificate and host name."""
        try:
            context = ssl.create_default_context(cafile=self.tls_ca_file)
        except OSError as error:
            raise BadSetting(f"CZCA_TLS_CA_FILE: {_cause(error, 'It holds no PEM certificate')}.") from None
        if self.tls_certificate_file:
            password = self.secret("tls_key_password") or ""  # With none, OpenSSL would ask on the terminal.
            try:
                context.load_cert_chain(self.tls_certificate_file, self.tls_key_file, password)
            except (OSError, ValueError) as error:
                cause = _cause(
                    error, "They are not a PEM pair, or CZCA_TLS_KEY_PASSWORD does not open the key"
                )
                raise BadSetting(f"CZCA_TLS_CERTIFICATE_FILE and CZCA_TLS_KEY_FILE: {cause}.") from None
        return context

    def token_ssl_context(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self.sasl_token_ca_file)
        except OSError as error:
            cause = _cause(error, "It holds no PEM certificate")
            raise BadSetting(f"CZCA_SASL_TOKEN_CA_FILE: {cause}.") from None

    def confluent_security(self) -> dict[str, str]:
        plain, secured = ("SASL_PLAINTEXT", "SASL_SSL") if self.sasl_username else ("PLAINTEXT", "SSL")
        config: dict[str, object] = {"security.protocol": secured if self.uses_tls else plain}
        if self.uses_tls:
            config |= {
                "enable.ssl.certificate.verification": "true",
                "ssl.endpoint.identification.algorithm": "https",
                "ssl.ca.location": self.tls_ca_file,
                "ssl.certificate.location": self.tls_certificate_file,
                "ssl.key.location": self.tls_key_file,
                "ssl.key.password": self.secret("tls_key_password"),
            }
        if self.sasl_token_url:
            # A callback of ours could share one token, but would delay the start of each client by a second.
            config |= {
                "sasl.mechanism": self.sasl_mechanism,
                "sasl.oauthbearer.method": "oidc",
                "sasl.oauthbearer.token.endpoint.url": self.sasl_token_url,
                "sasl.oauthbearer.client.id": self.sasl_username,
                "sasl.oauthbearer.client.secret": self.secret("sasl_password"),
                "sasl.oauthbearer.scope": self.sasl_scope,
                "https.ca.location": self.sasl_token_ca_file,
            }
        elif self.sasl_username:
            config |= {
                "sasl.mechanism": self.sasl_mechanism,
                "sasl.username": self.sasl_username,
                "sasl.password": self.secret("sasl_password"),
            }
        return {key: str(value) for key, value in config.items() if value is not None}

    def _check_spelling(self) -> None:
        """A misspelt variable would leave the connection unprotected without a word."""
        known = [variable(name) for name in Credentials.model_fields]
        for name in map(str.upper, os.environ):
            if name.startswith(("CZCA_TLS", "CZCA_SSL", "CZCA_SASL", "CZCA_SCHEMA")) and name not in known:
                raise BadSetting(no_such_setting(name, known))

    def _check_together(self) -> None:
        if bool(self.sasl_username) != bool(self.secret("sasl_password")):
            raise BadSetting("CZCA_SASL_USERNAME goes with CZCA_SASL_PASSWORD or CZCA_SASL_PASSWORD_FILE.")
        for_tokens = (self.sasl_token_url, self.sasl_scope, self.sasl_token_ca_file)
        if self.sasl_mechanism != "OAUTHBEARER" and any(for_tokens):
            raise BadSetting("A token's URL, scope or authorities need CZCA_SASL_MECHANISM=OAUTHBEARER.")
        if self.sasl_mechanism == "OAUTHBEARER" and not (self.sasl_token_url and self.sasl_username):
            raise BadSetting(
                "OAUTHBEARER needs CZCA_SASL_TOKEN_URL, and the client's id in CZCA_SASL_USERNAME."
            )
        if bool(self.schema_registry_username) != bool(self.secret("schema_registry_password")):
            raise BadSetting("CZCA_SCHEMA_REGISTRY_USERNAME goes with CZCA_SCHEMA_REGISTRY_PASSWORD.")
        if bool(self.tls_certificate_file) != bool(self.tls_key_file):
            raise BadSetting("CZCA_TLS_CERTIFICATE_FILE goes with CZCA_TLS_KEY_FILE.")
        if self.secret("tls_key_password") and not self.tls_key_file:
            raise BadSetting("CZCA_TLS_KEY_PASSWORD is set, but CZCA_TLS_KEY_FILE is not.")
        if not self.uses_tls and (self.tls_ca_file or self.tls_certificate_file):
            raise BadSetting("CZCA_TLS is off, but a certificate is given. Remove one or the other.")


def no_such_setting(name: str, known: Collection[str]) -> str:
    """Names are compared without the prefix that they all share."""
    own = [each.removeprefix("CZCA_") for each in known]
    [nearest] = difflib.get_close_matches(name.removeprefix("CZCA_"), own, n=1, cutoff=0)
    return f"There is no setting {ascii(name)[1:-1]}. The nearest is {variable(nearest)}."


def variable(setting: object = "") -> str:
    return f"CZCA_{setting}".upper()


def _cause(error: Exception, bad_content: str) -> str:
    unreadable = isinstance(error, OSError) and not isinstance(error, ssl.SSLError)
    return f"Cannot be read ({getattr(error, 'strerror', '')})" if unreadable else bad_content
