"""The solver's process. Run as a script, so that it imports only what the work needs."""

import contextlib
import ctypes
import gc
import importlib
import os
import pickle
import signal
import sys
import threading
from multiprocessing.connection import Connection
from typing import Any

_PR_SET_PDEATHSIG = 1


def _die_with_parent() -> None:
    def watch() -> None:
        os.read(0, 1)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
    if sys.platform == "linux":  # Works even while native code holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _prepare(path: list[str], modules: list[str]) -> None:
    sys.path[:] = path
    from czca.garbage_collection import collect_rarely

    collect_rarely()
    for module in modules:
        with contextlib.suppress(Exception):  # The work that needs it will say what is wrong.
            importlib.import_module(module)
    gc.collect()


def _answer(pipe: "Connection[object, Any]") -> None:
    request = pipe.recv_bytes()
    try:
        try:
            work = pickle.loads(request)
        finally:
            pipe.send("loaded")
        answer = pickle.dumps((True, work()))
    except Exception as error:
        answer = pickle.dumps((False, f"{type(error).__name__}: {error}"))
    pipe.send_bytes(answer)


if __name__ == "__main__":
    _die_with_parent()
    with Connection(int(sys.argv[1])) as connection:
        try:
            _prepare(*connection.recv())
            while True:
                _answer(connection)
                gc.collect(1)  # all that the work left
        except (EOFError, ConnectionError):
            pass
