"""What a worker counts for Prometheus. No label holds a user's text."""

from functools import partial

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from czca.messages.alert_kinds import RAISED_BY

_SOLVE_BUCKETS_S = (0.1, 0.3, 1, 3, 10, 30, 60, 120, 300, 600)


class Metrics:
    """Each worker has a registry of its own, so that several can run in one process."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        counter = partial(Counter, namespace="czca", labelnames=["processor"], registry=registry)
        gauge = partial(Gauge, namespace="czca", labelnames=["processor"], registry=registry)
        histogram = partial(Histogram, namespace="czca", labelnames=["processor"], registry=registry)
        self.events = counter("events", "Messages handled and committed.")
        self.transactions = counter("transactions", "Transactions committed.")
        self.dead_letters = counter("dead_letters", "Dead letters written.")
        self.alerts = counter("alerts", "Alerts written.")
        # A metric of its own, so that `czca_alerts_total` stays one series for each processor.
        self.alerts_by_kind = counter(
            "alerts_by_kind", "Alerts written, by kind.", labelnames=["processor", "kind"]
        )
        self.deleted_offsets = counter("deleted_offsets", "Input offsets deleted before they were handled.")
        self.errors = counter("errors", "Errors after which work started again, or the worker stopped.")
        self.solve_failures = counter("solve_failures", "Solves that raised, overran or kept dying.")
        self.last_error = gauge("last_error_timestamp_seconds", "When the last error was, or 0.")
        self.lag = gauge("lag_offsets", "Offsets not yet handled, over this worker's partitions.")
        self.partitions = gauge("partitions", "Partitions assigned to this worker.")
        self.ready = gauge("ready", "1 if the processor is ready on this worker.")
        self.broker_answers = gauge("broker_answers", "0 while Kafka does not answer this worker.")
        self.solve_seconds = histogram("solve_seconds", "Time a solve took.", buckets=_SOLVE_BUCKETS_S)

    def start_at_zero(self, processor: str) -> None:
        """Prometheus sees no increase in a series that first appears with its first event."""
        for metric in vars(self).values():
            if metric not in (self.registry, self.alerts_by_kind):
                metric.labels(processor)
        for kind in RAISED_BY.get(processor, ()):
            self.alerts_by_kind.labels(processor, kind)

    def note_error(self, processor: str) -> None:
        self.errors.labels(processor).inc()
        self.last_error.labels(processor).set_to_current_time()
