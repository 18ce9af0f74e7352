"""The energy identification codes (EIC) of parties and areas, as the user states them. None is made up."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from czca.formats.problems import Problems
from czca.formats.toml_files import TomlFile
from czca.market.case import CaseError
from czca.market.eic import is_eic
from czca.market.value_checks import quoted
from czca.market.zones import EIC_CODES, zone_name


@dataclass(frozen=True, slots=True)
class Codes:
    """The keys of the file that `--codes` names. The methods raise CaseError."""

    sender: str
    receiver: str
    """Of the public documents."""
    area: str
    """The cooperation's market area."""
    parties: Mapping[str, str] = field(default_factory=dict)
    zones: Mapping[str, str] = field(default_factory=dict)

    def party(self, name: str) -> str:
        return _known(name, self.parties.get(name), "parties")

    def zone(self, name: str) -> str:
        return _known(name, self.zones.get(name) or EIC_CODES.get(zone_name(name)), "zones")


def read_codes(path: Path) -> Codes:
    """Raises CaseError."""
    problems = Problems()
    file = TomlFile(path, problems)
    codes = file.read(Codes)
    problems.raise_if_any()
    assert codes is not None
    stated: dict[tuple[str, ...], str] = {
        (key,): getattr(codes, key) for key in ("sender", "receiver", "area")
    }
    stated |= {
        (key, name): code for key in ("parties", "zones") for name, code in getattr(codes, key).items()
    }
    for place, code in stated.items():
        if not is_eic(code):
            file.complain(
                place, f"{quoted(code)} is not an EIC code, or is mistyped. Give all 16 characters."
            )
    problems.raise_if_any()
    return codes


def _known(name: str, code: str | None, table: str) -> str:
    if code or is_eic(name):
        return code or name
    raise CaseError(f"{quoted(name)} has no EIC code. Give it under [{table}] in the file of codes.")
