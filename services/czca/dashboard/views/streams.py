"""Each processor's lag, rate and last error."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import Badge, Block, Card, Cell, Page, Table, Text, Tone, empty, locked
from czca.dashboard.state.follower import Sample
from czca.dashboard.state.incidents import DEAD_LETTER_AGE, Incident
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.state.records import Clearance
from czca.processors.registry import PROCESSORS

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


def streams(snapshot: Snapshot, samples: Sequence[Sample]) -> list[Stream]:
    found = []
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
        error = next((incident for incident in snapshot.incidents if incident.processor == name), None)
        found.append(Stream(name, lag, rate, stalled, error))
    return found


def streams_page(snapshot: Snapshot, samples: Sequence[Sample], unreadable: int) -> Page:
    if snapshot.clearance is Clearance.PUBLIC:
        return Page([Card("Processors", [locked("The state of the processors needs")])])
    headings = ["Processor", "State", "Lag (offsets)", "Rate (offsets/min)", "Last error"]
    note = (
        "The rate is that of the last five minutes. An error is an alert that is not resolved, or a dead "
        f"letter of the last {DEAD_LETTER_AGE.days} days. A worker that is down shows as lag, and its log "
        "says why."
    )
    rows = [_row(stream) for stream in streams(snapshot, samples)]
    blocks: list[Block] = [Table(headings, rows, (2, 3)), Text(note, "note")]
    if unreadable:
        blocks.append(
            Text(f"The dashboard itself could not read {words.counted(unreadable, 'record')}.", "note")
        )
    return Page([Card("Processors", blocks), _lag(samples)])


def _row(stream: Stream) -> list[Cell]:
    lag, rate, error = stream.lag_offsets, stream.offsets_per_minute, stream.last_error
    state = Badge("Up to date", Tone.GOOD)
    if lag is None:
        state = Badge("Unknown")
    elif lag:
        state = Badge("Stalled or solving", Tone.BAD) if stream.stalled else Badge("Working", Tone.BUSY)
    return [
        stream.processor,
        state,
        "" if lag is None else f"{lag:,}",
        "" if rate is None else f"{rate:,.1f}",
        f"{words.phrase(error.kind)}, {words.moment(error.at)}. {error.text}" if error else "None",
    ]


def _lag(samples: Sequence[Sample]) -> Card:
    if len(samples) < 2:
        return empty("Lag", "The broker has not given two measurements yet.")
    minutes = [round((sample.at - samples[-1].at) / timedelta(minutes=1), 2) for sample in samples]
    lags = {name: [sample.processors[name].lag for sample in samples] for name in PROCESSORS}
    lines = [
        charts.steps(name, minutes, lag, *charts.series(n)) for n, (name, lag) in enumerate(lags.items())
    ]
    top = max(4, *map(max, lags.values()))
    x = charts.axis("Time from now (minutes)", zeroline=False)
    y = charts.amounts("Lag (offsets)", range=[-top / 30, top * 1.1])
    return Card("Lag", [charts.chart("Each processor's lag", lines, x, y, hovermode="x unified")])
