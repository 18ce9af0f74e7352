"""Each worker's heartbeat, and each processor's lag, rate and last error."""

from dataclasses import dataclass
from datetime import timedelta

from czca.dashboard.drawing import axes, charts, words
from czca.dashboard.drawing.cards import Badge, Block, Card, Cell, Page, Table, Text, Tone, empty, locked
from czca.dashboard.state.health import Health
from czca.dashboard.state.incidents import DEAD_LETTER_AGE, Incident
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.state.records import Clearance
from czca.dashboard.views.visit import Visit
from czca.market.periods import CET
from czca.processors.registry import PROCESSORS
from czca.processors.scheduler import SCHEDULER

_WINDOW = timedelta(minutes=5)
_STALL = timedelta(minutes=1)


@dataclass(frozen=True, slots=True)
class Stream:
    processor: str
    lag_offsets: int | None
    """None while the broker does not say."""
    offsets_per_minute: float | None
    stalled: bool
    """Records have waited for a minute, and none was handled. A long solve looks the same."""
    last_error: Incident | None
    workers: list[str] | None
    """Those that run it. None while the broker does not say."""
    is_missed: bool
    """None runs it, and the market needs it. One that is run by hand needs no scheduler."""


def streams(snapshot: Snapshot, health: Health) -> list[Stream]:
    found, samples = [], health.samples if health.knows_workers else ()
    is_scheduled = bool(snapshot.plans) or any(clock.is_real for clock in snapshot.clocks.values())
    errors = {incident.processor: incident for incident in reversed(snapshot.incidents)}
    for name in PROCESSORS:
        lag, rate, stalled = None, None, False
        if samples:
            last = samples[-1]
            first = next(sample for sample in samples if last.at - sample.at <= _WINDOW)
            now, lag = last.processors[name], last.processors[name].lag
            if minutes := (last.at - first.at) / timedelta(minutes=1):
                rate = round(max(0, now.handled - first.processors[name].handled) / minutes, 1)
            earlier = [sample.processors[name] for sample in samples if last.at - sample.at >= _STALL]
            stalled = bool(lag and earlier and earlier[-1].lag and earlier[-1].handled == now.handled)
        workers = health.workers_of(name) if health.knows_workers else None
        is_missed = workers == [] and (is_scheduled or name != SCHEDULER.name)
        found.append(Stream(name, lag, rate, stalled, errors.get(name), workers, is_missed))
    return found


def streams_page(visit: Visit) -> Page:
    snapshot, health = visit.snapshot, visit.health
    if snapshot.clearance is Clearance.PUBLIC:
        return Page([Card("Processors", [locked("The state of the processors needs")])])
    headings = ["Processor", "State", "Workers", "Lag (offsets)", "Rate (offsets/min)", "Last alert"]
    note = (
        "The rate is that of the last five minutes. The last alert is one that is not resolved, or a dead "
        f"letter of the last {DEAD_LETTER_AGE.days} days."
    )
    blocks: list[Block] = [
        Table(headings, list(map(_row, streams(snapshot, health))), (3, 4)),
        Text(note, "note"),
    ]
    if health.unreadable:
        blocks.append(
            Text(f"The dashboard could not read {words.counted(health.unreadable, 'record')}.", "warning")
        )
    return Page([_workers(health), Card("Processors", blocks), _lag(health)])


def _workers(health: Health) -> Card:
    if not health.heartbeats:
        return empty("Workers", "None runs." if health.knows_workers else "Kafka has not said which run.")
    rows: list[list[Cell]] = []
    for each in health.heartbeats.values():
        state = Badge("Running", Tone.GOOD) if health.knows_workers else Badge("Unknown")
        at = f"{each.at.astimezone(CET):%H:%M:%S %Z}"
        rows.append(
            [
                each.worker_id,
                Badge("Stopped", Tone.BAD) if each in health.gone else state,
                at,
                ", ".join(each.processors),
            ]
        )
    note = Text(
        "Kafka drops a worker whose heartbeats have stopped for its session's length. It is then "
        "listed for an hour.",
        "note",
    )
    return Card("Workers", [Table(["Worker", "State", "Last heartbeat", "Processors"], rows), note])


def _row(stream: Stream) -> list[Cell]:
    lag, rate, error = stream.lag_offsets, stream.offsets_per_minute, stream.last_error
    state = Badge("Up to date", Tone.GOOD)
    if lag is None:
        state = Badge("Unknown")
    elif not stream.workers:
        state = Badge("No worker", Tone.BAD if stream.is_missed else Tone.PLAIN)
    elif lag:
        state = Badge("Stalled or solving", Tone.BAD) if stream.stalled else Badge("Working", Tone.BUSY)
    return [
        stream.processor,
        state,
        ", ".join(stream.workers or ()),
        "" if lag is None else f"{lag:,}",
        "" if rate is None else words.amount(rate),
        f"{words.phrase(error.kind)}, {words.moment(error.at)}. {words.sentence(error.text)}"
        if error
        else "None",
    ]


def _lag(health: Health) -> Card:
    if len(samples := health.samples) < 2:
        return empty("Lag", "The broker has not given two measurements yet.")
    seconds = [(sample.at - samples[0].at).total_seconds() for sample in samples]
    lags = {name: [sample.processors[name].lag for sample in samples[1:]] for name in PROCESSORS}
    lines = [
        charts.Line(name, list(zip(seconds, seconds[1:], lag, strict=False)), *charts.series(number))
        for number, (name, lag) in enumerate(lags.items())
    ]
    x = axes.elapsed("Time", samples[0].at, samples[-1].at)
    return Card(
        "Lag",
        [
            charts.Plot(
                "Each processor's lag", x, axes.amounts("Lag (offsets)", [5, *map(max, lags.values())]), lines
            )
        ],
    )
