"""The web server's start and stop."""

import asyncio
import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from traceback import format_tb

from aiohttp import web
from aiohttp.http import HttpProcessingError

from czca.dashboard.actions.sender import Sender
from czca.dashboard.analysis import LocalCosts
from czca.dashboard.state.follower import Follower
from czca.dashboard.state.read_model import DEFAULT_HISTORY
from czca.dashboard.web.auth import Auth
from czca.dashboard.web.site import Site
from czca.streaming.client.settings import KafkaSettings

_log = logging.getLogger(__name__)
_START_OR_STOP_S = 30


def _discreet(record: logging.LogRecord) -> bool:
    """An error's message may repeat a request's header, and so the token. Its place is enough."""
    _, error, traceback = record.exc_info or (None, None, None)
    record.msg = f"A request failed with {type(error).__name__}:\n{''.join(format_tb(traceback))}"
    record.args, record.exc_info = (), None
    return error is not None and not isinstance(error, HttpProcessingError | ConnectionError)


_log.addFilter(_discreet)


@dataclass(frozen=True, slots=True)
class Dashboard:
    url: str
    follower: Follower

    def check(self) -> None:
        """Raises what has ended the following of the topics."""
        if self.follower.failure:
            raise self.follower.failure


@contextmanager
def dashboard(
    settings: KafkaSettings,
    auth: Auth,
    port: int,
    *,
    public: bool = False,
    history: int = DEFAULT_HISTORY,
    warn: Callable[[str], None] = lambda _: None,
    log: Callable[[str], None] = lambda _: None,
) -> Iterator[Dashboard]:
    """Port 0 takes a free one. Raises OSError, BrokerUnavailable, AccessDenied and TopicMismatch."""
    follower = Follower(settings, history, public=public)
    with (
        _listening(auth.host, port) as listener,
        follower.running(warn),
        closing(LocalCosts()) as local_costs,
        closing(Sender(settings, auth.keys, log)) as sender,
        served(Site(follower, auth, local_costs, sender).application(), listener) as url,
    ):
        yield Dashboard(url, follower)


def _listening(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "It is no address here"
        raise OSError(f"Cannot listen on {host}, port {port}: {cause}. Check --host and --port.") from None


@contextmanager
def served(application: web.Application, listener: socket.socket) -> Iterator[str]:
    """From a thread of its own. Yields the address."""
    runner = web.AppRunner(application, access_log=None, logger=_log, shutdown_timeout=2)

    async def start() -> None:
        await runner.setup()
        await web.SockSite(runner, listener).start()

    with closing(asyncio.new_event_loop()) as loop:
        thread = threading.Thread(target=loop.run_forever, name="dashboard", daemon=True)
        thread.start()
        host, port = listener.getsockname()[:2]
        try:
            asyncio.run_coroutine_threadsafe(start(), loop).result(_START_OR_STOP_S)
            yield f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        finally:
            asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result(_START_OR_STOP_S)
            loop.call_soon_threadsafe(loop.stop)
            thread.join(_START_OR_STOP_S)
