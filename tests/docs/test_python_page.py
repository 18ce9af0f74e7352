"""What `czca` exports is what docs/reference/python.md lists."""

import re

import czca
from tests.support.manual import DOCS


def test_the_page_lists_every_exported_name_and_no_other():
    table = (DOCS / "reference/python.md").read_text().partition("\n## ")[0].partition("|---|")[2]
    assert sorted(re.findall(r"`(\w+)`", table)) == czca.__all__


def test_every_exported_name_can_be_loaded():
    assert [getattr(czca, name).__name__ for name in czca.__all__] == czca.__all__
