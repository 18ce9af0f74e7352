"""The party register of a fault run, which requires signatures, and a writer that signs as each party."""

from dataclasses import replace

from czca.market.rules.party_register import Party, PartyKey
from czca.messages.actions import TransferConfirmation, UnavailabilityReport
from czca.messages.base import Action
from czca.messages.parties import PartyChange
from czca.messages.scheduling import ClockTick, CooperationDeclared
from czca.messages.submissions import BidSubmission
from czca.streaming.client.records import records_of
from czca.streaming.client.signing import SigningKey
from czca.streaming.client.writer import Writer
from tests.support.faults.market import REGIONS

KEYS = {name: SigningKey() for name in ("workers", "gateway", "tso", "first operator", "second operator")}


def key_file(folder, name):
    return folder / f"{name}.key"


def write_keys(folder):
    for name, key in KEYS.items():
        key_file(folder, name).write_bytes(key.pem())


def registers():
    def party(name, role, **more):
        return Party(name, role, keys=(PartyKey(KEYS[name].public_key),), **more)

    for region, zones in REGIONS.items():
        bsps = [Party(f"Synthetic BSP {name}", "bsp", zones=zones) for name in (*zones, "other")]
        parties = (
            *bsps,
            party("gateway", "gateway", bsps=tuple(each.name for each in bsps)),
            replace(party("tso", "tso", zones=zones), name=zones[0]),
            party("workers", "service"),
            *(party(name, "operator") for name in ("first operator", "second operator")),
        )
        head = {"message_id": "register", "region": region, "actor": "first operator", "reason": "Synthetic."}
        yield PartyChange(**head, version=0, parties=parties, requires_signatures=True)


class SigningWriter(Writer):
    """The keys lie beside that of the settings, if these have one."""

    def records_of(self, message):
        settings = self._settings
        if settings.signing_key_file:
            own = key_file(settings.signing_key_file.parent, _sender_of(message))
            settings = settings.model_copy(update={"signing_key_file": own})
        return records_of(message, settings, self._catalogue, self._codec)


def _sender_of(message):
    match message:
        case BidSubmission() | TransferConfirmation() | UnavailabilityReport():
            return "gateway"
        case Action():
            return message.actor
    return "workers" if isinstance(message, ClockTick | CooperationDeclared) else "tso"
