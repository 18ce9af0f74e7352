"""A worker's log: one JSON object a line, which holds no price and which no user's text can split."""

import json
import logging
import sys
import threading
import time
import traceback
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from aiokafka.errors import GroupCoordinatorNotAvailableError, KafkaError
from confluent_kafka import KafkaException

from czca.messages.base import Message
from czca.streaming.admin.topics import TopicMismatch
from czca.streaming.avro.schema_registry import RegistryRefused, RegistryUnavailable
from czca.streaming.client.access import AccessDenied, BrokerUnavailable
from czca.streaming.client.credentials import BadSetting
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.runtime.errors import WorkerFailed

FIELDS = ("processor", "partition", "region", "auction_id", "message_id", "caused_by")
"""What a line takes from the `extra` of a logging call."""
_FAUST = "czca.streaming.runtime.driver"
"""Faust logs under the module of our subclasses."""
_LONGEST_FIELD = 300
_REPEAT_S = 10.0
_NEW_BROKER_S = 30.0
_WITHOUT_BIDS = (
    WorkerFailed,
    AccessDenied,
    BadSetting,
    BrokerUnavailable,
    TopicMismatch,
    RegistryRefused,
    RegistryUnavailable,
    KafkaError,
    KafkaException,
    OSError,
)


def start_logging(settings: KafkaSettings) -> None:
    """Send all that this process has to say, uncaught errors included, to stderr in this form."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    handler.addFilter(partial(_is_no_new_broker, time.time()))
    handler.addFilter(partial(_is_no_repeat, {}))
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # Below warnings, the libraries show the records that they carry.
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    logging.getLogger("czca").setLevel(level)
    logging.getLogger(_FAUST).setLevel(max(level, logging.WARNING))
    logging.captureWarnings(True)
    sys.excepthook = lambda _, error, __: _uncaught(error)
    threading.excepthook = lambda hook: _uncaught(hook.exc_value)


def about(message: Message) -> dict[str, object]:
    """The ids that a line carries."""
    ids = {name: getattr(message, name, None) for name in ("region", "auction_id", "message_id", "caused_by")}
    return {name: value for name, value in ids.items() if value is not None}


def describe(error: BaseException) -> str:
    """The text of an error that we do not know may quote a bid, so it is left out."""
    return str(error) or repr(error) if isinstance(error, _WITHOUT_BIDS) else whereabouts(error)


def whereabouts(error: BaseException) -> str:
    """Its class, and the calls that led to it, innermost first."""
    frames = reversed(traceback.extract_tb(error.__traceback__)[-12:])
    places = (f"{'/'.join(Path(each.filename).parts[-2:])}:{each.lineno} {each.name}" for each in frames)
    return f"{type(error).__name__} at {' < '.join(places)}"


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "text": _text(record),
        }
        for name in FIELDS:
            if (value := getattr(record, name, None)) is not None:
                line[name] = value[:_LONGEST_FIELD] if isinstance(value, str) else value
        if record.exc_info and record.exc_info[1]:
            line["error"] = describe(record.exc_info[1])
        return json.dumps(line)  # ASCII only, so no reader finds a line break or an escape code in it


def _text(record: logging.LogRecord) -> str:
    if record.name == "asyncio":  # Its further lines show a task with its error.
        return record.getMessage().partition("\n")[0]
    if isinstance(record.args, tuple):
        record.args = tuple(describe(each) if isinstance(each, Exception) else each for each in record.args)
    return record.getMessage()


def _uncaught(error: BaseException | None) -> None:
    logging.getLogger(__name__).error("An error was not caught.", exc_info=error)


def _is_no_new_broker(started_s: float, record: logging.LogRecord) -> bool:
    """A broker makes its group coordinator when it is first asked for one. Only a lasting lack is a fault."""
    lacking = any(isinstance(each, GroupCoordinatorNotAvailableError) for each in record.args or ())
    return not lacking or record.created > started_s + _NEW_BROKER_S


def _is_no_repeat(said_s: dict[tuple[str, int], float], record: logging.LogRecord) -> bool:
    """In an outage, aiokafka complains ten times a second for each processor."""
    if record.name.startswith("czca.") and record.name != _FAUST:
        return True
    place = record.pathname, record.lineno
    if is_news := abs(record.created - said_s.get(place, 0)) >= _REPEAT_S:
        said_s[place] = record.created
    return is_news
