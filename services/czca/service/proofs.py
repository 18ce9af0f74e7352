"""A signed message as one line of JSON, which anybody can check later without a broker."""

import base64
import binascii
import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from czca.messages.base import Message
from czca.messages.signatures import BadSignature, Signature
from czca.streaming.avro.errors import Undecodable, UnknownSchema
from czca.streaming.avro.parts import Assembler
from czca.streaming.avro.schema import schema_of
from czca.streaming.avro.wire import header_of
from czca.streaming.catalogue import Catalogue, load_catalogue, load_codec
from czca.streaming.client.reader import Received
from czca.streaming.client.signing import SignedRecord

_FRAME_BYTES = 5


class NoProof(ValueError):
    """It does not prove that the given keys signed a message."""


@dataclass(frozen=True, slots=True)
class Proven:
    topic: str
    """With its prefix, which names the market."""
    message: Message
    public_key: str
    signed_at: datetime


def proof_text(received: Received) -> str:
    """The reader must have kept its records."""
    records = [
        {
            "key": _text(each.key),
            "value": _text(each.value),
            "signature": (each.header or b"").decode("latin-1"),
        }
        for each in received.records
    ]
    return json.dumps({"topic": received.records[0].topic, "records": records})


class ProofChecker:
    def __init__(self, public_keys: frozenset[str]) -> None:
        self._public_keys, self._catalogue = public_keys, load_catalogue()
        self._codec = load_codec(self._catalogue)

    def check(self, text: str) -> Proven:
        """Raises NoProof."""
        records, assembler, messages = _records_in(text), Assembler[None](), []
        for record in records:
            signed = record.check()
            if not isinstance(signed, Signature):
                raise NoProof(signed.reason if isinstance(signed, BadSignature) else "It is not signed.")
            if signed.public_key not in self._public_keys:
                raise NoProof(f"It is signed by another key, {signed.public_key}.")
            try:
                messages.append(assembler.add(self._decode(record), signer=signed.public_key))
            except Undecodable as error:
                raise NoProof(f"The signature fits, but the message cannot be read. {error.reason}") from None
        if (message := messages.pop()) is None or any(messages):
            raise NoProof("Its records are not the parts of one whole message.")
        assert isinstance(signed, Signature)
        return Proven(records[0].topic, message, signed.public_key, signed.signed_at)

    def _decode(self, record: SignedRecord) -> object:
        """A registry's id says nothing offline, so the topic's own schemas are tried."""
        if not record.value.startswith(b"\0"):
            return self._codec.decode(record.value)
        for cls in _classes_on(self._catalogue, record.topic):
            with suppress(Undecodable):
                return self._codec.decode(header_of(schema_of(cls)) + record.value[_FRAME_BYTES:])
        raise UnknownSchema("Check it with the version of czca that wrote it.")


def _classes_on(catalogue: Catalogue, topic: str) -> list[type[Message]]:
    return [cls for each in catalogue.topics if each.name == topic.partition(".")[2] for cls in each.messages]


def _records_in(text: str) -> list[SignedRecord]:
    try:
        proof = json.loads(text)
        records = [
            SignedRecord(
                proof["topic"].encode().decode(),
                base64.b64decode(each["key"], validate=True),
                base64.b64decode(each["value"], validate=True),
                each["signature"].encode() or None,
            )
            for each in proof["records"]
        ]
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError, binascii.Error):
        records = []
    if not records:
        raise NoProof("It is not a proof, as `czca follow --proof` or the gateway writes it.")
    return records


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()
