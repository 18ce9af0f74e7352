"""Signatures in headers, and proofs that are checked without a broker."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from czca.messages.signatures import BadSignature, Signature
from czca.service.proofs import NoProof, ProofChecker, proof_text
from czca.streaming.avro.parts import Assembler
from czca.streaming.client.reader import Received
from czca.streaming.client.signing import SignedRecord, SigningKey
from tests.support.lives import CODEC
from tests.support.market_day import bid, submission

KEY, TOPIC = SigningKey(), "czca.bid-submissions"
LARGE = submission(*(bid(f"{number:0150}") for number in range(6000)))


def signed(value, key=KEY):
    return SignedRecord(TOPIC, b"hansa", value, key.sign(TOPIC, b"hansa", value, 1000))


def proof(*records):
    return proof_text(Received("bid-submissions", None, None, None, records))


@given(st.binary(max_size=50), st.binary(min_size=1, max_size=3))
def test_a_signature_covers_topic_key_value_and_time(value, extra):
    record = signed(value)
    assert record.check() == Signature(KEY.public_key, datetime(1970, 1, 1, 0, 0, 1, tzinfo=UTC))
    for other in (
        replace(record, topic="test.bid-submissions"),
        replace(record, key=b"core"),
        replace(record, value=value + extra),
        replace(record, key=b"hans", value=b"a" + value),
        replace(record, header=record.header.replace(b" 1000 ", b" 1001 ")),
        replace(record, header=record.header + extra),
        replace(record, header=value),
    ):
        assert isinstance(other.check(), BadSignature)


def test_another_signer_can_neither_add_a_part_nor_break_the_message():
    first, second = map(CODEC.decode, CODEC.encode_parts(LARGE))
    assembler = Assembler()
    assert [assembler.add(first, signer="own"), assembler.add(first, signer="")] == [None, None]
    assert assembler.add(second, signer="own") == LARGE


def test_a_proof_gives_its_message_only_whole_unaltered_and_under_the_given_key():
    checker, records = ProofChecker(frozenset([KEY.public_key])), [*map(signed, CODEC.encode_parts(LARGE))]
    assert checker.check(proof(*records)).message == LARGE
    for text, reason in (
        (proof(records[0]), "one whole message"),
        (proof(records[0], replace(records[1], value=records[1].value + b"0")), "altered"),
        (proof(records[0], signed(records[1].value, SigningKey())), "another key"),
        (proof(replace(records[0], header=None)), "not signed"),
        (json.dumps({"topic": 1, "records": [{}]}), "not a proof"),
        ("[", "not a proof"),
    ):
        with pytest.raises(NoProof, match=reason):
            checker.check(text)


def test_a_proof_in_a_registrys_framing_is_read_without_the_registry():
    message = submission(bid())
    framed = signed(b"\0\0\0\0\7" + CODEC.encode(message)[10:])
    assert ProofChecker(frozenset([KEY.public_key])).check(proof(framed)).message == message


def test_a_new_key_is_private_and_never_overwritten(czca, tmp_path):
    path = tmp_path / "own.key"
    status, public_key, _ = czca("keys", "new", path)
    assert (status, path.stat().st_mode & 0o777) == (0, 0o600)
    assert czca("keys", "new", path)[0] == 2
    assert czca("keys", "show", path)[:2] == (0, public_key)
    status, _, error = czca("keys", "add", "Vindkraft", path.read_text().splitlines()[1])
    assert (status, path.read_text().splitlines()[1] in error) == (2, False)
