"""Other versions of czca, each in an environment of its own that borrows our dependencies."""

import io
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import venv
from pathlib import Path

from tests.support.tools import missing, require
from tests.support.workers import ROOT

RELEASED = "292b1db811ee5c39ae9bb86c0b6018f0c54e9141"
_MAIN = "from czca.cli.main import main; main()"

_NOTE = '''

@dataclass(frozen=True, slots=True, kw_only=True)
class Note(AuctionAction):
    """A synthetic new kind of action."""
'''
_NEXT = {
    "pyproject.toml": ('version = "', 'version = "next-'),
    "schemas/topics/operator-actions.toml": ('"Rerun",', '"Rerun", "Note",'),
    "services/czca/messages/actions.py": ("    auction_id: str\n", "    auction_id: str\n" + _NOTE),
    "services/czca/messages/submissions.py": (
        "    revision: int | None = None\n",
        "    revision: int | None = None\n    desk: str | None = None\n",
    ),
    "services/czca/processors/intake/tables.py": (
        "    submissions: int = 0\n",
        "    submissions: int = 0\n    notes: int = 0\n",
    ),
    "services/czca/processors/intake/__init__.py": (
        "    elif isinstance(event, MarketTime):\n",
        """    elif type(event).__name__ == "Note":
        from dataclasses import replace
        assert context.format == 3
        tallies, key = context.table(admission.TALLIES), row_key(event.auction_id)
        tallies[key] = replace(tallies[key], notes=1)
        yield replace(acknowledge(event, digest_of(event), Receipt(True)), desk="next")
    elif isinstance(event, MarketTime):
""",
    ),
}
"""A new message, and a new field in a message and in a row."""


class Version:
    def __init__(self, folder):
        venv.create(folder / "env", symlinks=True)
        self.python = folder / "env/bin/python"
        packages = Path(sysconfig.get_path("purelib", vars={"base": folder / "env"}))
        (packages / "own.pth").write_text(f"{folder / 'services'}\n{sysconfig.get_path('purelib')}\n")

    def command(self, *arguments):
        return [self.python, "-c", _MAIN, *map(str, arguments)]


TODAY = [Path(sys.executable).with_name("czca")]


def released(folder):
    command = [require("git"), "archive", RELEASED, "services", "schemas"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        missing("This checkout lacks the history of the project.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
    return Version(folder)


def synthetic_next(folder):
    """Today's code with some changes, recorded as a contributor would."""
    for part in ("services", "schemas"):
        shutil.copytree(ROOT / part, folder / part)
    shutil.copy(ROOT / "pyproject.toml", folder)
    for name, (old, new) in _NEXT.items():
        text = (folder / name).read_text()
        assert old in text, name
        (folder / name).write_text(text.replace(old, new, 1))
    version = Version(folder)
    subprocess.run([version.python, "-m", "czca.service.schema_files", "record"], check=True, timeout=300)
    return version
