import re

import pytest

from czca.cli.main import COMMANDS
from czca.market.inputs.registry import send_kinds
from czca.processors.registry import PROCESSORS

NAMES = list(COMMANDS)


@pytest.fixture(autouse=True)
def ordinary_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def test_each_command_is_listed_with_a_whole_sentence(czca):
    listed = czca("--help")[1].partition("Commands:\n")[2].splitlines()
    assert [line.split()[0] for line in listed] == NAMES
    assert [line for line in listed if line.endswith("...")] == []


@pytest.mark.parametrize("name", NAMES)
def test_help_shows_no_python(czca, name):
    status, shown, _ = czca(name, "--help")
    assert status == 0
    assert not re.search(r"[{}]|<(list|str|path|int|\w+\|)|x[<>]=|\[\]", shown)


@pytest.mark.parametrize(("name", "choices"), [("serve", PROCESSORS), ("send", send_kinds())])
def test_help_names_every_choice(czca, name, choices):
    shown = re.sub(r"-\n\s+", "-", czca(name, "--help")[1])
    assert set(choices) <= set(re.findall(r"[\w-]+", shown))
