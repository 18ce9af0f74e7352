"""The manual's commands and code samples, run as they stand."""

import re
import socket

import pytest

from tests.conftest import require_kafka
from tests.support.manual import DOCS, PAGES, Trial, samples_of, tokens_of
from tests.support.tools import require

NOT_RUN = {
    "deployment.md": "It needs containers or a cluster. tests/deploy runs each container's command.",
    "operations.md": "It needs a deployed service.",
    "performance.md": "Its commands are the benchmarks, which are too long.",
    "faults.md": "The long run is too long, and tests/faults is the short one.",
    "simulation.md": "Its commands are benchmarks, and tests/service/test_simulation.py runs the simulation.",
}
"""Pages none of whose samples are run here. On any other, each such sample says so itself."""

AFTER_THE_TUTORIAL = [
    "dashboard.md",
    "exports.md",
    "integration.md",
    "python.md",
    "statements.md",
    "audit.md",
    "archive.md",
    "bad-day.md",
    "rule-books.md",
]
"""They go on in its folder, with its service running."""

BY_THEMSELVES = [
    pytest.param(page, id=page.name)
    for page in PAGES
    if page.name not in (*NOT_RUN, *AFTER_THE_TUTORIAL, "first-auction.md")
    and any(sample.runs for sample in samples_of(page))
]


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    require_kafka()
    require("curl")
    with Trial(tmp_path_factory.mktemp("tutorial")) as trial:
        trial.follow(DOCS / "tutorials/first-auction.md")
        yield trial
        assert trial.stop() == [0, 0, 0]
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", trial.ports["9092"]))


@pytest.mark.slow
@pytest.mark.kafka
class TestWithTheTutorialsService:
    def test_its_auction_clears_again_to_the_same_allocation(self, tutorial):
        header, row = (tutorial.folder / "first-result/allocations.csv").read_text().splitlines()
        assert dict(zip(header.split(","), row.split(","), strict=True))["allocated_mw"] == "100"

    def test_a_second_broker_says_that_the_port_is_taken(self, tutorial, czca):
        status, _, complaint = czca("broker", "--port", port := tutorial.ports["9092"])
        assert status == 3
        assert f"Port {port} cannot be had" in complaint

    @pytest.mark.parametrize("name", AFTER_THE_TUTORIAL)
    def test_a_page_goes_on_from_it(self, tutorial, name):
        tutorial.follow(next(DOCS.rglob(name)))


@pytest.mark.slow
@pytest.mark.parametrize("page", BY_THEMSELVES)
def test_a_page_works_in_an_empty_folder(page, tmp_path):
    with Trial(tmp_path) as trial:
        trial.follow(page)


def test_every_command_and_flag_that_is_named_exists(czca):
    """Also in the text, and in samples that are not run."""
    named = {}
    for token in (token for page in PAGES for token in tokens_of(page)):
        if token.type == "code_inline" or (token.type == "fence" and token.info.startswith("sh")):
            lines = token.content.replace("\\\n", " ")
            for command, rest in re.findall(r"(?m)^(?:\w+=\S+ )*czca ([a-z][a-z-]+)([^|&;#\n]*)", lines):
                named.setdefault(command, set()).update(re.findall(r"--[a-z-]+", rest))
    assert "--apply" in named["acls"]
    for command, flags in named.items():
        status, shown, _ = czca(command, "--help")
        assert (command, status, flags - set(re.findall(r"--[a-z-]+", shown))) == (command, 0, set())


@pytest.mark.parametrize(
    ("markdown", "complaint"),
    [
        ("```sh\nfalse\ntrue\n```", "line 1 failed"),
        ("<!-- sh false -->", "line 1 failed"),
        ("```python\n1 / 0\n```", "ZeroDivisionError"),
        ("```sh\necho 100 MW\n```\n```text\n10\n```", "printed"),
        ("```sh\necho 1\n```\n```sh\necho 2\n```\n```text\n1\n```", "line 4 printed"),
        ("```bash\ntrue\n```", "cannot be run"),
        ("```sh not-run\ntrue\n```", "cannot be run"),
        ("```toml\na = 1\n```", "cannot be run"),
    ],
)
def test_a_wrong_sample_is_noticed(markdown, complaint, tmp_path):
    (page := tmp_path / "page.md").write_text(markdown)
    with Trial(tmp_path) as trial, pytest.raises(AssertionError, match=complaint):
        trial.follow(page)
