"""The Java example against Apache Kafka. A worker answers its bids, and the test clears their auction."""

import shutil
import subprocess
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import create_topics
from czca.streaming.avro import parts
from czca.streaming.catalogue import SCHEMAS, load_codec
from czca.streaming.client.reader import Reader
from czca.streaming.client.writer import Writer
from tests.support.market_day import (
    INPUTS,
    REGION,
    bid,
    closing,
    demand,
    hour,
    opening,
    submission,
    up_to_the_gate,
    whole_day,
)
from tests.support.memory import MemoryHost
from tests.support.parties import PARTIES, change, key_file
from tests.support.tools import require
from tests.support.workers import Workers, own_settings, wait_until

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/java"


@pytest.mark.slow
def test_java_signs_bids_that_are_accepted_and_reads_the_allocations(kafka, tmp_path, monkeypatch):
    require("javac")
    settings = own_settings(kafka, partitions=3)
    assert settings.partition_of(REGION) != 0
    create_topics(settings, [])
    bsp = replace(PARTIES["Vindkraft"], name="Fjällkraft")
    register = change(0, bsp, PARTIES["desk-1"], PARTIES["workers"], requires_signatures=True)
    operator = settings.model_copy(update={"signing_key_file": key_file(tmp_path, "desk-1")})
    for message in (register, replace(opening(), actor="desk-1")):
        Writer(operator).send(message)
    host, reader = MemoryHost(*PROCESSORS.values()), Reader(settings)
    all_day = dict(zip(("start", "end"), whole_day(), strict=True))
    inputs = replace(INPUTS, demand=(replace(demand(50), **all_day),))
    others = [replace(bid(f"b{n}", mw=50, price=30), start=hour(n)[0], end=hour(n)[1]) for n in range(1, 24)]
    host.send(*up_to_the_gate(inputs=inputs, bids=[]))

    project = shutil.copytree(EXAMPLE, tmp_path / "java", ignore=shutil.ignore_patterns("target"))
    arguments = f"-Dexec.args={kafka} {settings.topic_prefix} {REGION} a SE4 2026-03-10T23:00:00Z"
    command = [require("mvn"), "-B", "-q", "compile", "exec:java", f"-Dschemas={SCHEMAS / 'avro'}", arguments]
    command += [f"-Dkey={key_file(tmp_path, 'Vindkraft')}", f"-DpublicKey={bsp.keys[0].public_key}"]
    with (
        Workers(settings, tmp_path) as workers,
        subprocess.Popen(command, cwd=project, stdout=subprocess.PIPE, text=True) as java,
    ):
        workers.start("czca.processors.intake:INTAKE", signing_key_file=key_file(tmp_path, "workers"))

        def submitted():
            assert java.poll() is None, java.stdout.read()
            return reader.read("bid-submissions")  # refuses a wrong key or partition

        try:
            (received,) = wait_until(submitted, 240)
            sent = received.message
            assert sent.bids == (
                bid("hydro-1", "Fjällkraft", mw=40, price=Decimal("4.35")),
                bid("hydro-2", "Fjällkraft", mw=50, price=Decimal("12.80")),
            )
            host.send(sent, submission(*others), closing())
            assert received.signed.public_key == bsp.keys[0].public_key
            monkeypatch.setattr(parts, "PART_BYTES", 600)
            published = host.messages("publications")
            (result,) = [message for message in published if type(message).__name__ == "ResultPublication"]
            records = load_codec().encode_parts(result)
            assert sum(bool(load_codec().decode(record).allocations) for record in records) > 1
            Writer(settings).send_all(published)
            output = java.communicate(timeout=120)[0]
        finally:
            java.kill()

    lines = output.replace("\x1b[0m", "").splitlines()
    assert (java.returncode, lines[0], len(lines)) == (0, "accepted", 25), output
    assert lines[1] == "2026-03-10T23:00:00Z SE4 to DK2 aFRR up: 50 MW at 2.00 EUR"
    assert lines[24] == "2026-03-11T22:00:00Z SE4 to DK2 aFRR up: 50 MW at 2.00 EUR"
