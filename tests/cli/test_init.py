import re
from pathlib import Path

import pytest

from czca import read_case
from czca.formats.cases.cooperation_files import EXAMPLES, read_cooperations


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_case_clears_as_it_stands_by_the_command_that_is_printed(czca):
    status, printed, _ = czca("init")
    assert status == 0
    status, printed, warnings = czca(*printed.partition("with: czca")[2].split())
    assert (status, warnings) == (0, "")
    assert "Cost 3,480.00 EUR" in printed  # 60 x 5 + 40 x 12 + 100 x 25, and 100 MW of CZC at 2


def test_the_lines_that_are_commented_out_are_rules(czca):
    czca("init", "--out", "case")
    path = Path("case/case.toml")
    path.write_text(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", path.read_text()))
    rules = read_case("case").rules
    assert (rules.pricing, rules.price_limit, rules.forecast.markup) == ("pay_as_bid", 1000, 1)
    assert czca("clear", "case", "--out", "result")[0] == 0
    assert re.search(r"SE4,DK2,.*,80,", Path("result/allocations.csv").read_text())


def test_help_names_every_example_and_serve_takes_all_the_rule_books_together(czca):
    shown = re.sub(r"-\n\s+", "-", czca("init", "--help")[1])
    for path in EXAMPLES.iterdir():
        assert path.stem in re.findall(r"[\w-]+", shown)
        assert czca("init", path.stem)[0] == 0
    assert len(read_cooperations(Path().glob("*.toml"))) == 6


@pytest.mark.parametrize(
    "arguments",
    [
        "--out .",
        "--out mine",
        "--out mine/below",
        "hansa --out .",
        "hansa --out mine",
        "hansa --out mine/below.toml",
        "hansa --out link",
        "my-case",
    ],
)
def test_nothing_is_overwritten(czca, arguments):
    Path("mine").write_text("mine")
    Path("link").symlink_to("nowhere")
    assert czca("init", *arguments.split())[0] == 2
    assert sorted(path.name for path in Path().iterdir()) == ["link", "mine"]
    assert (Path("mine").read_text(), Path("link").is_symlink()) == ("mine", True)
