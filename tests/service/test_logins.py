"""OAUTHBEARER with a real identity provider, and PLAIN, for workers, commands and the client."""

import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest

import czca as api
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.acls import acls_of, apply_acls
from czca.streaming.admin.topics import create_topics
from tests.support import market_day as day
from tests.support.identity_provider import ISSUER, identity_provider
from tests.support.memory import CATALOGUE
from tests.support.secured import secured_kafka
from tests.support.workers import Workers, environment_of, own_settings, wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.slow]

CZCA = Path(sys.executable).with_name("czca")
SECRETS = {f"czca-{party}": f"secret-of-{party}" for party in ("intake", "operator", "gateway")}
TOKEN_S = 8


def broker_settings(keys_url):
    kafka, own = "org.apache.kafka.common.security", "listener.name.scram"
    validator = f"{kafka}.oauthbearer.OAuthBearerValidatorCallbackHandler"
    users = " ".join(f'user_{name}="{secret}"' for name, secret in SECRETS.items())
    return {
        f"{own}.sasl.enabled.mechanisms": "PLAIN,OAUTHBEARER",
        f"{own}.plain.sasl.jaas.config": f"{kafka}.plain.PlainLoginModule required {users};",
        f"{own}.oauthbearer.sasl.jaas.config": f"{kafka}.oauthbearer.OAuthBearerLoginModule required;",
        f"{own}.oauthbearer.sasl.server.callback.handler.class": validator,
        f"{own}.oauthbearer.connections.max.reauth.ms": 3_600_000,  # So a connection ends with its token.
        "sasl.oauthbearer.jwks.endpoint.url": keys_url,
        "sasl.oauthbearer.expected.audience": "kafka",
        "sasl.oauthbearer.expected.issuer": ISSUER,
        "sasl.oauthbearer.clock.skew.seconds": 0,
    }


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logins")
    with identity_provider(folder, SECRETS, TOKEN_S) as provider:
        allowed = {
            "JAVA_TOOL_OPTIONS": f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={provider.keys_url}"
        }
        with (
            patch.dict(os.environ, allowed),
            secured_kafka(folder, broker_settings(provider.keys_url)) as broker,
        ):
            admin = own_settings(broker.admin, topic_prefix="czca", partitions=1)
            create_topics(admin, PROCESSORS.values())
            apply_acls(admin, acls_of(admin, CATALOGUE, PROCESSORS))
            broker.passwords |= SECRETS

            def login(party, mechanism, **changes):
                tokens = {
                    "sasl_token_url": provider.token_url,
                    "sasl_token_ca_file": provider.ca_file,
                    "sasl_scope": "kafka",
                }
                given = broker.by_password(f"czca-{party}") | (tokens if mechanism == "OAUTHBEARER" else {})
                return own_settings(
                    topic_prefix="czca", partitions=1, sasl_mechanism=mechanism, **given | changes
                )

            yield SimpleNamespace(login=login, provider=provider, broker=broker)


def client(settings):
    with patch.dict(os.environ, environment_of(settings)):
        return api.Client()


def test_a_worker_and_clients_log_in_with_plain(market, tmp_path):
    with Workers(market.login("intake", "PLAIN"), tmp_path) as workers:
        worker = workers.run([CZCA, "serve", "intake"]).wait_ready("Serving")
        assert client(market.login("operator", "PLAIN")).send(day.opening("plain")).accepted
        assert worker.stop() == 0


def test_a_worker_and_a_client_outlive_their_tokens_and_an_outage_of_the_provider(market, tmp_path):
    with Workers(market.login("intake", "OAUTHBEARER"), tmp_path) as workers:
        worker = workers.run([CZCA, "serve", "intake"]).wait_ready("Serving")
        gateway = client(market.login("gateway", "OAUTHBEARER"))
        assert client(market.login("operator", "OAUTHBEARER")).send(day.opening()).accepted
        assert gateway.send(day.submission(day.bid())).accepted
        with pytest.raises((api.AccessDenied, api.TopicMismatch)):  # The token's subject is the principal.
            gateway.send(day.closing())
        time.sleep(TOKEN_S)
        assert gateway.send(day.submission(day.bid(), revision=2)).accepted
        with market.provider.down():
            wait_until(lambda: "gives no usable answer" in worker.output)
        assert (
            client(market.login("gateway", "OAUTHBEARER"))
            .send(day.submission(day.bid(), revision=3))
            .accepted
        )
        assert not [secret for secret in (*SECRETS.values(), "eyJ") if secret in worker.output]


@pytest.mark.parametrize(
    ("mechanism", "changes", "complaint"),
    [
        ("PLAIN", {"sasl_password": "hunter2"}, "refused the user name or password"),
        ("OAUTHBEARER", {"sasl_password": "hunter2"}, "gives this client no token"),
        ("OAUTHBEARER", {"sasl_scope": "mail"}, "refused the identity provider's token"),
        ("OAUTHBEARER", {"sasl_token_ca_file": None}, "CZCA_SASL_TOKEN_CA_FILE"),
    ],
)
def test_being_turned_away_is_a_clear_message_and_exit_3(market, mechanism, changes, complaint, czca):
    with patch.dict(os.environ, environment_of(market.login("operator", mechanism, **changes))):
        status, _, said = czca("auctions")
    assert (status, complaint in said, "hunter2" in said) == (3, True, False), said
