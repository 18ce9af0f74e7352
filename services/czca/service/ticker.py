"""Feeds the scheduler: declares the cooperations at start, and then ticks once a minute."""

import logging
import secrets
import threading
import time
import uuid
from collections.abc import Callable, Collection, Sequence
from datetime import UTC, datetime

from czca.market.case import CaseError
from czca.market.rules.cooperation import Cooperation
from czca.messages.scheduling import ClockTick, CooperationDeclared
from czca.service.cooperations import RuleVersion, declarations, key_of, region_conflicts, standing
from czca.service.parties import RegisterHistory
from czca.streaming.client.access import WORTH_RETRYING
from czca.streaming.client.reader import Position, Reader
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.client.writer import Writer

log = logging.getLogger(__name__)

_TOPIC = "cooperations"
_RETRY_S = 1.0
_PAST_THE_MINUTE_S = 0.05


class Ticker(threading.Thread):
    """Runs until `stop`. If it cannot go on, it sets `stop` and leaves the cause in `failure`.

    It ticks the regions that have a cooperation, and `regions`. Any number may run at once:
    a second tick in one minute changes nothing.
    """

    def __init__(
        self,
        settings: KafkaSettings,
        cooperations: Sequence[Cooperation],
        stop: threading.Event,
        *,
        regions: Collection[str] = (),
        ticking: bool,
        schedules: bool = False,
        on_declared: Callable[[], None],
    ) -> None:
        super().__init__(name="ticker", daemon=True)
        self._settings, self._cooperations, self._stopping = settings, cooperations, stop
        self._ticking, self._schedules, self._on_declared = ticking, schedules, on_declared
        self._reader, self._writer = Reader(settings), Writer(settings)
        self._named_regions = set(regions)
        self._regions = set(regions)
        self._read_to: Position | None = None
        self.failure: Exception | None = None

    def run(self) -> None:
        try:
            if self._cooperations:
                self._insist(self._declare)
            if self._schedules:
                self._insist(self._warn_of_open_regions)
            self._on_declared()
            while self._ticking and not self._stopping.is_set():
                self._insist(self._tick_and_wait)
        except Exception as error:
            self.failure = error
            self._stopping.set()

    def _insist(self, work: Callable[[], None]) -> None:
        while not self._stopping.is_set():
            try:
                work()
                return
            except WORTH_RETRYING as error:
                log.warning("%s Trying again.", error)
                self._stopping.wait(_RETRY_S)

    def _declare(self) -> None:
        declared = declarations(self._reader)
        changed = [each for each in self._cooperations if _is_new(each, declared.get(key_of(each), []))]
        for each in changed:
            declared.pop(key_of(each), None)
        if conflicts := region_conflicts(changed, declared.values()):
            raise CaseError(*conflicts)
        # A writer of its own, as the broker may tie a writer to the first topic that it writes.
        Writer(self._settings).send_all(
            CooperationDeclared(message_id=f"declaration/{uuid.uuid4().hex}", region=c.region, cooperation=c)
            for c in changed
        )

    def _warn_of_open_regions(self) -> None:
        registers = RegisterHistory.read(self._reader).latest
        regions = self._named_regions | {region for region, _ in declarations(self._reader)} | {*registers}
        signing = {region for region, register in registers.items() if register.requires_signatures}
        if regions - signing or not regions:
            where = ", ".join(sorted(regions - signing)) or "any region"
            log.warning(
                "No party register requires signatures in %s: a sender may give any name.",
                where,
            )

    def _tick_and_wait(self) -> None:
        """It finds the regions on the topic, so a worker that was given no file still keeps their gates."""
        appended = self._writer.send_all(
            ClockTick(message_id=f"tick/{uuid.uuid4().hex}", region=region, seed=secrets.randbits(63))
            for region in sorted(self._regions)
        )
        # By the broker's clock, which is the one that the scheduler reads.
        now = min(appended, default=datetime.now(UTC))
        next_tick_s = time.monotonic() + 60 - now.second - now.microsecond / 1e6 + _PAST_THE_MINUTE_S
        known = self._regions
        if (end := self._reader.end(_TOPIC)) != self._read_to:
            declared = {region for region, _ in declarations(self._reader)}
            self._regions, self._read_to = self._named_regions | declared, end
        if self._regions <= known:
            self._stopping.wait(next_tick_s - time.monotonic())


def _is_new(file: Cooperation, versions: list[RuleVersion]) -> bool:
    """A file that was served or declared already must neither undo a change nor bring one forward."""
    is_new = all(each.cooperation != file for each in versions)
    days = ", ".join(str(each.effective_from) for each in standing(versions) if each.effective_from)
    if days and is_new:
        log.warning(
            "%s: its changed file replaces the rules that were declared from %s.", file.rules.name, days
        )
    elif days and file != versions[-1].cooperation:
        log.warning("%s: its file is out of date. The rules declared from %s hold.", file.rules.name, days)
    return is_new
