"""Ed25519 signatures of records, in the format that docs/how-to/identity.md gives."""

import base64
import functools
import re
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from czca.messages.signatures import BadSignature, Signature, Signed

HEADER = "czca-signature"
_FORM = re.compile(rb"ed25519 ([A-Za-z0-9+/]{43}=) ([0-9]{1,14}) ([A-Za-z0-9+/]{86}==)")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class SigningKey:
    """A private key. Its `repr` shows none of it."""

    def __init__(self, key: Ed25519PrivateKey | None = None) -> None:
        """By default a new one."""
        self._key = key or Ed25519PrivateKey.generate()
        self.public_key = base64.b64encode(self._key.public_key().public_bytes_raw()).decode()

    @classmethod
    def from_pem(cls, pem: bytes) -> "SigningKey":
        """Raises ValueError."""
        try:
            key = serialization.load_pem_private_key(pem, None)
        except (TypeError, ValueError, UnsupportedAlgorithm):
            key = None
        if not isinstance(key, Ed25519PrivateKey):
            raise ValueError("It is no Ed25519 private key in PEM without a password")
        return cls(key)

    def pem(self) -> bytes:
        return self._key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )

    def sign(self, topic: str, key: bytes, value: bytes, at_ms: int | None = None) -> bytes:
        """The header's value. The topic is named as on the broker, with its prefix."""
        signed_at = b"%d" % (time.time_ns() // 1_000_000 if at_ms is None else at_ms)
        signature = base64.b64encode(self._key.sign(_covered(topic, signed_at, key, value)))
        return b"ed25519 %b %b %b" % (self.public_key.encode(), signed_at, signature)


@dataclass(frozen=True, slots=True)
class SignedRecord:
    """All that is needed to check a record, with or without a broker."""

    topic: str
    key: bytes
    value: bytes = field(repr=False)
    header: bytes | None

    def check(self) -> Signed:
        if self.header is None:
            return None
        if (form := _FORM.fullmatch(self.header)) is None:
            return BadSignature(f"The header {HEADER} must be `ed25519 PUBLIC_KEY MILLISECONDS SIGNATURE`.")
        public_key, signed_at, signature = form.groups()
        try:
            covered = _covered(self.topic, signed_at, self.key, self.value)
            _public(public_key).verify(base64.b64decode(signature), covered)
        except InvalidSignature:
            return BadSignature(
                "The signature does not fit: the record was altered, or signed for another topic or key."
            )
        return Signature(public_key.decode(), _EPOCH + timedelta(milliseconds=int(signed_at)))


def _covered(topic: str, signed_at: bytes, key: bytes, value: bytes) -> bytes:
    return b"czca-1\n%b\n%b\n%d\n%b%b" % (topic.encode(), signed_at, len(key), key, value)


@functools.lru_cache(4096)
def _public(key: bytes) -> Ed25519PublicKey:
    return Ed25519PublicKey.from_public_bytes(base64.b64decode(key))
