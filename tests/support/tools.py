"""Outside programs, and the packages that tests fetch with them once into the user's cache."""

import os
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

import pytest

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "czca"


def require(program):
    """Its path. Where it is missing the test is skipped, but fails in CI."""
    if path := shutil.which(program):
        return path
    return missing(f"{program} is not on PATH.")


def missing(reason):
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(f"CI must run this test. {reason}", pytrace=False)
    pytest.skip(reason)


def unpacked(name, program, *arguments):
    """The contents of the one archive that the command leaves in its working directory."""
    if not (CACHE / name).is_dir():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            subprocess.run([require(program), *arguments], cwd=folder, check=True)
            (archive,) = Path(folder).glob("*gz")
            with tarfile.open(archive) as files:
                files.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
                files.extractall(Path(folder, name))
            Path(folder, name).rename(CACHE / name)
    return CACHE / name


def installed(package):
    """A folder in which npm has installed the package with its dependencies."""
    if not (target := CACHE / package).is_dir():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            options = ["--silent", "--ignore-scripts", "--no-audit", "--prefix", Path(folder, "own")]
            subprocess.run([require("npm"), "install", *options, package], check=True, timeout=600)
            Path(folder, "own").rename(target)
    return target
