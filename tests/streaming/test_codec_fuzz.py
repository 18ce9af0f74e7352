"""Seeded damage to an example of every message, in a process whose memory and CPU time are capped."""

import json
import random
import resource
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from czca.streaming.avro.errors import Undecodable
from czca.streaming.avro.wire import HEADER_BYTES
from czca.streaming.catalogue import SCHEMAS, load_catalogue, load_codec
from tests.support.examples import from_json

ROUNDS = 400
SPARE_BYTES = 200_000_000
NUMBERS = [
    b"\x01",
    b"\x03",
    b"\xfe\xff\xff\xff\x0f",
    b"\xff\xff\xff\xff\x7f",
    b"\xfe" + b"\xff" * 8 + b"\x01",
]
"""-1, -2, two gigabytes, minus sixteen gigabytes and the largest long."""


def damaged(data, chance):
    at = chance.randrange(HEADER_BYTES, len(data))
    noise = chance.choice([*NUMBERS, b"", b"\xff" * 11, chance.randbytes(1), chance.randbytes(6)])
    return data[:at] + noise + chance.choice([data[at:], data[at + 1 :], data[at + len(noise) :], b""])


def fuzz():
    codec, chance, outcomes = load_codec(), random.Random(1), Counter()
    pages = int(Path("/proc/self/statm").read_text().split()[0])
    resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + SPARE_BYTES,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    for cls in load_catalogue().messages:
        data = codec.encode(
            from_json(cls, json.loads((SCHEMAS / f"examples/{cls.__name__}.json").read_bytes()))
        )
        for _ in range(ROUNDS):
            try:
                message = codec.decode(damaged(data, chance))
            except Undecodable:
                outcomes["refused"] += 1
            else:
                assert codec.decode(codec.encode(message)) == message
                outcomes["read"] += 1
    return outcomes


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap on memory.")
def test_a_damaged_message_is_refused_or_can_be_sent_on():
    outcomes = json.loads(subprocess.check_output([sys.executable, "-m", "tests.streaming.test_codec_fuzz"]))
    assert outcomes["refused"] > outcomes["read"] > 0


if __name__ == "__main__":
    print(json.dumps(fuzz()))
