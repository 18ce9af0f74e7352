"""What czca asks of a schema registry, through confluent-kafka's client."""

import json
import ssl
from collections.abc import Callable
from typing import Any, NamedTuple

from fastavro.schema import fullname

from czca.streaming.avro.named_types import Schema
from czca.streaming.client.credentials import BadSetting
from czca.streaming.client.settings import KafkaSettings

PATIENCE_S = 5.0
_NO_SUCH_SCHEMA = 40403


class RegistryUnavailable(Exception):
    """The registry gave no usable answer. That says nothing about any record, so try again later."""


class RegistryRefused(Exception):
    """The registry will not take one of our schemas. Trying again does not help."""


class _Answer(NamedTuple):
    status: int
    value: Any = None
    error_code: int | None = None


class SchemaRegistry:
    """A subject is a record's full name, as with Confluent's RecordNameStrategy.

    A subject for each topic would make the message types that share it versions of one another.
    """

    def __init__(self, settings: KafkaSettings) -> None:
        from confluent_kafka import schema_registry  # Slow, and needed only with a registry.

        assert settings.schema_registry
        self._library, self._url = schema_registry, settings.schema_registry.rstrip("/")
        system = ssl.get_default_verify_paths()  # The client would trust certifi's authorities instead.
        authorities = settings.schema_registry_ca_file or system.cafile or system.capath
        config = {"url": self._url, "timeout": PATIENCE_S, "max.retries": 0}
        if authorities and self._url.startswith("https:"):
            config["ssl.ca.location"] = str(authorities)
        if user := settings.schema_registry_username:
            config["basic.auth.user.info"] = f"{user}:{settings.secret('schema_registry_password')}"
        try:
            self._client = schema_registry.SchemaRegistryClient(config)
        except OSError:
            raise BadSetting("CZCA_SCHEMA_REGISTRY_CA_FILE: No PEM certificate can be read there.") from None
        self._own: tuple[str, int] | None = None

    def id_of(self, schema: Schema) -> int:
        """Registers the schema only if it is new, so most clients need no right to write."""
        subject, text = fullname(schema), self._library.Schema(json.dumps(schema), "AVRO")
        answer = self._ask(lambda: self._client.lookup_schema(subject, text).schema_id)
        if answer.status == 404:
            answer = self._ask(lambda: self._client.register_schema(subject, text))
        if answer.status in (409, 422):
            raise RegistryRefused(
                f"The schema registry at {self._url} refuses {subject} (HTTP {answer.status}). It may hold a "
                "version that does not fit this one, or be read-only. Check the subject's versions and mode."
            )
        if type(answer.value) is not int:
            raise self._unusable(answer)
        self._own = subject, answer.value
        return answer.value

    def schema_text(self, schema_id: int) -> str | None:
        """None if the registry is sound and has no such schema for us."""
        answer = self._ask(lambda: self._client.get_schema(schema_id).schema_str)
        known = isinstance(answer.value, str)
        if not known and answer.status not in (403, 404):
            raise self._unusable(answer)
        # A proxy without its backend, an emptied registry and a withdrawn right all say no to every id.
        # And a registry that was emptied and filled again gives an id to another schema.
        if self._own and not self.has(*self._own):
            raise RegistryUnavailable(
                f"The schema registry at {self._url} no longer has {self._own[0]} as {self._own[1]}. "
                "Restore it from its backup."
            )
        if not (known or self._own or answer.error_code == _NO_SUCH_SCHEMA):
            raise self._unusable(answer)
        return str(answer.value) if known else None

    def has(self, subject: str, schema_id: int) -> bool:
        """Whether that id is a version of that subject."""
        answer = self._ask(lambda: self._client.get_schema(schema_id).schema_str)
        if (answer.status, answer.error_code) == (404, _NO_SUCH_SCHEMA):
            return False
        if not isinstance(answer.value, str):
            raise self._unusable(answer)
        try:
            return bool(fullname(json.loads(answer.value)) == subject)
        except Exception:  # anyone's text
            return False

    def _ask(self, request: Callable[[], object]) -> _Answer:
        """No error repeats the answer's own words, in which a proxy may quote the request's credentials."""
        self._client.clear_caches()  # type: ignore[no-untyped-call]  # They would hide what it has lost.
        try:
            return _Answer(200, request())
        except self._library.SchemaRegistryError as error:
            return _Answer(error.http_status_code, None, error.error_code)
        except Exception as error:  # The client passes on whatever its transport or its parser raises.
            cause: BaseException | None = error
            while cause and not isinstance(cause, OSError):
                cause = cause.__cause__ or cause.__context__
            raise RegistryUnavailable(
                f"The schema registry at {self._url} does not answer ({cause or type(error).__name__}). "
                "Check the address, and that the registry runs."
            ) from None

    def _unusable(self, answer: _Answer) -> RegistryUnavailable:
        advice = "the user, password and rights" if answer.status in (401, 403) else "its address and state"
        return RegistryUnavailable(
            f"The schema registry at {self._url} gave no usable answer (HTTP {answer.status}). "
            f"Check {advice}."
        )
