"""A cooperation's TOML file: its rule book, and beside it the region, timetable and prequalified BSPs."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from czca.formats.cases.settings import place_violation
from czca.formats.problems import Problems
from czca.formats.toml_files import TomlFile
from czca.market.case import CaseError
from czca.market.rules.cooperation import Cooperation, PrequalifiedVolume
from czca.market.rules.cooperation_checks import cooperation_violations, region_conflict
from czca.market.rules.rulebook import RuleBook
from czca.market.rules.rulebook_checks import rulebook_violations
from czca.market.timetable.schedule import Timetable
from czca.market.value_checks import quoted

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
"""What `czca init` writes: a case, and cooperations that can run side by side."""


@dataclass(frozen=True, slots=True)
class CooperationKeys:
    region: str
    """The capacity calculation region. Like `name`, it has at most 100 characters and no slash."""
    timetable: Timetable
    prequalified: tuple[PrequalifiedVolume, ...] = ()
    expected_costs_and_benefits: str | None = None
    """Free text, which is published."""


def read_cooperations(paths: Iterable[Path]) -> list[Cooperation]:
    """Those that are to run together. Raises CaseError with the problems of all the files."""
    problems = Problems()
    read: list[tuple[TomlFile, Cooperation]] = []
    for path in dict.fromkeys(paths):
        with problems.gathering():
            file = TomlFile(path, problems)
            if cooperation := _read(file):
                for other_file, other in read:
                    _compare(file, cooperation, other_file.name, other)
                read.append((file, cooperation))
    with problems.gathering():
        if problems.warnings:  # A guessed code page could misspell a BSP, or a party that is paid.
            raise CaseError(*(f"{warning} A rule book must be UTF-8." for warning in problems.warnings))
    problems.raise_if_any()
    return [cooperation for _, cooperation in read]


def _read(file: TomlFile) -> Cooperation | None:
    rules, keys = file.read(RuleBook, beside=[CooperationKeys]), file.read_part(CooperationKeys)
    if rules is None:
        return None
    for violation in rulebook_violations(rules):
        place_violation(file, rules, violation)
    if keys is None:
        return None
    cooperation = Cooperation(
        keys.region, rules, keys.timetable, keys.prequalified, keys.expected_costs_and_benefits
    )
    for path, cause in cooperation_violations(cooperation):
        file.complain(path, cause)
    return cooperation


def _compare(file: TomlFile, cooperation: Cooperation, other_file: str, other: Cooperation) -> None:
    if (cooperation.region, cooperation.rules.name) == (other.region, other.rules.name):
        file.complain(("name",), f"{quoted(other.rules.name)} is the name in {other_file} too. Rename one.")
    if cause := region_conflict(cooperation, other):
        file.complain(("region",), f"in {other_file}, {cause}")
