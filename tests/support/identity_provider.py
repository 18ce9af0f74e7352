"""npm's oidc-provider on loopback. A token's audience is the scope that was asked for."""

import json
import subprocess
from contextlib import contextmanager
from pathlib import Path

import trustme

from tests.support.tools import installed, require

PACKAGE = "oidc-provider@9.16.1"
ISSUER = "https://issuer.invalid"


class IdentityProvider:
    def __init__(self, process, ca_file):
        self._process, self.ca_file = process, ca_file
        plain, secured = json.loads(next(line for line in process.stdout if line.startswith("{")))["ports"]
        self.keys_url, self.token_url = f"http://127.0.0.1:{plain}/jwks", f"https://127.0.0.1:{secured}/token"

    @contextmanager
    def down(self):
        self._switch("true")
        try:
            yield
        finally:
            self._switch("false")

    def _switch(self, expected):
        print(file=self._process.stdin, flush=True)
        assert expected in (line.strip() for line in self._process.stdout)


@contextmanager
def identity_provider(folder, clients, token_seconds):
    """`clients` maps their ids to their secrets."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "provider-ca.pem")
    pem = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.bytes().decode()
    given = {"modules": str(installed(PACKAGE)), "clients": clients, "seconds": token_seconds, "pem": pem}
    command = [require("node"), Path(__file__).with_suffix(".mjs"), json.dumps(given)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield IdentityProvider(process, folder / "provider-ca.pem")
        finally:
            process.kill()
