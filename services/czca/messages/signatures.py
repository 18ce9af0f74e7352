"""What a record's signature proves. It travels in a Kafka header, and is no part of any schema."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, slots=True)
class Signature:
    """It fits the record's topic, key and value."""

    public_key: str
    signed_at: datetime
    """By the signer's clock."""


@dataclass(frozen=True, slots=True)
class BadSignature:
    """A record has a signature's header, which proves nothing."""

    reason: str


Signed = Signature | BadSignature | None
"""None if the record is unsigned."""


def signer_of(signed: Signed) -> str:
    """The public key, or nothing if none is proven."""
    return signed.public_key if isinstance(signed, Signature) else ""
