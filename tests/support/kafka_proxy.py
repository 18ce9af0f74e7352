"""A broker behind a proxy on loopback, which spoils its answers about offsets when told to."""

import contextlib
import socket
import socketserver
import struct
import threading

from czca.streaming.brokers.apache import apache_cluster
from czca.streaming.brokers.workspace import LOOPBACK

FETCH, LIST_OFFSETS = 1, 2


class KafkaProxy(socketserver.ThreadingTCPServer):
    """`spoil` takes a ListOffsets request and its response. It gives the response, or None to hang up."""

    daemon_threads = True

    def __init__(self):
        super().__init__((LOOPBACK, 0), _Connection)
        self.address = f"{LOOPBACK}:{self.server_address[1]}"
        self.broker_port = None
        self.spoil = lambda request, response: response
        self.fetch_waits_ms = set()
        """How long the fetches so far have let the broker wait."""


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        with (
            contextlib.suppress(OSError),
            socket.create_connection((LOOPBACK, self.server.broker_port)) as broker,
        ):
            for each in (broker, self.request):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while request := _frame(self.request):
                if int.from_bytes(request[:2]) == FETCH:
                    self.server.fetch_waits_ms.add(_max_wait_ms(request))
                broker.sendall(struct.pack(">i", len(request)) + request)
                response = _frame(broker)
                if response and int.from_bytes(request[:2]) == LIST_OFFSETS:
                    response = self.server.spoil(request, response)
                if not response:
                    return
                self.request.sendall(struct.pack(">i", len(response)) + response)


def _max_wait_ms(fetch):
    """Up to version 11, as aiokafka sends it: after the client's id and a replica's."""
    start = 10 + int.from_bytes(fetch[8:10]) + 4
    return int.from_bytes(fetch[start : start + 4])


def _frame(connection):
    size = int.from_bytes(connection.recv(4, socket.MSG_WAITALL))
    return connection.recv(size, socket.MSG_WAITALL) if size else b""


@contextlib.contextmanager
def proxied_kafka():
    """The broker names the proxy as its address, so all clients go through it."""
    with KafkaProxy() as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()

        def amend(space, settings):
            proxy.broker_port = space.free_port()
            protocols = "listener.security.protocol.map"
            return settings | {
                "listeners": f"{settings['listeners']},PROXIED://{LOOPBACK}:{proxy.broker_port}",
                "advertised.listeners": f"{settings['listeners']},PROXIED://{proxy.address}",
                protocols: f"{settings[protocols]},PROXIED:PLAINTEXT",
            }

        with apache_cluster(1, amend):
            yield proxy
        proxy.shutdown()
