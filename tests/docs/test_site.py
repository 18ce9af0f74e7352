"""The manual says what the code says, and builds into a site."""

import re
import subprocess
import sys
from functools import reduce
from pkgutil import resolve_name

import pytest

import czca
from czca.clearing.model.families import state_model
from czca.market.auction import build_auction
from czca.market.forecast.make import make_forecast
from docs.generate.pages import PARTS, refreshed
from tests.support.manual import DOCS, PAGES, ROOT, tokens_of

SOURCE = ROOT / "services/czca"
MANUAL = sorted(DOCS.rglob("*.md"))
FORMULATION = DOCS / "reference/formulation.md"


def quoted(*pages):
    return {token.content for page in pages for token in tokens_of(page) if token.type == "code_inline"}


def test_no_generated_part_is_stale():
    assert [page.name for page in MANUAL if refreshed(page) != page.read_text()] == [], "Run `make docs`."


def test_a_stale_part_is_noticed(tmp_path):
    text = (DOCS / "reference/rule-book.md").read_text()
    (page := tmp_path / "page.md").write_text(text.replace("`0.003`", "`0.004`"))
    assert page.read_text() != refreshed(page) == text


def test_every_generated_part_stands_on_one_page():
    asked = [name for page in MANUAL for name in re.findall(r"<!-- generated: (.+) -->", page.read_text())]
    assert sorted(asked) == sorted(PARTS)


def test_the_site_builds_without_a_warning(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    pages = [(tmp_path / page.relative_to(DOCS).with_suffix(".html")) for page in MANUAL]
    assert [page.name for page in pages if "```" in page.read_text()] == []


def test_every_source_file_that_is_named_exists():
    paths = {name for name in quoted(*PAGES) if re.fullmatch(r"[\w/]+/\w+\.py", name)}
    assert "clearing/methods.py" in paths
    assert [path for path in sorted(paths) if not ((ROOT / path).exists() or (SOURCE / path).exists())] == []


def test_the_architecture_lists_every_package_with_its_parts():
    def packages(folder):
        return {path.parent.name for path in folder.glob("*/__init__.py")}

    rows = re.findall(r"(?m)^\| `(\w+)` \|.*\|(.*)\|$", (DOCS / "contributing/architecture.md").read_text())
    listed = {name: set(re.findall(r"\w+", parts)) for name, parts in rows}
    assert listed == {name: packages(SOURCE / name) for name in packages(SOURCE)}


class TestTheFormulation:
    @pytest.fixture(scope="class")
    @staticmethod
    def model():
        case = czca.read_case(ROOT / "tests/cases/01-exchange")
        return state_model(build_auction(case, make_forecast(case)))[0]

    def test_it_has_every_variable(self, model):
        assert {f"Model.{variable.name}" for variable in model.variables} - quoted(FORMULATION) == set()

    def test_every_field_and_function_that_it_names_exists(self, model):
        roots = {"Model": model, "data": model.data}
        names = [name.split(".") for name in quoted(FORMULATION) if "." in name]
        assert {*roots, "clearing", "market"} <= {first for first, *_ in names}
        for first, *rest in names:
            if first in roots:
                reduce(getattr, rest, roots[first])
            elif first in ("clearing", "market"):
                resolve_name(".".join(["czca", first, *rest]))
