"""Who pays and who is paid: a cooperation's TSOs, interconnector owners and sharing keys."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum

from czca.market.amounts import Euros, Fine
from czca.market.value_checks import text_violation

DAY_AHEAD_MARKET = "day-ahead market"
"""The party that stands for the day-ahead market's congestion income."""

MONTHLY_ACCOUNT = "monthly account"
"""The party that holds congestion income until its month is settled."""


class IncomeRule(StrEnum):
    """Where the congestion income of balancing capacity goes."""

    BORDER = "border"
    """Each border keeps its own."""
    MONTHLY_ACCOUNT = "monthly_account"
    """The day-ahead market first gets what it lost (Core, Hansa)."""
    DAY_AHEAD = "day_ahead"
    """It counts as day-ahead income (co-optimisation)."""


@dataclass(frozen=True, slots=True)
class Tso:
    """A zone for which no TSO is listed has one named `TSO of ZONE`."""

    name: str
    zones: tuple[str, ...]
    """The zones for which it buys and settles balancing capacity. Several TSOs may share one."""
    curtailment_cap: Euros | None = None
    """The most that it pays towards the cost of one curtailment in one auction."""
    withholds_bids: bool = False
    """Its regulator has approved that the bids procured from its BSPs are not published."""


@dataclass(frozen=True, slots=True)
class Share:
    """One party's part of a key. Only the ratio of the weights counts."""

    party: str
    weight: Fine = Decimal(1)


@dataclass(frozen=True, slots=True)
class Interconnector:
    """A line or cable. It serves both directions of its border."""

    name: str
    zones: tuple[str, ...]
    """The two zones that it joins."""
    contribution: Fine = Decimal(1)
    """Its weight among the border's interconnectors."""
    owners: tuple[Share, ...] = ()
    """By default the two zones' TSOs, 50/50; a shared zone's have equal parts. An owner need not be a TSO."""
    reason: str | None = None
    """Why its key is not 50/50. It is published with the key (Core 12(6))."""


@dataclass(frozen=True, slots=True)
class Parties:
    """Everything that a cooperation has agreed about money."""

    tsos: tuple[Tso, ...] = ()
    interconnectors: tuple[Interconnector, ...] = ()
    curtailment_key: tuple[Share, ...] = ()
    """How TSOs share the cost of a curtailment. With no key, the requester bears it."""
    congestion_income: IncomeRule | None = None
    """By default `day_ahead` if co-optimised, `monthly_account` under `core` and `hansa`, else `border`."""

    @property
    def shared_zones(self) -> list[str]:
        """Those with several TSOs (Core 5(2))."""
        return _repeated(zone for tso in self.tsos for zone in set(tso.zones))

    def tsos_of(self, zone: str) -> list[str]:
        """In the order of their names."""
        return sorted(tso.name for tso in self.tsos if zone in tso.zones) or [f"TSO of {zone}"]

    def tso_of(self, zone: str, named: str | None = None) -> str:
        """The zone's only TSO, or in a shared zone the one that a row names. Raises ValueError without it."""
        tsos = self.tsos_of(zone)
        if len(tsos) == 1:
            return tsos[0]
        if named is None or named not in tsos:
            raise ValueError(self.ambiguity(zone))
        return named

    def ambiguity(self, name_or_zone: str) -> str | None:
        """Why it stands for no one TSO, if it is a shared zone."""
        zone = name_or_zone.removeprefix("TSO of ")
        if len(tsos := self.tsos_of(zone)) == 1 or name_or_zone in tsos:
            return None
        return f"several TSOs share {zone}. Name one of {', '.join(map(repr, tsos))}."

    def find_tso(self, name_or_zone: str, zones: Collection[str]) -> str | None:
        """The name of the cooperation's TSO that is given by its name, or by a zone that it has alone."""
        if any(name_or_zone in self.tsos_of(zone) for zone in zones):
            return name_or_zone
        is_its_zone = name_or_zone in zones and not self.ambiguity(name_or_zone)
        return self.tso_of(name_or_zone) if is_its_zone else None

    def curtailment_cap(self, name: str) -> Decimal | None:
        return next((tso.curtailment_cap for tso in self.tsos if tso.name == name), None)

    def withholds_bids(self, zone: str, named: str | None = None) -> bool:
        """Whether any TSO of the zone does, or with `named` the TSO of a bid that names this one."""
        withholding = [tso.name for tso in self.tsos if tso.withholds_bids and zone in tso.zones]
        return bool(withholding) and (named is None or self.tso_of(zone, named) in withholding)

    def listed_interconnectors(self, zone: str, other_zone: str) -> list[Interconnector]:
        """A border's interconnectors by name, as the rule book has them. A border that lists none has one."""
        zones = tuple(sorted((zone, other_zone)))
        listed = [replace(line, zones=zones) for line in self.interconnectors if {*line.zones} == {*zones}]
        return sorted(listed, key=lambda line: line.name) or [Interconnector("-".join(zones), zones)]

    def interconnectors_of(self, zone: str, other_zone: str) -> list[Interconnector]:
        """A border's interconnectors by name, each with its owners. A border that lists none has one."""
        sides = [self.tsos_of(side) for side in sorted((zone, other_zone))]
        halves = tuple(Share(tso, Decimal(len(other))) for own, other in (sides, sides[::-1]) for tso in own)
        return [
            replace(line, owners=line.owners or halves)
            for line in self.listed_interconnectors(zone, other_zone)
        ]


