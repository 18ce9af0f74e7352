"""Whose document a faulty bid file is, so that it can be given a negative acknowledgement."""

import re
from typing import NamedTuple

from czca.formats.text_files import marked_encoding

_HEAD_BYTES = 20_000


class Reference(NamedTuple):
    """Empty, and revision 0, where the file does not show it."""

    party: str
    document_id: str
    revision: int


def reference_of(data: bytes) -> Reference:
    """From the text before the first series, since the file may be no XML that a parser takes."""
    text = data[:_HEAD_BYTES].decode(marked_encoding(data) or "utf-8", errors="replace")
    head = re.split("Bid_?TimeSeries", re.sub(r"(?s)<!--.*?(?:-->|$)", "", text))[0]

    def value(name: str) -> str:
        found = re.search(rf"<(?:\w+:)?{re.escape(name)}(?:\s[^<>]*)?>([^<>&]*)</", head)
        return found[1].strip() if found else ""

    party = value("subject_MarketParticipant.mRID") or value("sender_MarketParticipant.mRID")
    revision = value("revisionNumber")
    return Reference(party, value("mRID"), int(revision) if re.fullmatch("[0-9]{1,9}", revision) else 0)
