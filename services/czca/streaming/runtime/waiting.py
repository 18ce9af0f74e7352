"""What a partition task does when only an upgrade can let it go on."""

import logging
import threading
import time

from czca.messages.alert_kinds import AlertKind, severity_of
from czca.messages.auctions import Alert
from czca.streaming.client.records import Transactions, records_of
from czca.streaming.runtime.errors import UpgradeNeeded
from czca.streaming.runtime.status import TaskStatus
from czca.streaming.runtime.wiring import Wiring

log = logging.getLogger(__name__)

_KIND: AlertKind = "upgrade_needed"
_SAY_AGAIN_S = 60


def wait_for_upgrade(
    wiring: Wiring, need: UpgradeNeeded, transactions: Transactions, status: TaskStatus, stop: threading.Event
) -> None:
    """Until the task is stopped, or another format is switched on. Nothing is skipped meanwhile."""
    name, written = wiring.processor.name, wiring.market_format.written
    text = f"{name} waits, and nothing is lost. {need}"
    status.waiting = str(need)
    try:
        log.error("%s", text, extra={"processor": name, "region": need.region})
        if any(Alert in topic.messages for topic in wiring.catalogue.outputs_of(name)):
            alert = Alert(
                message_id=f"alert/{_KIND}/{name}/{time.time_ns() // 1_000_000}",
                region=need.region,
                kind=_KIND,
                text=text,
                severity=severity_of(_KIND),
            )
            transactions.commit(records_of(alert, wiring.settings, wiring.catalogue, wiring.codec))
            wiring.metrics.alerts.labels(name).inc()
            wiring.metrics.alerts_by_kind.labels(name, _KIND).inc()
        said_s = time.monotonic()
        while not stop.wait(1) and wiring.market_format.written is written:
            if time.monotonic() - said_s > _SAY_AGAIN_S:
                said_s = time.monotonic()
                log.error("%s", text, extra={"processor": name, "region": need.region})
    finally:
        status.waiting = None