def party_violations(parties: Parties, zones: Collection[str]) -> list[str]:
    """Each violation starts with the setting that has it."""
    return [
        *_tso_violations(parties, zones),
        *_interconnector_violations(parties, zones),
        *_key_violations(parties, zones),
    ]


def _tso_violations(parties: Parties, zones: Collection[str]) -> Iterator[str]:
    yield from _name_violations("tsos", [tso.name for tso in parties.tsos])
    for tso in parties.tsos:
        place = f"tsos, {tso.name!r}"
        if not tso.zones:
            yield f"{place}: it has no zone. List its zones; a mere owner belongs under interconnectors."
        yield from _zone_violations(place, tso.zones, zones)
        for zone in _repeated(tso.zones):
            yield f"{place}: {zone} is listed more than once. List it once."
        if tso.name in parties.shared_zones:
            yield f"{place}: this name also stands for a zone that it shares. Choose another."
        elif any(zone not in tso.zones and tso.name in (zone, *parties.tsos_of(zone)) for zone in zones):
            yield f"{place}: this name also stands for a zone that is not its own. Choose another."
        if tso.curtailment_cap is not None and tso.curtailment_cap < 0:
            yield f"{place}: curtailment_cap is negative. Give 0 or more, or leave it out."


def _interconnector_violations(parties: Parties, zones: Collection[str]) -> Iterator[str]:
    yield from _name_violations("interconnectors", [line.name for line in parties.interconnectors])
    for line in parties.interconnectors:
        place = f"interconnectors, {line.name!r}"
        if len(line.zones) != 2 or line.zones[0] == line.zones[1]:
            yield f"{place}: an interconnector joins two different zones. List both."
        yield from _zone_violations(place, line.zones, zones)
        if line.contribution <= 0:
            yield f"{place}: its contribution must be above 0."
        if line.reason is not None and (violation := text_violation(line.reason)):
            yield f"{place}: reason: {violation}"
        yield from _name_violations(f"{place}, owners", [owner.party for owner in line.owners])
        yield from _weight_violations(f"{place}, owners", line.owners)
        for owner in line.owners:
            if ambiguity := parties.ambiguity(owner.party):
                yield f"{place}, owners: {ambiguity}"
            elif owner.party in zones and parties.tso_of(owner.party) != owner.party:
                yield f"{place}, owners: {owner.party} is a zone. Write {parties.tso_of(owner.party)!r}."


def _key_violations(parties: Parties, zones: Collection[str]) -> Iterator[str]:
    names = [parties.find_tso(share.party, zones) for share in parties.curtailment_key]
    for share, name in zip(parties.curtailment_key, names, strict=True):
        if name is None and (ambiguity := parties.ambiguity(share.party)):
            yield f"curtailment_key: {ambiguity}"
        elif name is None:
            yield f"curtailment_key: {share.party!r} is no TSO or zone of the cooperation. Correct the name."
    yield from _name_violations("curtailment_key", [name for name in names if name])
    yield from _weight_violations("curtailment_key", parties.curtailment_key)


def _name_violations(place: str, names: Collection[str]) -> Iterator[str]:
    if any(not name.strip() for name in names):
        yield f"{place}: a name is empty. Give one."
    yield from (
        f"{place}: {violation}" for name in names if name.strip() and (violation := text_violation(name))
    )
    for name in (DAY_AHEAD_MARKET, MONTHLY_ACCOUNT):
        if name in names:
            yield f"{place}: the name {name!r} is reserved. Choose another."
    for name in _repeated(names):
        yield f"{place}: {name!r} is listed more than once. List it once."


def _zone_violations(place: str, named: Iterable[str], zones: Collection[str]) -> Iterator[str]:
    for zone in named:
        if zone not in zones:
            yield f"{place}: {zone!r} is not a zone of the cooperation. Use one of {', '.join(zones)}."


def _weight_violations(place: str, key: Collection[Share]) -> Iterator[str]:
    if key and (any(share.weight < 0 for share in key) or not any(share.weight for share in key)):
        yield f"{place}: no weight may be negative, and at least one must be above 0."


def _repeated(names: Iterable[str]) -> list[str]:
    return sorted(name for name, count in Counter(names).items() if count > 1)
