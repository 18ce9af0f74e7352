"""A script that outlives its parent just long enough to clean up after it, even after SIGKILL.

It makes a folder and a process group and prints both. When it gets any input or its parent is gone,
it kills the group and removes the folder.
"""

import contextlib
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time


def main(parent: int, inside: str) -> None:
    # A group exists only while it has a member, and the reaper must not be one.
    anchor = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=0)
    for polite in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(polite, signal.SIG_IGN)
    folder = tempfile.mkdtemp(prefix="czca-broker-", dir=inside)
    try:
        print(json.dumps([anchor.pid, folder]), flush=True)
        # A forked copy of the parent can hold the input open, so watch the parent too.
        while os.getppid() == parent and not select.select([sys.stdin], [], [], 0.2)[0]:
            pass
    finally:
        with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS, if all are dead already
            os.killpg(anchor.pid, signal.SIGKILL)
        anchor.wait()
        _remove(folder)


def _remove(folder: str) -> None:
    for _ in range(50):  # a dying process may still add a file
        try:
            shutil.rmtree(folder)
            return
        except OSError:
            time.sleep(0.1)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
