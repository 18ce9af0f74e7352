"""A proxy on loopback before every port of a cluster, which partitions and delays the network.

It runs in a process of its own, and knows each connection's source by the client id of its first request.
What is sent into a partition is held, and arrives once that has healed, as TCP would have it.
"""

import asyncio
import contextlib
import json
import random
import re
import socket
import subprocess
import sys
import threading
import time

from czca.streaming.brokers.apache import apache_cluster
from czca.streaming.brokers.workspace import LOOPBACK

_BROKER = re.compile(r"(?:broker-|raft-client-|^)(\d+)(?:-.*)?$")
_WORKER = re.compile(r"\.(worker-\d+)")


class Network:
    """A rule says between whom it holds: `worker-N`, `broker-N`, `workers` or `brokers`."""

    def __init__(self):
        self._process = subprocess.Popen(
            [sys.executable, __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self._lock, self._client_ports = threading.Lock(), []

    @property
    def address(self):
        return ",".join(f"{LOOPBACK}:{port}" for port in self._client_ports)

    def amend(self, _, settings):
        """Each broker names the proxy as its address, to clients, replicas and controllers."""
        own = dict(re.findall(r"(\w+)://[\d.]+:(\d+)", settings["listeners"]))
        node = settings["node.id"]
        ports = {name: self._ask(listen=[int(port), f"broker-{node}"]) for name, port in own.items()}
        self._client_ports.append(ports["CLIENT"])
        voters = re.findall(r"(\d+)@[\d.]+:(\d+)", settings["controller.quorum.voters"])
        return settings | {
            "advertised.listeners": ",".join(f"{name}://{LOOPBACK}:{port}" for name, port in ports.items()),
            "controller.quorum.voters": ",".join(
                f"{n}@{LOOPBACK}:{self._ask(listen=[int(port), f'broker-{n}'])}" for n, port in voters
            ),
        }

    @contextlib.contextmanager
    def hindered(self, one, other, delay_s=None):
        """Without a delay, nothing passes. The list afterwards holds how many chunks were held up."""
        number, held = self._ask(add=[one, other, delay_s]), []
        try:
            yield held
        finally:
            held.append(self._ask(remove=number))

    def close(self):
        self._process.kill()
        self._process.communicate()

    def _ask(self, **request):
        with self._lock:
            print(json.dumps(request), file=self._process.stdin, flush=True)
            return json.loads(self._process.stdout.readline())


@contextlib.contextmanager
def proxied_cluster(size):
    """The cluster's `address` is the proxy's, and its `network` hinders the traffic."""
    with contextlib.closing(Network()) as network, apache_cluster(size, network.amend) as cluster:
        cluster.address, cluster.network = network.address, network
        yield cluster


class _Proxy:
    def __init__(self):
        self._rules, self._held, self._ports = {}, {}, {}

    async def serve(self):
        while line := await asyncio.to_thread(sys.stdin.readline):
            match json.loads(line):
                case {"listen": [port, broker]}:
                    if port not in self._ports:
                        handle = lambda *ends, to=(port, broker): self._connect(*ends, *to)  # noqa: E731
                        self._ports[port] = await asyncio.start_server(handle, LOOPBACK, 0)
                    answer = self._ports[port].sockets[0].getsockname()[1]
                case {"add": rule}:
                    answer = len(self._held)
                    self._rules[answer], self._held[answer] = rule, 0
                case {"remove": number}:
                    del self._rules[number]
                    answer = self._held[number]
            print(json.dumps(answer), flush=True)

    async def _connect(self, reader, writer, port, broker):
        with contextlib.suppress(OSError, asyncio.IncompleteReadError), contextlib.closing(writer):
            broker_reader, broker_writer = await asyncio.open_connection(LOOPBACK, port)
            with contextlib.closing(broker_writer):
                head = await reader.readexactly(14)
                client_id = await reader.readexactly(max(0, int.from_bytes(head[12:], signed=True)))
                ends = _source(client_id.decode(errors="replace")), broker
                for each in (writer, broker_writer):
                    each.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                await asyncio.gather(
                    self._pass_on(reader, broker_writer, ends, head + client_id),
                    self._pass_on(broker_reader, writer, ends),
                )

    async def _pass_on(self, reader, writer, ends, data=b""):
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := data or await reader.read(2**18):
                await self._hinder(ends)
                writer.write(data)
                await writer.drain()
                data = b""
            await self._hinder(ends)

    async def _hinder(self, ends):
        began_s = time.monotonic()
        for number, (*between, delay_s) in list(self._rules.items()):
            if ends[0] != ends[1] and any(
                all(map(_is_among, order, between)) for order in (ends, ends[::-1])
            ):
                self._held[number] += 1
                until_s = began_s + random.uniform(0, 2 * delay_s) if delay_s else float("inf")
                while number in self._rules and time.monotonic() < until_s:
                    await asyncio.sleep(0.02)


def _source(client_id):
    if worker := _WORKER.search(client_id):
        return worker[1]
    return (
        f"broker-{broker[1]}" if "." not in client_id and (broker := _BROKER.search(client_id)) else "other"
    )


def _is_among(end, name):
    return end == name or end.startswith(name.removesuffix("s") + "-")


if __name__ == "__main__":
    asyncio.run(_Proxy().serve())
