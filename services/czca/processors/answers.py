"""How processors refuse a message, and the keys of the rows by which they know a repeat."""

import json
import re
from collections.abc import Iterable, MutableMapping
from itertools import islice

from czca.market.value_checks import text_violation
from czca.messages.receipts import MOST_REASONS
from czca.processor_contract import Row


class Refusal(Exception):
    """A message is rejected. Raise it before any table is changed."""

    def __init__(self, *reasons: str) -> None:
        super().__init__(*reasons)
        self.reasons = reasons


def refuse_any(reasons: Iterable[str]) -> None:
    if found := list(islice(reasons, MOST_REASONS + 1)):
        raise Refusal(*found)


def check_names(**names: str) -> None:
    refuse_any(
        f"{field}: {violation}" for field, name in names.items() if (violation := text_violation(name))
    )


def check_actor(actor: str | None) -> None:
    if actor is not None:
        check_names(actor=actor)


def check_public_reason(reason: str, bsps: Iterable[str]) -> None:
    for bsp in sorted(bsps):
        if re.search(rf"(?<!\w){re.escape(bsp)}(?!\w)", reason, re.IGNORECASE):
            raise Refusal(f"reason: it is published, and must not name the BSP {bsp!r}. Reword it.")


def row_key(*parts: str) -> str:
    """No choice of names makes two keys alike, or one start with another's parts."""
    return "".join(json.dumps(part) for part in parts)


def pop_rows(table: MutableMapping[str, Row], auction_id: str) -> list[Row]:
    prefix = row_key(auction_id)
    return [table.pop(key) for key in sorted(key for key in table if key.startswith(prefix))]


def last_part(key: str) -> tuple[str, str]:
    """The key of all its parts but the last, and the last."""
    decoder, start = json.JSONDecoder(), 0
    while (decoded := decoder.raw_decode(key, start))[1] < len(key):
        start = decoded[1]
    return key[:start], decoded[0]
