"""Apache Kafka with authentication and the authorizer on. Its certificates are made for the run."""

import secrets
from contextlib import contextmanager

import trustme
from confluent_kafka.admin import (
    AdminClient,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)
from cryptography.hazmat.primitives import serialization

from czca.streaming.brokers.apache import apache_cluster
from czca.streaming.brokers.workspace import LOOPBACK

PROTOCOLS = {"SCRAM": "SASL_SSL", "MUTUAL": "SSL", "MISNAMED": "SASL_SSL"}


class SecuredBroker:
    """Its methods give settings. Whoever uses the plain listener, `admin`, may do anything."""

    def __init__(self, folder):
        self._folder, self._authority = folder, trustme.CA()
        self.ca_file = folder / "ca.pem"
        self._authority.cert_pem.write_to_path(self.ca_file)
        self.addresses, self.admin, self.process, self.passwords = {}, None, None, {}

    def add_users(self, *names, mechanism=ScramMechanism.SCRAM_SHA_512):
        self.passwords |= {name: secrets.token_hex(12) for name in names}
        info = ScramCredentialInfo(mechanism, 4096)
        users = [UserScramCredentialUpsertion(name, info, self.passwords[name].encode()) for name in names]
        admin = AdminClient({"bootstrap.servers": self.admin})
        for answer in admin.alter_user_scram_credentials(users).values():
            answer.result(60)

    def by_password(self, name):
        login = {"sasl_username": name, "sasl_password": self.passwords[name]}
        return {"broker": self.addresses["SCRAM"], "tls_ca_file": self.ca_file, **login}

    def by_certificate(self, name, authority=None):
        leaf = (authority or self._authority).issue_cert("client.invalid", common_name=name)
        password = secrets.token_hex(12)
        certificate, key, secret = (
            self._folder / f"{secrets.token_hex(4)}.{end}" for end in ("crt", "key", "txt")
        )
        leaf.cert_chain_pems[0].write_to_path(certificate)
        key.write_bytes(_pkcs8(leaf, serialization.BestAvailableEncryption(password.encode())))
        secret.write_text(f"{password}\n")
        files = {"tls_certificate_file": certificate, "tls_key_file": key, "tls_key_password_file": secret}
        return {"broker": self.addresses["MUTUAL"], "tls_ca_file": self.ca_file, **files}

    def amend(self, space, settings):
        self.addresses = {name: f"{LOOPBACK}:{space.free_port()}" for name in PROTOCOLS}
        for name, protocol in PROTOCOLS.items():
            settings["listeners"] += f",{name}://{self.addresses[name]}"
            settings["listener.security.protocol.map"] += f",{name}:{protocol}"
            leaf = self._authority.issue_cert("elsewhere.invalid" if name == "MISNAMED" else LOOPBACK)
            store = space.folder / f"{name}.pem"
            store.write_bytes(_pkcs8(leaf, serialization.NoEncryption()) + leaf.cert_chain_pems[0].bytes())
            own = f"listener.name.{name.lower()}"
            settings |= {f"{own}.ssl.keystore.type": "PEM", f"{own}.ssl.keystore.location": store}
            for bits in (256, 512):
                module = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
                settings[f"{own}.scram-sha-{bits}.sasl.jaas.config"] = module
        return settings | {
            "sasl.enabled.mechanisms": "SCRAM-SHA-256,SCRAM-SHA-512",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.ca_file,
            "listener.name.mutual.ssl.client.auth": "required",
            "ssl.principal.mapping.rules": "RULE:^.*CN=([^,]*).*$/$1/",
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
            "num.network.threads": 1,
        }


@contextmanager
def secured_kafka(folder, more=None):
    """`more` are further settings of the broker."""
    broker = SecuredBroker(folder)
    with apache_cluster(1, lambda *given: broker.amend(*given) | (more or {})) as cluster:
        broker.admin, broker.process = cluster.address, cluster.running[1].process
        yield broker


def _pkcs8(leaf, encryption):
    key = serialization.load_pem_private_key(leaf.private_key_pem.bytes(), None)
    return key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption)
