"""The service on Apache Kafka, beside `czca clear` and beside a bare loop.

Usage: python -m benchmarks.service [gate|rerun|intake|signatures|regions|curtailments ...]
"""

import io
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import median, quantiles

import fastavro
from confluent_kafka import Producer

from benchmarks.clearing import clear, written
from benchmarks.market import market
from benchmarks.processes import peak_gb
from benchmarks.workloads import SHAPES, generate
from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.rules.party_register import Party
from czca.messages.actions import Rerun
from czca.messages.base import Message
from czca.messages.submissions import BidSubmission
from czca.service.demo.synthetic_day import synthetic_day
from czca.service.replay.documents import script_of
from czca.service.replay.run import replay
from czca.streaming.avro.schema import schema_of
from czca.streaming.avro.wire import HEADER_BYTES
from czca.streaming.catalogue import load_catalogue, load_codec
from czca.streaming.client.logs import read_log
from czca.streaming.client.records import append_time, records_of
from czca.streaming.client.settings import USUAL_REGIONS
from czca.streaming.client.writer import Writer
from tests.support.apache import apache_kafka
from tests.support.parties import PARTIES, change, key_file

REPEATS = 5
"""Of each pair of timings, in turns. The medians count."""
REGIONS = USUAL_REGIONS[:8]
ALL = ()
LAYOUTS = {
    "one worker": [ALL],
    "settlement and publication in a second worker": [
        ("scheduler", "intake", "forecast", "auction", "firmness"),
        ("settlement", "publication"),
    ],
}
RERUN_RATIO = 1.2
INTAKE_AUCTIONS = 4
CURTAILMENTS = 200
STEADY_BIDS_A_SECOND = 10_000


def gate(broker, work):
    case, folder = generate(SHAPES["nordic"], 1), written(work, SHAPES["nordic"])
    files, service, memory = [], {name: [] for name in LAYOUTS}, {}
    for _ in range(REPEATS):
        files.append(clear(work, folder)[0].seconds)
        for name, workers in LAYOUTS.items():
            with market(broker, work) as live:
                live.serve(*workers)
                service[name].append(closure_to_allocations(live, case, ["nordic"]))
                memory[name] = peak_gb(live.pids)
    for name, seconds in service.items():
        yield (
            f"gate closure to allocations, {name}: {median(seconds):.1f} s, "
            f"{median(seconds) / median(files):.2f} times `clear` ({median(files):.1f} s), "
            f"{memory[name]:.2f} GB with the solvers"
        )


def rerun(broker, work):
    """With the same inputs, so that both runs solve the same model. An earlier auction loads the solver."""
    case, pairs = generate(SHAPES["nordic"], 1), []
    with market(broker, work) as live:
        live.serve(ALL)
        closure_to_allocations(live, case, ["warm-up"])
        wait_until_told(live, "warm-up", "day/result")
        for region in USUAL_REGIONS[:REPEATS]:
            first = closure_to_allocations(live, case, [region])
            wait_until_told(live, region, "day/result")
            pairs.append((first, request_to_allocations(live, region)))
            wait_until_told(live, region, "day/run-2/result")
    ratio = median(again / first for first, again in pairs)
    first, again = map(median, zip(*pairs, strict=True))
    yield (
        f"a rerun, from its request to the new allocations: {again:.1f} s, {ratio:.2f} times the first run "
        f"({first:.1f} s), which {'meets' if ratio <= RERUN_RATIO else 'MISSES'} the target of {RERUN_RATIO}"
    )


def wait_until_told(live, region, result_id):
    """Or paying and telling the BSPs of one run would slow the next."""
    result = [Message(message_id=result_id, region=region)]
    live.first("publications", result, _cause)
    live.first("settlements", result, _cause)


def _cause(message):
    return message.caused_by


def request_to_allocations(live, region):
    request = Rerun(
        message_id="rerun", region=region, actor="operator", reason="A test.", auction_id="day", run=1
    )
    (requested_at,) = live.writer.send_all([request])
    (notice,) = live.first(
        "capacity-management", [Message(message_id="day/run-2/result", region=region)], _cause
    )
    assert not live.read("alerts"), "The rerun fell back."
    return (notice.appended_at - requested_at).total_seconds()


