"""What a party register must meet. Each violation starts with the party that has it."""

import re
from collections import Counter
from collections.abc import Iterator

from czca.market.eic import is_eic
from czca.market.inputs.zone_demand import ALL_TSOS
from czca.market.rules.party_register import BSP, GATEWAY, OPERATOR, ROLES, SERVICE, TSO, Party, PartyRegister
from czca.market.value_checks import quoted, text_violation, year_violation

MOST_PARTIES = 5000
MOST_ENTRIES_OF_A_PARTY = 1000
"""Its aliases, zones, BSPs and keys together. So many fit one record."""
MOST_ENTRIES = 100_000

_PUBLIC_KEY = re.compile(r"[A-Za-z0-9+/]{42}[AEIMQUYcgkosw048]=")


def key_violation(public_key: str) -> str | None:
    """It never repeats the text, which may be a private key."""
    if _PUBLIC_KEY.fullmatch(public_key):
        return None
    return "a public key has 44 characters of Base64, as `czca keys show` prints it."


def register_violations(register: PartyRegister) -> Iterator[str]:
    parties = register.parties
    if len(parties) > MOST_PARTIES or sum(map(_entries, parties)) > MOST_ENTRIES:
        yield f"A register holds at most {MOST_PARTIES:,} parties, which list {MOST_ENTRIES:,} entries."
        return
    for party in parties:
        found = [*party_violations(party)] or _reference_violations(party, register)
        yield from (f"{quoted(party.name)}, {field}: {reason}" for field, reason in found)
    for (role, name), count in Counter((p.role, name) for p in parties for name in set(p.names)).items():
        if count > 1:
            yield f"{quoted(name)} names {count} parties in the role {quoted(role)}. Give it to one."
    # An action's actor has no role, so a name that a BSP shared with a TSO would lend one the other's rights.
    for party in parties:
        if party.role == BSP and (
            tso := next(filter(None, (register.find(TSO, n) for n in party.names)), None)
        ):
            yield f"{quoted(party.name)} shares a name or an EIC with the TSO {quoted(tso.name)}. Remove it."
    for key, count in Counter(key.public_key for party in parties for key in party.keys).items():
        if count > 1 and not key_violation(key):
            yield f"The key {key} is listed {count} times. Each party needs keys of its own."
    if register.requires_signatures:
        yield from _lockout_violations(register)


def party_violations(party: Party) -> Iterator[tuple[str, str]]:
    """Those that need no other party, each with its field."""
    if _entries(party) > MOST_ENTRIES_OF_A_PARTY:
        yield "name", f"it lists over {MOST_ENTRIES_OF_A_PARTY:,} aliases, zones, BSPs and keys."
        return
    texts = {"name": [party.name], "aliases": party.aliases, "zones": party.zones, "bsps": party.bsps}
    for field, names in (texts | {"tso": [party.tso] * (party.tso is not None)}).items():
        yield from ((field, violation) for name in names if (violation := text_violation(name or "")))
    if party.role == TSO and ALL_TSOS in party.names:
        yield "name", f"{ALL_TSOS!r} stands for all TSOs together. Choose another."
    if party.role not in ROLES:
        yield "role", f"{quoted(party.role)} is none. Choose from {', '.join(ROLES)}."
    if party.eic is not None and not is_eic(party.eic):
        yield "eic", f"{quoted(party.eic)} is not an EIC code, or is mistyped. Give all 16 characters."
    if party.role in (TSO, BSP) and not party.zones:
        yield "zones", "a TSO or BSP must list its zones."
    if party.role in (OPERATOR, SERVICE) and party.zones:
        yield "zones", "this role acts for the whole region. Leave them out."
    if party.tso is not None and party.role != BSP:
        yield "tso", "only a BSP has a connecting TSO."
    if party.bsps and party.role != GATEWAY:
        yield "bsps", "only a gateway speaks for BSPs."
    for key in party.keys:
        end = year_violation(key.valid_until) if key.valid_until else None
        if violation := key_violation(key.public_key) or end:
            yield "keys", violation


def _reference_violations(party: Party, register: PartyRegister) -> Iterator[tuple[str, str]]:
    for name in party.bsps:
        if register.find(BSP, name) is None:
            yield "bsps", f"{quoted(name)} is no registered BSP."
    if party.tso is None:
        return
    if (tso := register.find(TSO, party.tso)) is None:
        yield "tso", f"{quoted(party.tso)} is no registered TSO."
    elif not {*tso.zones} & {*party.zones}:
        yield "tso", f"{quoted(tso.name)} has none of the BSP's zones."


def _lockout_violations(register: PartyRegister) -> Iterator[str]:
    for role, why in ((OPERATOR, "change the register"), (SERVICE, "open or close a gate on time")):
        active = (party for party in register.parties if party.role == role and not party.suspended)
        if not any(key.valid_until is None for party in active for key in party.keys):
            yield (
                f"With signatures required, some party in the role {role} needs a key without an end, "
                f"or nobody could {why}. Add one first."
            )


def _entries(party: Party) -> int:
    return len(party.aliases) + len(party.zones) + len(party.bsps) + len(party.keys)
