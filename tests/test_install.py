"""czca as its users get it: by pip, outside the checkout, with only the dependencies that it declares."""

import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support.studies import with_days
from tests.support.tools import require

ROOT = Path(__file__).resolve().parents[1]
OURS = ("CZCA_", "PYTHON", "GIT_")

IMPORT_EVERY_MODULE = """
import importlib, pkgutil, czca
for module in pkgutil.walk_packages(czca.__path__, "czca."):
    importlib.import_module(module.name)
"""

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]  # The first run may have much to download.


def run(folder, *command):
    variables = {name: value for name, value in os.environ.items() if not name.startswith(OURS)}
    variables["PATH"] = os.pathsep.join(
        place for place in variables["PATH"].split(os.pathsep) if not place.startswith(sys.prefix + "/bin")
    )
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    (path,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    return Path(path).as_uri()


def git_url(folder):
    """A repository of the files as they are now, committed or not."""
    git = require("git"), "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    run(folder, *git, "init", "--bare", "czca.git")
    git += "--git-dir", folder / "czca.git", "--work-tree", ROOT
    run(ROOT, *git, "add", "--all")
    run(ROOT, *git, "commit", "--no-gpg-sign", "--no-verify", "--message", "As it is now")
    return f"git+file://localhost{folder}/czca.git"  # Older pips want a host.


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix() for path in paths}


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """Empty at first. The second install finds the dependencies that the first one brought."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    return folder


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_czca_has_all_its_files_and_plays_the_demo_and_clears(source, environment, tmp_path):
    python, czca = environment / "bin/python", environment / "bin/czca"
    pip = sys.executable, "-m", "pip", "--python", python
    run(tmp_path, *pip, "uninstall", "--yes", "czca")
    assert not czca.exists()
    pinned = "--constraint", ROOT / "requirements.txt"
    run(tmp_path, *pip, "install", "--no-compile", *pinned, f"czca[demo] @ {source(tmp_path)}")

    (package,) = environment.glob("lib/*/site-packages/czca")
    schemas = {f"schemas/{name}" for name in files_in(ROOT / "schemas") - {"hatch_build.py"}}
    assert files_in(package) == files_in(ROOT / "services/czca") | schemas
    assert {
        "py.typed",
        "examples/hansa.toml",
        "schemas/avro/BidSubmission.avsc",
        "dashboard/assets/live.js",
    } < files_in(package)
    run(tmp_path, python, "-c", IMPORT_EVERY_MODULE)

    run(tmp_path, czca, "init", "--out", "case")
    assert "Cost 3,480.00 EUR" in run(tmp_path, czca, "clear", "case", "--out", "result", "--xlsx")
    run(tmp_path, czca, "report", "case", "result")
    assert '<figure class="chart">' in (tmp_path / "report.html").read_text()
    assert "Saved: " in run(tmp_path, czca, "demo")
    if source is wheel:
        run(tmp_path, czca, "init", "downloads")
        printed = [run(tmp_path, python, each) for each in sorted((ROOT / "examples/analysis").glob("*.py"))]
        expected = "cost 3,200.00", "20%: 2600 MWh of CZC", "reference_day"
        assert [words in text for words, text in zip(expected, printed, strict=True)] == [True] * 3
        with_days(tmp_path / "downloads", "2024-03-30", "2024-03-31")
        assert "does best" in run(
            tmp_path, czca, "compare", "downloads", "--extend-supply=2x", "--out", "study"
        )