def regions(broker, work):
    case, runs = generate(SHAPES["nordic-divisible"], 1), []
    for count in (1, 2) * 3:
        with market(broker, work, partitions=22) as live:
            live.serve(*[ALL] * count, one_core=count == 1)
            runs.append((closure_to_allocations(live, case, REGIONS), peak_gb(live.pids)))
    (one, _), (two, memory) = (sorted(runs[first::2])[1] for first in (0, 1))
    yield (
        f"{len(REGIONS)} regions at once: two workers {two:.1f} s, {one / two:.2f} times as fast as one on "
        f"one core ({one:.1f} s); the two and their solvers took {memory:.2f} GB"
    )


def closure_to_allocations(live, case, names):
    scripts = [script_of(case, region, "day") for region in names]
    live.submit([message for script in scripts for message in (script.opening, *script.inputs)])
    closings = [script.closings[0] for script in scripts]
    closed_at = min(live.writer.send_all(closings))
    notices = live.first("capacity-management", closings, lambda _: closings[0].message_id)
    seconds = (max(notice.appended_at for notice in notices) - closed_at).total_seconds()
    assert not live.read("alerts"), "An auction fell back."
    return seconds


def intake(broker, work):
    case = generate(SHAPES["nordic"], 1)
    scripts = [script_of(case, "nordic", f"day-{number}") for number in range(INTAKE_AUCTIONS)]
    openings = [script.opening for script in scripts]
    documents = [each for script in scripts for each in script.inputs if isinstance(each, BidSubmission)]
    bids = sum(len(document.bids) for document in documents)
    ours, bare = [], []
    for _ in range(REPEATS):
        with market(broker, work) as live:
            live.writer.send_all(openings)
            records = encoded(live, documents)
            produce(live, records, [0] * len(records))
            bare.append(bids / bare_loop_seconds(live, records[0].topic))
            live.serve(["intake"])
            opened_at, *_, last_at = live.answers([openings[0], *documents])
            ours.append(bids / (last_at - opened_at).total_seconds())
    yield (
        f"intake of {bids:,} bids in {len(documents)} documents: {median(ours):,.0f} bids a second, "
        f"{median(ours) / median(bare):.2f} of the bare loop's {median(bare):,.0f}"
    )
    with market(broker, work) as live:
        live.serve(["intake"])
        live.submit(openings)
        pauses = [len(document.bids) / STEADY_BIDS_A_SECOND for document in documents]
        sent = produce(live, encoded(live, documents), pauses)
        waits = [
            (end - start).total_seconds() for start, end in zip(sent, live.answers(documents), strict=True)
        ]
    yield (
        f"acknowledgements at {STEADY_BIDS_A_SECOND:,} bids a second: median {median(waits):.2f} s, "
        f"99% within {quantiles(waits, n=100)[-1]:.2f} s"
    )


