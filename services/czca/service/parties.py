"""Reads and changes the party register from outside the service."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from czca.market.case import CaseError
from czca.market.rules.party_register import BSP, Party, PartyKey, PartyRegister
from czca.market.value_checks import FIRST_YEAR, quoted
from czca.messages.parties import PartiesRegistered, PartyChange
from czca.messages.signatures import signer_of
from czca.messages.submissions import Acknowledgement
from czca.processors.answers import Refusal
from czca.processors.identity import changes, senders
from czca.service.connection import Connection
from czca.streaming.client.reader import Reader, Received

TOPIC = "parties"
AT_ONCE = datetime(FIRST_YEAR, 1, 1, tzinfo=UTC)
"""As a key's end. The service puts the broker's time in its place, so our own clock does not matter."""


class RegisterHistory:
    """Every version of each region's register."""

    def __init__(self, log: Iterable[Received]) -> None:
        self._versions: dict[str, list[PartiesRegistered]] = defaultdict(list)
        for received in log:
            if isinstance(received.message, PartiesRegistered):
                self._versions[received.message.region].append(received.message)

    @classmethod
    def read(cls, reader: Reader, region: str | None = None) -> "RegisterHistory":
        return cls(reader.read(TOPIC, region=region))

    @property
    def latest(self) -> dict[str, PartyRegister]:
        return {region: versions[-1].register for region, versions in sorted(self._versions.items())}

    def at(self, region: str, time: datetime) -> PartyRegister:
        versions = self._versions.get(region, [])
        count = bisect_right(versions, time, key=lambda version: version.since)
        return versions[count - 1].register if count else PartyRegister()

    def names_of_bsp(self, region: str, name: str, time: datetime) -> tuple[str, ...]:
        party = self.at(region, time).find(BSP, name)
        return party.names if party else (name,)

    def signer_of(self, received: Received) -> str | None:
        """The party's name, or the public key if no party had that."""
        key = signer_of(received.signed)
        holder = self.at(received.message.region, received.appended_at).holder(key)
        return holder[0].name if holder else key or None

    def admitted(self, log: Iterable[Received]) -> Iterator[Received]:
        """Without what the service turned away for its sender."""
        for each in log:
            try:
                register = self.at(each.message.region, each.appended_at)
                senders.check(register, each.message, each.signed, each.appended_at)
            except Refusal:
                continue
            yield each


def send_change(
    client: Connection, register: PartyRegister, change: PartyChange, timeout_s: float
) -> Acknowledgement:
    """It is first tried, and not made if the worker that answers would be locked out by it."""
    try:
        after = changes.changed(register, change, datetime.now(UTC))
    except Refusal:
        return client.send(change, timeout_s=timeout_s)  # The service says why.
    if after.requires_signatures:
        [trial] = client.exchange([replace(change, dry_run=True)], timeout_s=timeout_s)
        assert isinstance(trial.message, Acknowledgement)
        why = senders.service_violation(after, trial.signed, trial.appended_at)
        if why and trial.message.accepted and not _is_locked_out(register, trial):
            reason = (
                f"After this change the scheduler's worker could not open or close a gate. Its answer was "
                f"checked like a gate event: {why} Register its key under the role service, and "
                "start it with that key."
            )
            return replace(trial.message, accepted=False, reasons=(reason,))
    return client.send(change, timeout_s=timeout_s)


def _is_locked_out(register: PartyRegister, answer: Received) -> bool:
    """Then no suspension should have to wait until that is mended."""
    why = senders.service_violation(register, answer.signed, answer.appended_at)
    return register.requires_signatures and why is not None


def merged(register: PartyRegister, listed: Sequence[Party]) -> list[Party]:
    """Those of a file that differ. An old file neither lifts a suspension nor revives or drops a key."""
    known, differing = {party.name: party for party in register.parties}, []
    for party in listed:
        if earlier := known.get(party.name):
            held = {key.public_key for key in earlier.keys}
            keys = (*earlier.keys, *(key for key in party.keys if key.public_key not in held))
            party = replace(party, keys=keys, suspended=earlier.suspended)
        if party != earlier:
            differing.append(party)
    return differing


def named(register: PartyRegister, name: str) -> Party | None:
    """By its name, or else by an EIC or alias that only one party has. Raises CaseError."""
    found = [party for party in register.parties if party.name == name] or [
        party for party in register.parties if name in party.names
    ]
    if len(found) > 1:
        raise CaseError(f"{quoted(name)} stands for {' and '.join(each.name for each in found)}. Name one.")
    return found[0] if found else None


def with_key(party: Party, public_key: str, others_until: datetime | None = None) -> Party:
    """Raises CaseError for a key that has ended."""
    if any(key.public_key == public_key and key.valid_until for key in party.keys):
        raise CaseError(
            f"That key of {party.name} has been given an end. Make a new one with `czca keys new`."
        )
    others = (_ending(key, others_until) for key in party.keys if key.public_key != public_key)
    return replace(party, keys=(*others, PartyKey(public_key)))


def without_key(party: Party, public_key: str) -> Party:
    keys = (_ending(key, AT_ONCE) if key.public_key == public_key else key for key in party.keys)
    return replace(party, keys=tuple(keys))


def _ending(key: PartyKey, until: datetime | None) -> PartyKey:
    return replace(key, valid_until=min(filter(None, (key.valid_until, until)), default=None))
