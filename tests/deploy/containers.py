"""Runs a container's command with its environment and no engine: on loopback, with its files in a folder."""

import functools
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from czca.streaming.brokers.workspace import LOOPBACK
from tests.support.workers import wait_until

EVERY_ADDRESS = "0.0.0.0"
FEW_PARTITIONS = {"CZCA_PARTITIONS": "2"}  # to save time


class Container:
    def __init__(self, space, name):
        self.name, self.child, self._space = name, None, space
        self.root = space.folder / name
        self.home, self._tmp = self.root / "home", self.root / "scratch"
        self.home.mkdir(parents=True)
        self._tmp.mkdir()
        self.port = functools.cache(lambda _inside: space.free_port())
        self._mounts = []

    def mount(self, target, source=None):
        """A copy of the file or folder, or else an empty folder. Returns where it is."""
        self._mounts.append(target)
        place = Path(f"{self.root}{target}")
        place.parent.mkdir(parents=True, exist_ok=True)
        if source is None:
            place.mkdir()
        else:
            (shutil.copytree if source.is_dir() else shutil.copy)(source, place)
        return place

    def local(self, word):
        """With the container's own paths, addresses and ports replaced."""
        word = str(word).replace(EVERY_ADDRESS, LOOPBACK)
        word = re.sub(
            rf"(^|{re.escape(LOOPBACK)}[:/])(\d{{4,5}})\b", lambda m: f"{m[1]}{self.port(int(m[2]))}", word
        )
        return re.sub(r"(?:^|(?<==))/(?!dev/null)[\w/.-]+", lambda m: self._mounted(m[0]), word)

    def _mounted(self, path):
        assert any(Path(path).is_relative_to(each) for each in self._mounts), f"{path} is not mounted."
        return f"{self.root}{path}"

    def start(self, command, environment):
        """Both are local already. It inherits no variable."""
        path = f"{Path(sys.executable).parent}:{os.defpath}"
        own = {"HOME": self.home, "TMPDIR": self._tmp, "PATH": path}
        variables = [f"{name}={value}" for name, value in (own | environment).items()]
        in_its_home = ["sh", "-c", 'cd "$HOME" && exec "$@"', "sh"]
        self.child = self._space.start(self.name, ["env", "-i", *variables, *in_its_home, *program(command)])

    def wait_until(self, condition):
        wait_until(lambda: self.child.check_running() or condition(), 120)

    def get(self, port, path, token=None):
        """The status and the text, or None and the cause."""
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        request = Request(f"http://{LOOPBACK}:{self.port(port)}{path}", headers=headers)
        try:
            with build_opener(ProxyHandler({})).open(request, timeout=30) as answer:
                return answer.status, answer.read().decode()
        except HTTPError as error:
            with error:
                return error.code, error.read().decode()
        except OSError as error:
            return None, str(error)

    def run(self, command):
        return subprocess.run(program(map(self.local, command)), capture_output=True, text=True, check=False)


def program(command):
    name, *arguments = command
    return [shutil.which(name, path=Path(sys.executable).parent) or shutil.which(name), *arguments]
