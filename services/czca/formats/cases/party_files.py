"""A file of parties, for `czca parties`."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

from czca.formats.problems import Problems
from czca.formats.toml_files import TomlFile
from czca.market.rules.party_register import Party, PartyKey
from czca.market.rules.party_register_checks import party_violations
from czca.market.value_checks import quoted
from czca.market.zones import zone_name


@dataclass(frozen=True, slots=True)
class _Listed:
    """Suspensions and the ends of keys are set by command, so that an old file cannot undo them."""

    name: str
    role: str
    eic: str | None = None
    aliases: tuple[str, ...] = ()
    zones: tuple[str, ...] = ()
    tso: str | None = None
    bsps: tuple[str, ...] = ()
    keys: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class _File:
    region: str
    parties: tuple[_Listed, ...]


def read_parties(path: Path) -> tuple[str, list[Party]]:
    """The region and its parties. Raises CaseError."""
    problems = Problems()
    file = TomlFile(path, problems)
    content = file.read(_File)
    problems.raise_if_any()
    assert content is not None
    parties: list[Party] = []
    for number, listed in enumerate(content.parties):
        zones, keys = tuple(map(zone_name, listed.zones)), tuple(map(PartyKey, listed.keys))
        party = replace(Party(**asdict(listed)), zones=zones, keys=keys)
        for field, reason in party_violations(party):
            file.complain(("parties", number, field), reason)
        if any(party.name == each.name for each in parties):
            file.complain(("parties", number, "name"), f"{quoted(party.name)} is listed twice. List it once.")
        parties.append(party)
    problems.raise_if_any()
    return content.region, parties
