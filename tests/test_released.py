"""A program that was written against a release keeps working."""

from pathlib import Path

import pytest

from tests.support.released import REQUIRED, interface

RELEASES = sorted((Path(__file__).parent / "released").glob("*.txt"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return set(request.param.read_text().splitlines())


def test_no_name_argument_or_flag_of_a_release_is_gone(released):
    assert sorted(line for line in released - set(interface()) if REQUIRED not in line) == []


def test_a_new_argument_of_something_released_has_a_default(released):
    known = {line.partition(" takes ")[0] for line in released}
    required = [line for line in interface() if REQUIRED in line and line not in released]
    assert [line for line in required if line.partition(REQUIRED)[0] in known] == []