def signatures(broker, work):
    """With them, the register requires signatures, a gateway signs for all BSPs, and the worker signs too."""
    case = generate(SHAPES["nordic"], 1)
    scripts = [script_of(case, "nordic", f"day-{number}") for number in range(INTAKE_AUCTIONS)]
    openings = [replace(script.opening, actor="desk-1") for script in scripts]
    whole = [each for script in scripts for each in script.inputs if isinstance(each, BidSubmission)]
    single = [
        replace(each, message_id=f"{each.message_id}/{n}", document_id=str(n), bids=(bid,))
        for each in whole
        for n, bid in enumerate(
            [b for b in each.bids if not (b.exclusive_group or b.linked_group or b.parent_bid_id)][:4]
        )
    ]
    bsps = [Party(name, "bsp", zones=case.rules.zones) for name in sorted({each.bsp for each in whole})]
    gateway = replace(PARTIES["north-gateway"], bsps=tuple(each.name for each in bsps))
    register = change(
        0, *bsps, gateway, PARTIES["desk-1"], PARTIES["workers"], requires_signatures=True, region="nordic"
    )

    def seconds(documents, signed):
        with market(broker, work) as live:

            def of(name):
                return live.settings.model_copy(
                    update={"signing_key_file": key_file(work, name) if signed else None}
                )

            for messages in ([register] * signed, openings):
                Writer(of("desk-1")).send_all(messages)
            records = encoded(live, documents, of("north-gateway"))
            produce(live, records, [0] * len(records))
            live.serve(["intake"], signing_key_file=of("workers").signing_key_file)
            opened_at, *_, last_at = live.answers([openings[0], *documents])
            return (last_at - opened_at).total_seconds()

    for documents in (whole, single):
        pairs = [(seconds(documents, False), seconds(documents, True)) for _ in range(REPEATS)]
        plain, signed = map(median, zip(*pairs, strict=True))
        bids = sum(len(each.bids) for each in documents)
        yield (
            f"signed intake of {bids:,} bids in {len(documents):,} documents: "
            f"{bids / signed:,.0f} bids a second, {plain / signed:.2f} of the {bids / plain:,.0f} without"
        )


def encoded(live, documents, settings=None):
    catalogue = load_catalogue()
    codec = load_codec(catalogue)
    return [
        record
        for each in documents
        for record in records_of(each, settings or live.settings, catalogue, codec)
    ]


def produce(live, records, pauses):
    """As a gateway does, without waiting for answers. Returns the append times."""
    producer, times = Producer(live.settings.client_config() | {"enable.idempotence": True}), []
    due = time.monotonic()
    for record, pause in zip(records, pauses, strict=True):
        time.sleep(max(0, due - time.monotonic()))
        producer.produce(
            record.topic,
            record.value,
            record.key,
            partition=record.partition,
            headers=list(record.headers),
            on_delivery=lambda _, stored: times.append(append_time(stored.timestamp()[1])),
        )
        due += pause
    producer.flush()
    return times


def bare_loop_seconds(live, topic):
    """Decodes each document and writes it again, to a topic that intake does not read."""
    schema, producer = (
        fastavro.parse_schema(schema_of(BidSubmission)),
        Producer(live.settings.client_config()),
    )
    copies, began = live.settings.prefixed("dead-letters"), None
    with closing(read_log(live.settings, [(topic, 0)], follow=False, stop=lambda: False)) as log:
        for record in log:
            began = began or time.perf_counter()
            document = fastavro.schemaless_reader(io.BytesIO(record.value()[HEADER_BYTES:]), schema, None)
            fastavro.schemaless_writer(copy := io.BytesIO(), schema, document)
            producer.produce(copies, copy.getvalue(), record.key(), partition=0)
        producer.flush()
        return time.perf_counter() - began


def curtailments(broker, _):
    def cuts(result):
        each_mw = [row for row in result.allocations for _ in range(row.allocated_mw)]
        for row in each_mw[:: len(each_mw) // CURTAILMENTS][:CURTAILMENTS]:
            place = row.from_zone, row.to_zone, row.product, row.direction, row.start, row.end
            yield CzcEvent(EventKind.CURTAIL, *place, 1, tso=row.from_zone, reason="emergency")

    def seconds(delivery):
        began = time.perf_counter()
        assert not replay(synthetic_day(), broker, delivery=delivery).refusals
        return time.perf_counter() - began

    pairs = [(seconds(lambda _: ()), seconds(cuts)) for _ in range(REPEATS)]
    plain, curtailed = map(median, zip(*pairs, strict=True))
    yield (
        f"a replay with {CURTAILMENTS} curtailments of 1 MW: {curtailed:.1f} s, "
        f"{curtailed / plain:.1f} times one without ({plain:.1f} s)"
    )


if __name__ == "__main__":
    benchmarks = {run.__name__: run for run in (gate, rerun, intake, signatures, regions, curtailments)}
    with apache_kafka() as address, tempfile.TemporaryDirectory() as folder:
        for chosen in sys.argv[1:] or benchmarks:
            for result in benchmarks[chosen](address, Path(folder)):
                print(result, flush=True)
