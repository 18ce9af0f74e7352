"""The little that czca needs of a schema registry with Confluent's REST API."""

import base64
import http.client
import json
import ssl
import urllib.error
import urllib.request
from typing import Any

from fastavro.schema import fullname

from czca.streaming.avro.schema import Schema
from czca.streaming.client.credentials import BadSetting
from czca.streaming.client.settings import KafkaSettings

PATIENCE_S = 5.0
_MOST_BYTES = 8_000_000
_MEDIA_TYPE = "application/vnd.schemaregistry.v1+json"
_NO_SUCH_SCHEMA = 40403


class RegistryUnavailable(Exception):
    """The registry gave no usable answer. That says nothing about any record, so try again later."""


class RegistryRefused(Exception):
    """The registry will not take one of our schemas. Trying again does not help."""


class SchemaRegistry:
    """A subject is a record's full name, as with Confluent's RecordNameStrategy.

    A subject for each topic would make the message types that share it versions of one another.
    """

    def __init__(self, settings: KafkaSettings) -> None:
        assert settings.schema_registry
        self._url = settings.schema_registry.rstrip("/")
        user, password = settings.schema_registry_username, settings.secret("schema_registry_password")
        self._token = user and base64.b64encode(f"{user}:{password}".encode()).decode()
        self._tls = None
        if self._url.startswith("https:"):
            try:
                self._tls = ssl.create_default_context(cafile=settings.schema_registry_ca_file)
            except OSError:
                raise BadSetting(
                    "CZCA_SCHEMA_REGISTRY_CA_FILE: No PEM certificate can be read there."
                ) from None
        self._own: tuple[str, int] | None = None

    def id_of(self, schema: Schema) -> int:
        """Registers the schema only if it is new, so most clients need no right to write."""
        subject, body = fullname(schema), {"schema": json.dumps(schema)}
        status, answer = self._ask(f"/subjects/{subject}", body)
        if status == 404:
            status, answer = self._ask(f"/subjects/{subject}/versions", body)
        if status in (409, 422):
            raise RegistryRefused(
                f"The schema registry at {self._url} refuses {subject} (HTTP {status}). It may hold a "
                "version that does not fit this one, or be read-only. Check the subject's versions and mode."
            )
        if status != 200 or type(answer.get("id")) is not int:
            raise self._unusable(status)
        self._own = subject, answer["id"]
        return int(answer["id"])

    def schema_text(self, schema_id: int) -> str | None:
        """None if the registry is sound and has no such schema for us."""
        status, answer = self._ask(f"/schemas/ids/{schema_id}")
        known = status == 200 and isinstance(answer.get("schema"), str)
        if not known and status not in (403, 404):
            raise self._unusable(status)
        # A proxy without its backend, an emptied registry and a withdrawn right all say no to every id.
        # And a registry that was emptied and filled again gives an id to another schema.
        if self._own and not self.has(*self._own):
            raise RegistryUnavailable(
                f"The schema registry at {self._url} no longer has {self._own[0]} as {self._own[1]}. "
                "Restore it from its backup."
            )
        if not (known or self._own or answer.get("error_code") == _NO_SUCH_SCHEMA):
            raise self._unusable(status)
        return str(answer["schema"]) if known else None

    def has(self, subject: str, schema_id: int) -> bool:
        """Whether that id is a version of that subject."""
        status, answer = self._ask(f"/schemas/ids/{schema_id}")
        if status == 404 and answer.get("error_code") == _NO_SUCH_SCHEMA:
            return False
        if status != 200 or not isinstance(answer.get("schema"), str):
            raise self._unusable(status)
        try:
            return bool(fullname(json.loads(answer["schema"])) == subject)
        except Exception:  # anyone's text
            return False

    def _ask(self, path: str, body: dict[str, str] | None = None) -> tuple[int, dict[str, Any]]:
        data = None if body is None else json.dumps(body).encode()
        headers = {"Content-Type": _MEDIA_TYPE, "Accept": f"{_MEDIA_TYPE}, application/json"}
        request = urllib.request.Request(self._url + path, data, headers)
        if self._token:
            request.add_unredirected_header("Authorization", f"Basic {self._token}")
        try:
            try:
                response = urllib.request.urlopen(request, timeout=PATIENCE_S, context=self._tls)
            except urllib.error.HTTPError as error:
                response = error
            with response:
                status, text = response.status, response.read(_MOST_BYTES)
        except (OSError, http.client.HTTPException) as error:
            why = getattr(error, "reason", None) or type(error).__name__
            raise RegistryUnavailable(
                f"The schema registry at {self._url} does not answer ({why}). Check the address, "
                "and that the registry runs."
            ) from None
        try:
            answer = json.loads(text)
        except (ValueError, RecursionError):
            answer = None
        return status, answer if isinstance(answer, dict) else {}

    def _unusable(self, status: int) -> RegistryUnavailable:
        # Without the answer's own words, in which a proxy may repeat the request's credentials.
        advice = "the user, password and rights" if status in (401, 403) else "its address and state"
        return RegistryUnavailable(
            f"The schema registry at {self._url} gave no usable answer (HTTP {status}). Check {advice}."
        )
