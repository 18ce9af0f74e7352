"""The solver's process. Run as a script, so that it imports only what the work needs."""

import ctypes
import gc
import os
import pickle
import signal
import sys
import threading
from multiprocessing.connection import Connection

_PR_SET_PDEATHSIG = 1


def _die_with_parent() -> None:
    def watch() -> None:
        os.read(0, 1)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
    if sys.platform == "linux":  # Works even while native code holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _answer(pipe: "Connection[object, list[str]]") -> None:
    sys.path[:] = pipe.recv()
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
    gc.set_threshold(5_000_000)  # a model is millions of objects, and none of them is garbage
    with Connection(int(sys.argv[1])) as connection:
        try:
            while True:
                _answer(connection)
                gc.collect(1)  # all that the work left; the libraries' objects take longer than a small solve
        except (EOFError, ConnectionError):
            pass
