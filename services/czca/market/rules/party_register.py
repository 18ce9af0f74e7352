"""Who takes part in a region's market: each party's names, role, zones and public keys."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from czca.market.zones import zone_name

# Words and no enum, so that an old reader survives a new role.
TSO, BSP, GATEWAY, PLATFORM = "tso", "bsp", "gateway", "platform"
COUPLING_OPERATOR, OPERATOR, SERVICE = "coupling-operator", "operator", "service"
ROLES = (TSO, BSP, GATEWAY, PLATFORM, COUPLING_OPERATOR, OPERATOR, SERVICE)


@dataclass(frozen=True, slots=True)
class PartyKey:
    """A key with which a party signs."""

    public_key: str
    """The 32 bytes of an Ed25519 key, in Base64."""
    valid_until: datetime | None = None
    """By the broker's clock."""

    def holds_at(self, time: datetime) -> bool:
        return self.valid_until is None or time < self.valid_until


@dataclass(frozen=True, slots=True)
class Party:
    """A company or a person in one role. Who has two roles is two parties."""

    name: str
    role: str
    """`tso`, `bsp`, `gateway`, `platform`, `coupling-operator`, `operator`, or `service` for the workers."""
    eic: str | None = None
    aliases: tuple[str, ...] = ()
    zones: tuple[str, ...] = ()
    """A TSO or BSP lists its own. Another party that lists none is not limited to any."""
    tso: str | None = None
    """A BSP's connecting TSO, where several TSOs share its zone."""
    bsps: tuple[str, ...] = ()
    """Those for which a gateway speaks."""
    keys: tuple[PartyKey, ...] = ()
    suspended: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, *filter(None, [self.eic]), *self.aliases

    def covers(self, zone: str) -> bool:
        return not self.zones or zone_name(zone, self.zones) in self.zones


@dataclass(frozen=True)
class PartyRegister:
    """All parties of one region."""

    parties: tuple[Party, ...] = ()
    requires_signatures: bool = False
    version: int = 0
    """How many changes have made it. A region without a register has version 0."""

    def find(self, role: str, name: str) -> Party | None:
        """By its name, its EIC or an alias. One company's parties of different roles may share an EIC."""
        return self._by_name.get((role, name))

    def holder(self, public_key: str) -> tuple[Party, PartyKey] | None:
        return self._by_key.get(public_key)

    @cached_property
    def _by_name(self) -> dict[tuple[str, str], Party]:
        return {(party.role, name): party for party in self.parties for name in party.names}

    @cached_property
    def _by_key(self) -> dict[str, tuple[Party, PartyKey]]:
        return {key.public_key: (party, key) for party in self.parties for key in party.keys}
