"""`czca gateway` on Apache Kafka, with signatures required, and at first with its party's ACLs."""

import signal
import sys
from contextlib import suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import pytest

from czca.market.rules.party_register import Party, PartyKey
from czca.messages.parties import PartyChange
from czca.processors.registry import PROCESSORS
from czca.service.proofs import ProofChecker
from czca.streaming.admin.acls import acls_of, apply_acls
from czca.streaming.admin.topics import create_topics
from czca.streaming.archive.archiving import archive
from czca.streaming.archive.restoring import restore
from czca.streaming.brokers.apache import apache_cluster
from czca.streaming.brokers.workspace import LOOPBACK, workspace
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.signing import SigningKey
from czca.streaming.client.writer import Writer
from tests.support.delivery import REGION, auction
from tests.support.folder_gateway import CASE, CODES_TOML, GAS, HYDRO, Endpoint, bids
from tests.support.secured import SecuredBroker
from tests.support.workers import Workers, own_settings, wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.slow]

CZCA = Path(sys.executable).with_name("czca")
READY = "Exchanging documents"
DOCUMENTS = 6


def readiness(port):
    with suppress(OSError):
        try:
            answer = build_opener(ProxyHandler({})).open(f"http://{LOOPBACK}:{port}/ready", timeout=10)
        except HTTPError as error:
            answer = error
        with answer:
            return answer.read().decode()
    return ""


def test_through_an_outage_kills_and_a_restore_each_file_is_handed_over_once(kafka, tmp_path):
    keys = {name: SigningKey() for name in ("workers", "north", "desk")}
    for name, key in keys.items():
        (tmp_path / f"{name}.key").write_bytes(key.pem())
    own_key = {name: (PartyKey(key.public_key),) for name, key in keys.items()}
    parties = (
        Party("workers", "service", keys=own_key["workers"]),
        Party("desk", "operator", keys=own_key["desk"]),
        Party("north", "gateway", bsps=("Hydro", "Gas"), keys=own_key["north"]),
        Party("Hydro", "bsp", HYDRO, zones=("SE4",)),
        Party("Gas", "bsp", GAS, zones=("DK2",)),
    )
    (tmp_path / "codes.toml").write_text(CODES_TOML)
    endpoint = Endpoint(tmp_path / "folders")

    broker = SecuredBroker(tmp_path)
    with apache_cluster(1, broker.amend) as cluster, workspace() as space:
        broker.admin = cluster.address
        settings = own_settings(broker.admin, partitions=1, signing_key_file=tmp_path / "workers.key")
        broker.add_users(user := f"{settings.topic_prefix}-gateway")
        create_topics(settings, PROCESSORS.values())
        apply_acls(settings, acls_of(settings, load_catalogue(), PROCESSORS))
        port, (*opening, closing) = space.free_port(), auction(CASE)
        desk = Writer(
            own_settings(
                broker.admin,
                topic_prefix=settings.topic_prefix,
                partitions=1,
                signing_key_file=tmp_path / "desk.key",
            )
        )
        for message in opening:
            desk.send(message)
        head = {"message_id": "p", "region": REGION, "actor": "desk", "reason": "A test."}
        desk.send(PartyChange(**head, version=0, parties=parties, requires_signatures=True))
        rights = broker.by_password(user) | {"signing_key_file": tmp_path / "north.key", "metrics_port": port}

        with Workers(settings, tmp_path) as workers:

            def start(**changes):
                return workers.run([CZCA, "gateway", "folders", "--codes", "codes.toml"], **rights | changes)

            gateway = start()
            service = workers.run([CZCA, "serve"]).wait_ready("Serving")
            wait_until(lambda: readiness(port) == "ok\n" and (endpoint.places.inbox / GAS).is_dir())
            second = start(metrics_port=None)
            archive(settings, str(tmp_path / "archive"), PROCESSORS.values())  # It lacks every bid.

            cluster.running[1].process.send_signal(signal.SIGSTOP)
            try:
                endpoint.put(GAS, bids(GAS, 300, 20))
                wait_until(lambda: "does not answer" in readiness(port))
            finally:
                cluster.running[1].process.send_signal(signal.SIGCONT)
            assert "does not answer" in gateway.output
            endpoint.put(GAS, bids(HYDRO, name="forged"))
            endpoint.put(GAS, bids(GAS, name="nowhere", zone="FI"))
            wait_until(lambda: len(endpoint.verdicts(GAS)) == 3)
            wait_until(lambda: readiness(port) == "ok\n")
            assert second.process.wait(60) == 3
            assert "another gateway uses these folders" in second.output

            for number in range(DOCUMENTS):
                endpoint.put(HYDRO, bids(HYDRO, 60, name=f"b{number:02}"))
            wait_until(lambda: len(endpoint.verdicts(HYDRO)) >= 2)
            for process in (gateway, service, cluster.running.pop(1)):
                process.kill()

            settings = settings.model_copy(update={"broker": kafka})
            restore(settings, str(tmp_path / "archive"), PROCESSORS.values())
            rights = {"broker": kafka, "signing_key_file": tmp_path / "north.key"}
            gateway = start()
            workers.run([CZCA, "serve"], broker=kafka)
            wait_until(lambda: len(endpoint.verdicts(HYDRO)) >= DOCUMENTS)
            assert "It is sent again" in gateway.output
            Writer(settings).send(closing)
            wait_until(lambda: endpoint.files("publications"))
            gateway.kill()
            gateway = start().wait_ready(READY)
            wait_until(lambda: len(endpoint.files("publications")) >= 3)
            wait_until(lambda: all(endpoint.files(eic, "bid-results") for eic in (HYDRO, GAS)))
            assert (gateway.stop(), "Traceback" in gateway.output) == (0, False)

    assert endpoint.verdicts(HYDRO) == [(f"doc-b{number:02}", True) for number in range(DOCUMENTS)]
    assert sorted(endpoint.verdicts(GAS)) == [("doc-b", True), ("doc-forged", False), ("doc-nowhere", False)]
    assert len(endpoint.files("publications")) == 3
    checker = ProofChecker(frozenset({keys["workers"].public_key}))
    for eic, name, sold_mw in ((HYDRO, "Hydro", 360), (GAS, "Gas", 140)):
        (result,) = endpoint.files(eic, "bid-results")
        assert sum(map(int, result["TimeSeries/Period/Point/quantity"])) == sold_mw
        proof = endpoint.places.proofs / eic / result.name.replace(".xml", ".proof")
        notice = checker.check(proof.read_text()).message
        assert (notice.bsp, sum(bid.accepted_mw for bid in notice.bids)) == (name, sold_mw)
    # The gateway's own rejection has no signature.
    assert len([*(endpoint.places.proofs / GAS).iterdir()]) == len(endpoint.files(GAS)) - 1
