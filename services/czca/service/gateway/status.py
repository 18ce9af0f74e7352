"""What is wrong with the gateway, for its log and its health checks."""

import logging
import threading
import time

log = logging.getLogger(__name__)

HUNG_S = 300.0
_SAY_AGAIN_S = 60.0


class Status:
    """For any thread."""

    def __init__(self) -> None:
        self.turned_s = time.monotonic()
        """When the loop that takes files last turned."""
        self._troubles: dict[str, tuple[str, float]] = {}
        self._lock = threading.Lock()

    def note(self, subject: str, trouble: str | None, *, quietly: bool = False) -> None:
        """Logs a trouble at once and then now and again, and says when it is over."""
        with self._lock:
            earlier, said_s = self._troubles.pop(subject, (None, float("-inf")))
            if trouble:
                trouble = trouble.encode(errors="backslashreplace").decode()  # A file's name is any bytes.
                if not quietly and time.monotonic() - said_s > _SAY_AGAIN_S:
                    said_s = time.monotonic()
                    log.error("%s", trouble)
                self._troubles[subject] = trouble, said_s
            elif earlier and said_s > float("-inf"):
                log.warning("This is over: %s", earlier)

    def note_all(self, kind: str, troubles: dict[str, str]) -> None:
        """Any other of this kind is over."""
        with self._lock:
            known = [subject for subject in self._troubles if subject.startswith(f"{kind}/")]
        noted = {f"{kind}/{name}": trouble for name, trouble in troubles.items()}
        for subject in {*known, *noted}:
            self.note(subject, noted.get(subject))

    def why_unhealthy(self) -> list[str]:
        """Only what a restart may cure."""
        return ["The gateway hangs."] if time.monotonic() - self.turned_s > HUNG_S else []

    def why_not_ready(self) -> list[str]:
        with self._lock:
            return [*self.why_unhealthy(), *(trouble for trouble, _ in self._troubles.values())]
