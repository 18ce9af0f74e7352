"""Who may send what, by the party register."""

from collections.abc import Iterator
from dataclasses import is_dataclass
from datetime import datetime, timedelta

from czca.market.columns import Columns, stored_fields
from czca.market.firmness.events import EventKind
from czca.market.periods import precise_text
from czca.market.rules.party_register import (
    BSP,
    COUPLING_OPERATOR,
    GATEWAY,
    OPERATOR,
    PLATFORM,
    SERVICE,
    TSO,
    Party,
    PartyRegister,
)
from czca.market.value_checks import quoted
from czca.market.zones import ZONE_FIELDS
from czca.messages.actions import TransferConfirmation, UnavailabilityReport
from czca.messages.auctions import CouplingAnswer
from czca.messages.base import Action, Message
from czca.messages.gates import Command, GateEvent
from czca.messages.ledger import CzcReport
from czca.messages.parties import PartyChange
from czca.messages.scheduling import CooperationChanged, CooperationDeclared
from czca.messages.signatures import BadSignature, Signed, signer_of
from czca.messages.submissions import BidSubmission, SdacResults, TsoSubmission
from czca.processors.answers import Refusal, refuse_any

FRESH = timedelta(minutes=15)
"""How far a signature's time may be from the append time. An old record cannot be played in again later."""

_FROM_OUTSIDE = (
    BidSubmission | TsoSubmission | SdacResults | CzcReport | CouplingAnswer | Action | GateEvent | Command
) | CooperationDeclared
_ONLY_FROM_TSOS = (EventKind.CURTAIL, EventKind.CAPACITY)


def is_from_outside(message: Message) -> bool:
    """Whether a party other than the processors may write its topic."""
    return isinstance(message, _FROM_OUTSIDE) and not isinstance(message, CooperationChanged)


def check(register: PartyRegister, message: Message, signed: Signed, at: datetime) -> Party | None:
    """The party in whose name the message comes, or else who signed it, if known. Raises Refusal."""
    if not (register.version and is_from_outside(message)):
        return None
    if not register.requires_signatures:
        signer = holder[0] if (holder := register.holder(signer_of(signed))) else None
        party = _named(register, message, None) or signer
    else:
        signer = _signer(register, signed, at)
        if signer.role not in (roles := _roles(message)):
            raise Refusal(
                f"{quoted(signer.name)} has the role {signer.role}. Only {' or '.join(roles)} may send this."
            )
        party = _speaking_for(register, signer, message)
    for each in filter(None, dict.fromkeys((signer, party))):
        if each.suspended:
            raise Refusal(f"{quoted(each.name)} is suspended. Ask the market's operator.")
        refuse_any(_zone_violations(each, message))
    return party


def service_violation(register: PartyRegister, signed: Signed, at: datetime) -> str | None:
    """Why this is not the signature of a worker."""
    try:
        signer = _signer(register, signed, at)
    except Refusal as refusal:
        return refusal.reasons[0]
    if signer.role != SERVICE or signer.suspended:
        return f"Its key is that of {quoted(signer.name)}, which is suspended or lacks the role {SERVICE}."
    return None


def _signer(register: PartyRegister, signed: Signed, at: datetime) -> Party:
    if signed is None:
        raise Refusal("It is unsigned, and this region requires signatures. Set CZCA_SIGNING_KEY_FILE.")
    if isinstance(signed, BadSignature):
        raise Refusal(signed.reason)
    if (holder := register.holder(signed.public_key)) is None:
        raise Refusal(
            f"The key {signed.public_key} is not in this region's register. Ask the market's operator."
        )
    party, key = holder
    if key.valid_until and not key.holds_at(at):
        raise Refusal(
            f"The key {key.public_key} ended at {precise_text(key.valid_until)}. Sign with the new one."
        )
    if abs(at - signed.signed_at) > FRESH:
        raise Refusal(
            f"It was signed over {FRESH.seconds // 60} minutes from when the broker took it, at "
            f"{precise_text(at)}. Check the signer's clock, and sign it again."
        )
    return party


def _roles(message: Message) -> tuple[str, ...]:
    match message:
        case BidSubmission() | TransferConfirmation():
            return BSP, GATEWAY
        case UnavailabilityReport():
            return BSP, GATEWAY, TSO
        case TsoSubmission():
            return (TSO,)
        case SdacResults():
            return TSO, COUPLING_OPERATOR
        case CzcReport():
            return (TSO,) if message.event.event in _ONLY_FROM_TSOS else (TSO, PLATFORM)
        case CouplingAnswer():
            return (COUPLING_OPERATOR,)
    # The service's key may change the register too, for the day when every operator's is lost.
    return (
        (OPERATOR, SERVICE)
        if isinstance(message, GateEvent | CooperationDeclared | PartyChange)
        else (OPERATOR,)
    )


def _claim(message: Message, signer: Party | None) -> tuple[str, tuple[str, ...], str | None]:
    """The field that names the sender, the roles that it may name, and that name."""
    match message:
        case BidSubmission():
            return "bsp", (BSP,), message.bsp
        case TransferConfirmation():
            return "actor", (BSP,), message.actor
        case UnavailabilityReport():
            return "actor", (BSP, TSO), message.actor
        case TsoSubmission():
            return "tso", (TSO,), message.tso
        case CzcReport() if signer is None or signer.role == TSO:  # A platform names an uptake's TSO.
            return "tso", (TSO,), message.event.tso
        case CzcReport() | SdacResults() | CouplingAnswer():
            return "", (), None
    return "actor", (OPERATOR,), getattr(message, "actor", None)


def _named(register: PartyRegister, message: Message, signer: Party | None) -> Party | None:
    _, roles, name = _claim(message, signer)
    return next(filter(None, (register.find(role, name or "") for role in roles)), None)


def _speaking_for(register: PartyRegister, signer: Party, message: Message) -> Party:
    field, _, name = _claim(message, signer)
    named = _named(register, message, signer)
    if signer.role == GATEWAY:
        if named and any(register.find(BSP, bsp) is named for bsp in signer.bsps):
            return named
        raise Refusal(f"{field}: the gateway {quoted(signer.name)} does not speak for {quoted(name)}.")
    if signer.role == OPERATOR and hasattr(message, "actor"):
        is_own = name == signer.name  # Under an alias too, one person could approve twice.
    else:
        by_zone = signer.role == TSO and not isinstance(message, TsoSubmission) and name in signer.zones
        is_own = named is signer or name is None or by_zone or signer.role == SERVICE
    if not is_own:
        raise Refusal(
            f"{field}: it is {quoted(name or '')}, but {quoted(signer.name)} signed. Send in your own name."
        )
    return signer


def _zone_violations(party: Party, message: Message) -> Iterator[str]:
    for place, zones in _places(message) if party.zones else ():
        if not any(map(party.covers, zones)):
            where = " to ".join(map(quoted, zones))
            yield f"{place}: {where} is outside the zones of {quoted(party.name)}, {', '.join(party.zones)}."


def _places(message: Message) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each zone and border that its tables speak of. A border is its sender's if either side is."""
    if isinstance(message, CzcReport):
        yield "event", tuple(message.event.border)
    elif isinstance(message, BidSubmission | TsoSubmission | SdacResults):
        for name, rows in stored_fields(getattr(message, "inputs", message)).items():
            if isinstance(rows, tuple | Columns) and rows and is_dataclass(first := rows[0]):
                table = Columns.of(type(first), rows)
                if zone_fields := [field for field in table.names if field in ZONE_FIELDS]:
                    yield from ((name, zones) for zones in table.together(*zone_fields).values)
