"""Judges a change of the party register, and makes it."""

from collections import Counter
from dataclasses import replace
from datetime import datetime

from czca.market.rules.party_register import Party, PartyKey, PartyRegister
from czca.market.rules.party_register_checks import register_violations
from czca.market.value_checks import quoted
from czca.messages.parties import PartiesRegistered, PartyChange
from czca.messages.receipts import answer_id
from czca.processor_contract import Context
from czca.processors.answers import Refusal, check_names, refuse_any
from czca.processors.identity import senders
from czca.processors.identity.tables import ONLY_ROW, PARTY_REGISTER, KeptRegister, register_in


def is_repeat(context: Context, change: PartyChange) -> bool:
    """Of the latest change, which may have ended the very key that signed it."""
    kept = context.table(PARTY_REGISTER).get(ONLY_ROW)
    return kept is not None and kept.last_change == answer_id(change)


def take(context: Context, change: PartyChange) -> PartiesRegistered | None:
    """None for a dry run. Raises Refusal."""
    before, now = register_in(context), context.appended_at
    after = changed(before, change, now)
    if after.requires_signatures and not before.requires_signatures:
        try:  # Or a mistyped key would lock its operator out.
            senders.check(after, change, context.signed, now)
        except Refusal as refusal:
            raise Refusal("Sign the change that requires signatures.", *refusal.reasons) from None
    if change.dry_run:
        return None
    context.table(PARTY_REGISTER)[ONLY_ROW] = KeptRegister(after, answer_id(change))
    return PartiesRegistered(
        **change.leads_to(f"parties/{after.version}"),
        register=after,
        since=now,
        actor=change.actor,
        reason=change.reason,
    )


def changed(register: PartyRegister, change: PartyChange, now: datetime) -> PartyRegister:
    """Raises Refusal."""
    check_names(message_id=change.message_id, region=change.region, actor=change.actor, reason=change.reason)
    if "/" in change.region:
        raise Refusal("region: it must not contain a slash.")
    if change.version != register.version:
        raise Refusal(
            f"version: the register is at version {register.version}, and this change was made for "
            f"{change.version}. Look at it again, and send the change anew."
        )
    parties = {party.name: party for party in register.parties}
    named = Counter([*(party.name for party in change.parties), *change.removed])
    refuse_any(f"{quoted(name)} is listed twice. List it once." for name, count in named.items() if count > 1)
    refuse_any(f"{quoted(name)} is not registered." for name in change.removed if name not in parties)
    parties |= {party.name: _with_true_ends(party, register, now) for party in change.parties}
    required = (
        register.requires_signatures if change.requires_signatures is None else change.requires_signatures
    )
    kept = tuple(parties[name] for name in sorted(parties.keys() - {*change.removed}))
    after = PartyRegister(kept, required, register.version + 1)
    refuse_any(register_violations(after))
    return after


def _with_true_ends(party: Party, register: PartyRegister, now: datetime) -> Party:
    """An end in the past means now, so that the register shows for how long each key really held."""

    def ended(key: PartyKey) -> PartyKey:
        if key.holds_at(now):
            return key
        earlier = register.holder(key.public_key)
        return earlier[1] if earlier and not earlier[1].holds_at(now) else replace(key, valid_until=now)

    return replace(party, keys=tuple(map(ended, party.keys)))
