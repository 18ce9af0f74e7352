"""What TSOs and platforms report about allocated CZC. A volume holds for every MTU of its interval."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from czca.market.firmness.entries import Platform
from czca.market.products import Border, Direction, Product


class EventKind(StrEnum):
    USE = "use"
    """What the product's platform used. The rest is released. A later report corrects it."""
    RELEASE = "release"
    RETURN = "return"
    CURTAIL = "curtail"
    UPTAKE = "uptake"
    """A TSO took up released CZC, whichever product it was allocated for."""
    CAPACITY = "capacity"
    """The border direction's latest capacity, before any of it is allocated."""


@dataclass(frozen=True, slots=True)
class CzcEvent:
    """One report, or a row of czc_events.csv. The zones give the direction of the CZC."""

    event: EventKind
    from_zone: str
    to_zone: str
    product: Product | None
    """Use, release and return need it. A curtailment without one cuts all products."""
    direction: Direction | None
    """The same."""
    start: datetime
    end: datetime
    volume_mw: int
    tso: str | None = None
    """A TSO's name, or a zone's for its only TSO. A curtailment needs its requester, an uptake its taker."""
    reason: str | None = None
    """A curtailment's must say `force majeure` or `emergency`."""
    platform: Platform | None = None
    """Of an uptake."""

    @property
    def border(self) -> Border:
        return Border(self.from_zone, self.to_zone)
