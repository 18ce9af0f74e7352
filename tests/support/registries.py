"""A real schema registry on loopback, and a proxy before it that fails when told to."""

import contextlib
import threading
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from czca.streaming.brokers.workspace import LOOPBACK, workspace
from tests.support.tools import require, unpacked
from tests.support.workers import wait_until

APICURIO = "2.3.1.Final"
_COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy"


@contextlib.contextmanager
def apicurio():
    """Yields the address of Apicurio Registry's Confluent API. It keeps its schemas in memory."""
    artifact = f"-Dartifact=io.apicurio:apicurio-registry-app:{APICURIO}:tar.gz:all"
    folder = unpacked(f"apicurio-{APICURIO}", "mvn", "-B", "-q", _COPY, artifact, "-DoutputDirectory=.")
    with workspace() as space:
        port = space.free_port()
        options = [
            "-XX:TieredStopAtLevel=1",
            f"-Dquarkus.http.host={LOOPBACK}",
            f"-Dquarkus.http.port={port}",
        ]
        jar = folder / f"apicurio-registry-app-{APICURIO}-runner.jar"
        child = space.start("apicurio", [require("java"), *options, "-jar", jar])
        url = f"http://{LOOPBACK}:{port}/apis/ccompat/v6"

        def answers():
            assert child.process.poll() is None, child.log.read_text()
            with contextlib.suppress(OSError), urllib.request.urlopen(f"{url}/subjects", timeout=20):
                return True

        wait_until(answers, 180)
        yield url


class Proxy(ThreadingHTTPServer):
    """`fault` takes a request's path. It gives None to pass it on, a status and a body, or () to hang up."""

    def __init__(self, target, tls=None):
        super().__init__((LOOPBACK, 0), _Handler)
        self.target, self.url = target, f"{'https' if tls else 'http'}://{LOOPBACK}:{self.server_port}"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.fault = lambda path: None
        self.requests = []
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))) or None
        self.server.requests.append((self.path, self.headers.get("Authorization")))
        answer = self.server.fault(self.path.partition("?")[0])
        if answer is None:
            headers = {
                name: self.headers[name] for name in ("Content-Type", "Accept") if name in self.headers
            }
            try:
                response = urllib.request.urlopen(
                    urllib.request.Request(self.server.target + self.path, body, headers)
                )
            except urllib.error.HTTPError as error:
                response = error
            with response:
                answer = response.status, response.read()
        if answer:
            self.send_response(answer[0])
            self.end_headers()
            self.wfile.write(answer[1])

    do_POST = do_GET

    def log_message(self, *_):
        pass
