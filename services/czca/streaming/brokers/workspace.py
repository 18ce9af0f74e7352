"""A folder, ports and child processes that vanish together, however their owner ends."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from czca.streaming.brokers import reaper

LOOPBACK = "127.0.0.1"


class BrokerFailed(Exception):
    """A local broker could not be fetched or started."""


class BrokerNotInstalled(BrokerFailed):
    """A program that the broker needs is missing. The message says how to get it."""


@dataclass(frozen=True, slots=True)
class Child:
    """A running program and its log."""

    name: str
    process: subprocess.Popen[bytes]
    log: Path

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def stop(self, seconds: float) -> None:
        """With SIGTERM, and with SIGKILL if that takes longer."""
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(seconds)
        self.kill()

    def wait_for_success(self, seconds: float) -> None:
        try:
            status = self.process.wait(seconds)
        except subprocess.TimeoutExpired:
            raise self._failure(f"did not finish in {seconds:g} seconds") from None
        if status != 0:
            raise self._failure(f"ended with status {status}")

    def check_running(self) -> None:
        if self.process.poll() is not None:
            raise self._failure(f"ended with status {self.process.returncode}")

    def wait_until_serving(self, port: int, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not _serves_kafka(port):
            self.check_running()
            if time.monotonic() > deadline:
                raise self._failure(f"did not answer in {seconds:g} seconds")
            time.sleep(0.05)

    def _failure(self, what: str) -> BrokerFailed:
        last_words = self.log.read_text(errors="replace")[-3000:]
        return BrokerFailed(f"{self.name} {what}. Its log ends:\n{last_words}")


class Workspace:
    def __init__(self, folder: Path, process_group: int, cleanup: ExitStack) -> None:
        self.folder = folder
        self._process_group = process_group
        self._cleanup = cleanup

    def free_port(self, wanted: int = 0) -> int:
        holder = self._cleanup.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            holder.bind((LOOPBACK, wanted))
        except OSError as error:
            raise BrokerFailed(f"Port {wanted} cannot be had: {error.strerror}. Choose another.") from None
        port: int = holder.getsockname()[1]
        # Linux lets a server listen on a port that we hold, and meanwhile gives it to nobody else.
        if sys.platform != "linux":
            holder.close()
        return port

    def start(self, name: str, command: Sequence[str | Path]) -> Child:
        """Ctrl-C does not reach the child, so its clients can finish before it goes."""
        log = self.folder / f"{name}.log"
        with log.open("ab") as output:
            process = subprocess.Popen(
                command,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                process_group=self._process_group,
            )
        child = Child(name, process, log)
        self._cleanup.callback(child.kill)
        return child


@contextmanager
def workspace(inside: Path | None = None) -> Iterator[Workspace]:
    command = [sys.executable, "-I", reaper.__file__, str(os.getpid()), str(inside or tempfile.gettempdir())]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0) as guard,
        ExitStack() as cleanup,
    ):
        assert guard.stdout is not None
        answer = guard.stdout.readline()
        if not answer:
            raise BrokerFailed(f"Could not make a folder for the broker in {command[-1]}.")
        cleanup.callback(guard.communicate, b"done")  # closing is not enough while a fork holds the pipe
        process_group, folder = json.loads(answer)
        yield Workspace(Path(folder), process_group, cleanup)


def _serves_kafka(port: int) -> bool:
    try:
        socket.create_connection((LOOPBACK, port), timeout=1).close()
        client = AdminClient({"bootstrap.servers": f"{LOOPBACK}:{port}", "log_level": 0})
        return bool(client.list_topics(timeout=1).brokers)
    except (OSError, KafkaException):
        return False
