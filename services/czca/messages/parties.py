"""Changes of a region's party register, and the register after each."""

from dataclasses import dataclass
from datetime import datetime

from czca.market.rules.party_register import Party, PartyRegister
from czca.messages.base import Action, LargeMessage


@dataclass(frozen=True, slots=True, kw_only=True)
class PartyChange(Action):
    """Accepted or refused whole. It acts from the moment at which the broker appends it."""

    version: int
    """The register's version, as the actor knows it. If that has moved on, the change is refused."""
    parties: tuple[Party, ...] = ()
    """Each is added, or replaces the party of its name."""
    removed: tuple[str, ...] = ()
    requires_signatures: bool | None = None
    """Without it, this stays as it is."""
    dry_run: bool = False
    """It is only answered."""


@dataclass(frozen=True, slots=True, kw_only=True)
class PartiesRegistered(LargeMessage):
    """A region's whole register, after a change."""

    register: PartyRegister
    since: datetime
    """When the broker appended the change."""
    actor: str
    reason: str
