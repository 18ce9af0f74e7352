"""Hosts any processor on Kafka. docs/explanation/runtime.md says how it keeps the guarantees."""

from czca.streaming.runtime.errors import WorkerFailed
from czca.streaming.runtime.log_lines import start_logging
from czca.streaming.runtime.worker import serve

__all__ = ["WorkerFailed", "serve", "start_logging"]
