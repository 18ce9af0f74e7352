"""Tells a broker that is silent from one that turns us away."""

import contextlib
import time
from collections.abc import Iterator

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient

from czca.streaming.client.oidc import ProviderUnavailable, TokenRefused, fetch_token
from czca.streaming.client.settings import KafkaSettings

PATIENCE_S = 8.0
"""How long a broker may stay silent."""
FORBIDDEN = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
}
_UNREACHABLE = {
    KafkaError._TRANSPORT,
    KafkaError._TIMED_OUT,
    KafkaError._TIMED_OUT_QUEUE,
    KafkaError._MSG_TIMED_OUT,
    KafkaError._ALL_BROKERS_DOWN,
    KafkaError._RESOLVE,
    KafkaError._DESTROY_BROKER,
    KafkaError._WAIT_COORD,
    KafkaError.BROKER_NOT_AVAILABLE,
    KafkaError.NETWORK_EXCEPTION,
    KafkaError.NOT_CONTROLLER,
    KafkaError.NOT_COORDINATOR,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
    KafkaError.REQUEST_TIMED_OUT,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.OFFSET_NOT_AVAILABLE,
    KafkaError.FENCED_LEADER_EPOCH,
    KafkaError.UNKNOWN_LEADER_EPOCH,
}
_WRONG_PASSWORD = (
    "refused the user name or password. Check CZCA_SASL_USERNAME, CZCA_SASL_PASSWORD and CZCA_SASL_MECHANISM."
)
# By the client's words, since it gives the same codes when a broker dies in a handshake.
_REFUSALS = {
    "certificate verify failed": (
        "has a certificate that is not trusted, has expired, or is for another host name. "
        "Check CZCA_TLS_CA_FILE, and the name in CZCA_BROKER."
    ),
    "alert number": "does not accept this client's certificate. Check CZCA_TLS_CERTIFICATE_FILE.",
    "invalid credentials": _WRONG_PASSWORD,
    "invalid username or password": _WRONG_PASSWORD,
    "invalid_token": (
        "refused the identity provider's token. Check CZCA_SASL_SCOPE, and the issuer and the audience "
        "that the brokers expect."
    ),
    "unsupported sasl mechanism": "does not offer this way to log in. Check CZCA_SASL_MECHANISM.",
    "not valid in current sasl state": "expects no password on this port. Check CZCA_BROKER.",
}


class BrokerUnavailable(Exception):
    def __init__(self, broker: str, cause: str | None = None) -> None:
        super().__init__(
            cause
            or f"Kafka at {broker} does not answer. Check the address, that the broker runs, "
            "and whether that port needs TLS or a password."
        )


class AccessDenied(Exception):
    """One side does not trust the other, or the ACLs forbid the request. Waiting does not help."""


WORTH_RETRYING = (BrokerUnavailable, KafkaException)
"""For a writer that must go on: a transaction also fails if its process was paused for too long."""


@contextlib.contextmanager
def reaching(settings: KafkaSettings) -> Iterator[None]:
    """Turns the client's many words for it into BrokerUnavailable or AccessDenied."""
    try:
        yield
    except KafkaException as error:
        if error.args[0].code() in _UNREACHABLE:
            raise BrokerUnavailable(settings.broker) from error
        if error.args[0].code() in FORBIDDEN:
            raise AccessDenied(
                f"Kafka at {settings.broker} does not allow this client that ({error.args[0].name()}). "
                "`czca acls` lists what each party needs."
            ) from error
        raise


def knock(settings: KafkaSettings, seconds: float) -> None:
    """Returns once a broker lets a new client in. Raises AccessDenied and BrokerUnavailable."""
    if settings.sasl_token_url:  # librdkafka tells a refusal from an outage only in words of the provider.
        try:
            fetch_token(settings)
        except TokenRefused as refusal:
            raise AccessDenied(str(refusal)) from None
        except ProviderUnavailable as outage:
            raise BrokerUnavailable(settings.broker, str(outage)) from None
    errors: list[KafkaError] = []
    config = settings.client_config()
    config["error_cb"] = errors.append
    client = AdminClient(config)
    deadline = time.monotonic() + seconds
    while (left_s := deadline - time.monotonic()) > 0:
        with contextlib.suppress(KafkaException):
            client.list_topics(timeout=min(left_s, 1))
            return
        while client.poll(0):
            pass
        for words, meaning in _REFUSALS.items():
            if any(words in error.str().lower() for error in errors):
                raise AccessDenied(f"Kafka at {settings.broker} {meaning}")
    raise BrokerUnavailable(settings.broker)
