"""docs/reference/methodologies.md leaves out no paragraph, and names nothing that does not exist."""

import re

import pytest

from czca.cli.main import COMMANDS
from czca.formats.field_types import fields_of
from czca.market.inputs.registry import BY_NAME
from czca.market.rules.cooperation import Cooperation
from czca.market.rules.rulebook import RuleBook
from tests.support.manual import DOCS, ROOT

PAGE = (DOCS / "reference/methodologies.md").read_text()
ROWS = [
    [cell.strip() for cell in line.split("|")[1:-1]]
    for line in PAGE.partition("\n## ")[2].splitlines()
    if line.startswith("|") and not line.startswith(("|-", "| Core"))
]
QUOTED = set(re.findall(r"`([^`]+)`", PAGE.partition("\n## ")[2]))
TESTS = {name for name in QUOTED if name.startswith("test_")}

PARAGRAPHS = {
    0: [6, 4, 8, 3, 2, 6, 7, 2, 9, 3, 4, 8, 6, 1, 1],
    2: [6, 3, 8, 3, 6, 2, 2, 6, 7, 2, 2, 8, 12, 3, 7, 2, 8, 2, 1],
    3: [10, 3, 6, 3, 1, 2, 6, 6, 6, 8, 3, 7, 2, 7, 1, 1],
    4: [8, 3, 7, 1, 2, 4, 3, 4, 7, 5, 2, 1, 3, 6, 1],
}
"""By column, how many each article has."""
HANSA_SECTIONS = "1 2.1 2.2 2.3 3.1 3.2 3.3 4.1 4.2 5.1.1 5.1.2 5.1.3 5.1.4 5.2 5.3 5.4 6"


def cited(column):
    return {reference for row in ROWS if row[column] for reference in row[column].split(", ")}


@pytest.mark.parametrize("column", PARAGRAPHS, ids=["Core", "Greece-Italy", "Italy North", "All TSOs"])
def test_every_paragraph_has_a_row_and_no_other_is_cited(column):
    counts, found = dict(enumerate(PARAGRAPHS[column], 1)), set()
    for reference in cited(column):
        article, first, last = re.fullmatch(r"(\d+)(?:\((\d+)(?:-(\d+))?\))?", reference).groups()
        paragraphs = range(int(first or 1), int(last or first or counts[int(article)]) + 1)
        found |= {(int(article), paragraph) for paragraph in paragraphs}
    assert found == {(article, n + 1) for article, count in counts.items() for n in range(count)}


def test_every_section_of_hansa_has_a_row():
    assert cited(1) == set(HANSA_SECTIONS.split())


def test_every_test_that_is_named_exists():
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert TESTS
    assert TESTS - set(re.findall(r"^def (test_\w+)", source, re.MULTILINE)) == set()


def test_every_rule_names_a_test():
    assert {len(row) for row in ROWS} == {6, 8}
    assert [row for row in ROWS if len(row) == 8 and not row[7].startswith("`test_")] == []


def exists(name):
    if name.startswith("czca "):
        return name.removeprefix("czca ") in COMMANDS
    if ".csv" in name:
        table, _, column = name.replace(".csv", "").partition(": ")
        if column:
            return column in {field.name for field in fields_of(BY_NAME[table].row_type)}
        return table in {*BY_NAME, "published"}
    path, _, value = name.partition(" = ")
    known = (*fields_of(RuleBook), *fields_of(Cooperation))
    *parents, last = path.split(".")
    for key in parents:
        known = [f for p in known if p.name == key for f in fields_of((p.type.item or p.type).base)]
    return any(f.name == last and (not value or value.strip('"') in list(f.type.base)) for f in known)


def test_every_setting_table_and_command_that_is_named_exists():
    assert [name for name in sorted(QUOTED - TESTS) if not exists(name)] == []


@pytest.mark.parametrize(
    "name", ["limit.shares", "limits.share", 'method = "x"', "bid.csv", "bids.csv: x", "czca x", "x"]
)
def test_a_misspelt_name_is_noticed(name):
    assert not exists(name)
