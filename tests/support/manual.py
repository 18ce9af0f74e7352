"""Reads the manual's pages, and runs their samples. docs/contributing/tests.md says how they are marked."""

import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

from tests.support.workers import ROOT, Worker, environment_of, own_settings

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "schemas/README.md", *sorted(DOCS.rglob("*.md"))]


def tokens_of(page):
    """Blocks and what is inside them, in the page's order."""
    for token in MarkdownIt().enable("table").parse(page.read_text()):
        yield token
        yield from token.children or ()


@dataclass
class Sample:
    place: str
    language: str
    mark: str
    text: str
    prints: str = ""

    @property
    def runs(self):
        return not re.fullmatch(r"not-run: \S.*", self.mark)


def samples_of(page):
    samples = []
    for token in tokens_of(page):
        place = token.map and f"{page.name}, line {token.map[0] + 1}"
        if token.type == "html_block" and (unseen := re.fullmatch(r"(?s)<!-- sh\s(.*)-->\s*", token.content)):
            samples.append(Sample(place, "sh", "", unseen[1]))
        elif token.type == "fence" and token.info == "text":
            assert samples, f"{place}: no sample prints this."
            samples[-1].prints += token.content
        elif token.type == "fence" and token.info:
            language, _, mark = token.info.partition(" ")
            samples.append(Sample(place, language, mark, token.content))
    return samples


def shows(output, expected):
    """Spacing does not count, and ... stands for any one word."""
    pattern = r"\S+".join(map(re.escape, " ".join(expected.split()).split("...")))
    return bool(re.search(rf"(?<!\S){pattern}(?!\S)", " ".join(output.split())))


class Trial:
    """A reader's folder and terminals. Free ports stand in for the manual's."""

    def __init__(self, folder):
        self.folder, self._running = folder, {}
        with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
            self.ports = {"9092": one.getsockname()[1], "8050": other.getsockname()[1]}
        # One partition, only to start sooner.
        self._settings = own_settings(f"127.0.0.1:{self.ports['9092']}", topic_prefix="czca", partitions=1)
        self._path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self._variables = os.environ | environment_of(self._settings) | {"PATH": self._path, "no_proxy": "*"}
        (folder / ".venv").symlink_to(sys.prefix)
        (folder / "examples").symlink_to(ROOT / "examples")

    def follow(self, page):
        for sample in samples_of(page):
            if sample.runs:
                self._run(sample)

    def stop(self):
        """Ctrl-C in each terminal, the latest first. Gives the exit statuses."""
        return [worker.stop(signal.SIGINT) for worker in reversed(self._running.values())]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self._running.values():
            worker.kill()

    def _run(self, sample):
        text = self._on_our_ports(sample.text)
        match sample.language, sample.mark.partition("="):
            case "sh", ("", _, _):
                output = self._in_shell(sample, text)
            case "python", ("", _, _):
                output = self._in_shell(sample, f"python -c {shlex.quote(text)}")
            case "sh", ("background", "", _):
                output = self._in_own_terminal(sample, text)
            case _, ("file", "=", name):
                with (self.folder / name).open("a") as file:
                    file.write(text)
                output = ""
            case "json", ("", _, _):
                output = json.dumps(json.loads(text))
            case _:
                raise AssertionError(f"{sample.place}: this cannot be run. Mark it `not-run: <the reason>`.")
        if sample.prints:
            assert shows(output, self._on_our_ports(sample.prints)), f"{sample.place} printed:\n{output}"

    def _on_our_ports(self, text):
        return re.sub(r"\b(9092|8050)\b", lambda port: str(self.ports[port[0]]), text)

    def _in_shell(self, sample, text):
        """The shell's variables last from one sample to the next."""
        kept = self.folder / ".variables"
        script = f"{text}\nenv -0 > {shlex.quote(str(kept))}"
        done = subprocess.run(
            ["sh", "-aec", script], cwd=self.folder, env=self._variables, capture_output=True, text=True
        )
        output = done.stdout + done.stderr
        assert done.returncode == 0, f"{sample.place} failed:\n{output}"
        self._variables = dict(line.split("=", 1) for line in kept.read_text().split("\0") if line)
        return output

    def _in_own_terminal(self, sample, text):
        """It takes the place of an earlier run of the same command."""
        assert sample.prints, f"{sample.place}: show what it prints when it is ready."
        name = re.search(r"czca \w+", text)[0]
        if earlier := self._running.get(name):
            assert earlier.stop(signal.SIGINT) == 0, earlier.output
        command = ["env", f"PATH={self._path}", *shlex.split(text)]
        self._running[name] = worker = Worker(command, self._settings, self.folder)
        return worker.wait_ready(self._on_our_ports(sample.prints).strip()).output
