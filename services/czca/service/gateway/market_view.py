"""The gates and party registers as the gateway knows them, and which BSPs are its own."""

import threading
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from czca.formats.entsoe.eic import Codes
from czca.market.eic import is_eic
from czca.market.rules.party_register import BSP, GATEWAY, Party, PartyRegister
from czca.market.value_checks import quoted
from czca.messages.parties import PartiesRegistered
from czca.messages.states import GateChanged, GateState
from czca.service.gateway.folders import Folders
from czca.service.gateway.inbox import visible
from czca.streaming.client.reader import Received

TOPICS = "parties", "gate-states"
CLOSED_GATES_KEPT = 100
"""In each region. The service tells a document for one of them that it is too late."""


@dataclass(frozen=True, slots=True)
class Bsp:
    """A BSP in one region."""

    eic: str
    name: str
    names: tuple[str, ...]
    """All by which it may be called."""
    zones: tuple[str, ...] = ()
    """Empty if they are not known."""
    doubt: str | None = None
    """Why the gateway cannot tell whether to act for it, or cannot do so now."""


def is_open(gate: GateChanged) -> bool:
    return gate.state in (GateState.OPEN, GateState.POSTPONED)


class MarketView:
    """For any thread. Without `regions`, it is of all."""

    def __init__(
        self, places: Folders, codes: Codes, public_key: str | None, regions: Collection[str] = ()
    ) -> None:
        self._places, self._codes, self._public_key, self._regions = places, codes, public_key, regions
        self._gates: dict[str, dict[str, Received]] = {}
        self._registers: dict[str, PartyRegister] = {}
        self._lock = threading.RLock()
        self.latest: datetime | None = None
        """The latest append time that it has seen."""

    def serves(self, region: str) -> bool:
        return not self._regions or region in self._regions

    def take(self, received: Received) -> None:
        """Two readers may give it the same messages, so an earlier one changes nothing."""
        message = received.message
        if not self.serves(message.region):
            return
        with self._lock:
            self.latest = max(received.appended_at, self.latest or received.appended_at)
            if isinstance(message, PartiesRegistered):
                if message.register.version > self._register(message.region).version:
                    self._registers[message.region] = message.register
            elif isinstance(message, GateChanged):
                gates = self._gates.setdefault(message.region, {})
                known = gates.get(message.auction_id)
                if known is None or _order(known) < _order(received):
                    gates.pop(message.auction_id, None)
                    gates[message.auction_id] = received
                closed = [name for name, each in gates.items() if not is_open(_gate(each))]
                for name in closed[:-CLOSED_GATES_KEPT]:
                    del gates[name]

    def gate(self, region: str, auction_id: str) -> GateChanged | None:
        with self._lock:
            known = self._gates.get(region, {}).get(auction_id)
        return _gate(known) if known else None

    def was_over_at(self, region: str, auction_id: str, time: datetime) -> bool:
        """Its gate had closed, or is forgotten."""
        with self._lock:
            known = self._gates.get(region, {}).get(auction_id)
        return known is None or (not is_open(_gate(known)) and known.appended_at < time)

    def gates(self, region: str) -> list[GateChanged]:
        """The one that changed last comes last."""
        with self._lock:
            return list(map(_gate, self._gates.get(region, {}).values()))

    def regions(self) -> list[str]:
        with self._lock:
            return sorted({*self._gates, *self._registers})

    def with_folders(self) -> set[str]:
        """The EICs that the operator has named, with an inbox or in the file of codes."""
        named = (path.name for path in visible(self._places.inbox) if is_eic(path.name) and path.is_dir())
        return {*named, *self._codes.parties.values()}

    def bsps(self, region: str, now: datetime, with_folders: Iterable[str] | None = None) -> list[Bsp]:
        """The gateway's own."""
        register = self._register(region)
        gateway, key = register.holder(self._public_key or "") or (None, None)
        if gateway and key and gateway.role == GATEWAY:
            doubt = None
            if gateway.suspended or not key.holds_at(now):
                why = "is suspended" if gateway.suspended else "signs with a key that has expired"
                doubt = f"The gateway {quoted(gateway.name)} {why} in {region}. See `czca parties`."
            listed = filter(None, (register.find(BSP, name) for name in gateway.bsps))
            return [self._registered(party, region, register, doubt) for party in listed]
        eics = self.with_folders() if with_folders is None else with_folders
        return [bsp for eic in sorted(eics) if (bsp := self._by_folder(eic, region, register))]

    def bsp(self, region: str, name: str, now: datetime) -> Bsp | None:
        """By any of its names. None if it is not the gateway's own."""
        return next((bsp for bsp in self.bsps(region, now) if name in bsp.names), None)

    def _register(self, region: str) -> PartyRegister:
        return self._registers.get(region) or PartyRegister()

    def _registered(self, party: Party, region: str, register: PartyRegister, doubt: str | None) -> Bsp:
        coded = (self._codes.parties.get(name) for name in party.names)
        eic = party.eic or next(filter(None, coded), party.name)
        if not is_eic(eic):
            eic, doubt = (
                "",
                f"The BSP {quoted(party.name)} has no EIC in the party register of {region}. Add it.",
            )
        # It may have bid under these before it was registered.
        earlier = (name for name in self._names_of(eic) if name and not register.find(BSP, name))
        return Bsp(eic, party.name, (*party.names, *earlier), party.zones, doubt)

    def _names_of(self, eic: str) -> tuple[str, ...]:
        return *(name for name, code in self._codes.parties.items() if code == eic), eic

    def _by_folder(self, eic: str, region: str, register: PartyRegister) -> Bsp | None:
        """Where the register does not know this gateway."""
        names = self._names_of(eic)
        found = (register.find(BSP, name) for name in reversed(names))
        if (party := next(filter(None, found), None)) is None:
            # Signed messages are taken of registered BSPs only.
            return None if register.requires_signatures else Bsp(eic, names[0], names)
        bsp = self._registered(party, region, register, None)
        if bsp.eic != eic:
            return None
        listed = (name for each in register.parties if each.role == GATEWAY for name in each.bsps)
        if register.requires_signatures or any(name in party.names for name in listed):
            doubt = (
                f"The party register of {region} has no gateway with this gateway's key, so it cannot act "
                f"for {eic} there. Check CZCA_SIGNING_KEY_FILE, or leave the region out with --region."
            )
            return replace(bsp, doubt=doubt)
        return bsp


def _gate(received: Received) -> GateChanged:
    assert isinstance(received.message, GateChanged)
    return received.message


def _order(received: Received) -> tuple[datetime, bool, bool, float]:
    """One transaction may open a gate and cancel it."""
    gate = _gate(received)
    closes = gate.times.closes.timestamp() if gate.times else 0
    return received.appended_at, not is_open(gate), gate.state is GateState.POSTPONED, closes
