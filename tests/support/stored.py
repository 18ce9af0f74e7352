"""Records a synthetic market in mid-life under tests/stored. `make record-stored` runs it."""

import base64
import gzip
import json
import random
import shutil
import sys
from collections import Counter
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

from czca.clearing.methods import clear
from czca.formats.cases.folder import write_case
from czca.formats.results.folder import write_result
from czca.market.awards.changes import Transfer, Unavailability
from czca.market.periods import Period
from czca.market.result import ProvisionalAllocation
from czca.market.rules.party_register import Party
from czca.market.rules.rulebook import Coupling, Method
from czca.market.rules.safeguards import AlertRules, ApprovalRules, AwardRules, Hold
from czca.market.settlement.lines import ManualLine
from czca.messages import actions
from czca.messages.auctions import AuctionResult, CouplingAnswer
from czca.messages.base import DeadLetter
from czca.messages.ledger import LedgerChanged, latest_entries
from czca.messages.publications import ResultPublication
from czca.messages.runs import RunChanged
from czca.messages.settlements import AccountClosed, SettlementBooked
from czca.messages.submissions import Acknowledgement, TsoInputs
from czca.processors.registry import PROCESSORS
from czca.streaming.catalogue import load_catalogue, load_codec
from czca.streaming.client.records import records_of
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.format_versions import own_format
from czca.streaming.runtime.changelog import Changelog
from czca.streaming.runtime.events import Progress
from czca.streaming.runtime.state import RowKey
from tests.support import market_day as day
from tests.support.bad_days.lagging import LaggingHost, topic_of
from tests.support.delivery import report
from tests.support.lives import PARTIES
from tests.support.market_day import AFRR_UP, DAY, REGION
from tests.support.parties import VINDKRAFT_EIC, change
from tests.support.repairs import approval, head, rerun, withdrawal
from tests.support.schedules import declared, local, postponement, sound, tick

STORED = Path(__file__).parents[1] / "stored"
CATALOGUE = load_catalogue()
CODEC = load_codec(CATALOGUE, list(PROCESSORS.values()))
OUTCOME_TOPICS = (
    "acknowledgements",
    "auction-results",
    "ledger",
    "settlements",
    "publications",
    "dead-letters",
    "run-states",
)
OPEN, ROUND = "sound-2026-03-13", "repaired-round-2"


def prefix_of(name):
    """A table's topic names its inputs with their prefix, so a set is always loaded under the same."""
    return f"stored-{name.replace('.', '-')}"


def read_records(path):
    """Each as its topic without the prefix, its key and its value."""
    lines = map(json.loads, gzip.decompress(path.read_bytes()).splitlines())
    return [(topic, key.encode(), base64.b64decode(value)) for topic, key, value in lines]


def outcome(messages):
    """What no later version may change: answers, results, the ledger and the money. A repeat would show."""
    results, money, counts = {}, Counter(), Counter()
    for each in messages:
        match each:
            case AuctionResult(result=result):
                results[each.auction_id] = {row.bid_id: row.accepted_mw for row in result.bids}
                counts[f"results of {each.auction_id}"] += 1
            case SettlementBooked():
                for line in each.lines:
                    money[f"{line.party}, {line.item}"] += line.amount
            case Acknowledgement():
                counts["accepted" if each.accepted else "rejected"] += 1
            case RunChanged():
                counts[f"{each.auction_id}, run {each.run} {each.state}"] += 1
            case ResultPublication() | AccountClosed() | DeadLetter():
                counts[type(each).__name__] += 1
    ledger = {
        e.auction_id: f"{e.state}: {e.held_mw} held, {e.used_mw} used, {e.released_mw} released, "
        f"{e.returned_mw} returned, {e.curtailed_mw} curtailed"
        for e in latest_entries(each for each in messages if isinstance(each, LedgerChanged))
    }
    money = {name: f"{amount:.2f}" for name, amount in money.items() if amount}
    return {"counts": dict(counts), "accepted_mw": results, "ledger": ledger, "money": money}


def _at_noon(row, days):
    start, end = day.hour(12, days)
    return replace(row, start=start, end=end)


def _documents(auction_id, days, **more):
    rows = {kind: (_at_noon(getattr(day.INPUTS, kind)[0], days),) for kind in ("demand", "capacity")}
    inputs = TsoInputs(**rows, **more or {"energy_values": (_at_noon(day.INPUTS.energy_values[0], days),)})
    bids = (day.submission(_at_noon(bid, days), auction_id=auction_id) for bid in day.both_bids())
    return day.tso(inputs, auction_id), *bids


def _opened(auction_id, days, rules, **more):
    delivery = DAY + timedelta(days=days)
    return day.opening(auction_id, rules, Period.of_days(delivery, delivery, 60)), *_documents(
        auction_id, days, **more
    )


def _cleared(auction_id, days):
    gate_time = day.GATE_TIME + timedelta(days=days)
    return (
        tick(gate_time),
        *_opened(auction_id, days, replace(day.RULES, name="by hand", parties=PARTIES)),
        day.closing(auction_id, gate_time=gate_time),
        day.sdac(prices=day.prices(days, 40, 44)),
    )


def _reported(kind, volume_mw):
    return report(kind, volume_mw, "in delivery", **dict(zip(("start", "end"), day.hour(12), strict=True)))


def _closed(auction_id, days, **rules):
    """Before its time, so that the clock stays."""
    opened = _opened(auction_id, days, replace(day.RULES, name="by hand", parties=PARTIES, **rules))
    return *opened, day.closing(auction_id)


def _transfer(actor, volume_mw):
    row = Transfer("wind-1", "Vindkraft", "Havvind", *day.hour(12, 3), volume_mw)
    return actions.TransferConfirmation(**head(actor), auction_id="repaired", transfer=row)


def _trip(days, volume_mw):
    start, end = day.hour(12, days)
    return report("capacity", volume_mw, product=None, direction=None, start=start, end=end)


def _repairs():
    """They leave a round open and not ready, a transfer half confirmed, a run held and a correction due."""
    start, end = day.hour(12, 3)
    opening, document, *rest = _closed("repaired", 3, alerts=AlertRules(readiness_minutes=24 * 60))
    right = replace(document.inputs, demand=(_at_noon(day.demand(90), 3),))
    correction = replace(document, message_id="correction", revision=2, inputs=right, correction=True)
    outage = Unavailability("wind-1", "Vindkraft", start, end, 4)
    place = {"from_zone": "SE4", "to_zone": "DK2", "start": start, "end": end}
    fee = ManualLine("Gasturbine", "Energinet", Decimal(10), start, end, "A test failed.")
    return (
        *(opening, document, *rest, correction, rerun(auction_id="repaired")),
        *(_transfer("Vindkraft", 10), _transfer("Havvind", 10), _transfer("Vindkraft", 5)),
        actions.UnavailabilityReport(**head("Vindkraft"), auction_id="repaired", unavailability=outage),
        _trip(3, 45),
        actions.CurtailmentConfirmation(**head(reason="emergency"), **place, most_mw=15, tso="SE4"),
        actions.FurtherRound(**head(), auction_id="repaired", closes=local("03-12 09:00")),
        day.submission(_at_noon(day.bid("spare", "Gasturbine", "DK2", 10, 30), 3), auction_id=ROUND),
        replace(correction, message_id="waiting", revision=3),
        actions.ManualBooking(**head(), line=fee),
        *_closed("held", 4, approval=ApprovalRules(Hold.ALWAYS, approvers=2)),
        approval(auction_id="held"),
        actions.AlertAction(**head(), alert_id="held/cleared/20260315/alert/result_held"),
        *_closed("withdrawn", 5),
        withdrawal(auction_id="withdrawn"),
        *_closed("being rerun", 6),
        actions.StatusRequest(**head(), auction_id=OPEN),
        tick("03-11 12:35"),
    )


def _unfinished():
    """Only the firmness processor has taken these. By the next start the rerun is overdue, and fails."""
    start, end = day.hour(12, 6)
    return rerun(auction_id="being rerun"), report("return", 5, "being rerun", start=start, end=end)


def _past():
    """Until 12:35 on 11 March. Each auction may take 60 MW for its noon hour."""
    inverted = replace(day.RULES, name="inverted", method=Method.INVERTED, coupling=Coupling.OUTSIDE)
    coupled = ProvisionalAllocation("SE4", "DK2", *AFRR_UP, *day.hour(12, 1), 50, Decimal(2))
    cooperation = sound(first_delivery_day=DAY + timedelta(days=2), last_delivery_day=DAY + timedelta(days=2))
    changed = replace(
        cooperation, rules=replace(cooperation.rules, awards=AwardRules(penalty_factor=Decimal(1)))
    )
    later = sound(first_delivery_day=date(2026, 6, 1))
    later = replace(later, rules=replace(later.rules, name="later"))
    place = {"processor": "intake", "topic": "bid-submissions", "partition": 0, "offset": 0}
    return (
        *_cleared("long over", -80),
        tick(local("03-11 00:00") - timedelta(days=70)),
        *_cleared("settled", -12),
        *_cleared("in delivery", 0),
        declared(cooperation),
        tick("03-11 09:00"),
        _reported("curtail", 10),
        _reported("release", 5),
        *_documents(OPEN, 2),
        postponement("03-12 09:15", OPEN),
        *_opened("between steps", 1, inverted, reference_bids=tuple(_at_noon(b, 0) for b in day.both_bids())),
        day.first_step("between steps", local("03-11 12:00")),
        CouplingAnswer(message_id="c", region=REGION, auction_id="between steps", allocations=(coupled,)),
        tick("03-11 12:30"),
        change(0, Party("Vindkraft", "bsp", VINDKRAFT_EIC, zones=("SE4",))),
        replace(own_format().announcement(switched_on=True), region=REGION),
        *_repairs(),
        declared(later),
        tick("03-11 12:35"),
        actions.PlannedPostponement(**head(), auction_id="later-2026-06-01", closes=local("05-31 09:15")),
        replace(declared(changed), effective_from=DAY + timedelta(days=200), reason="A new penalty."),
        DeadLetter(
            message_id="bid-submissions/0/0",
            region=REGION,
            **place,
            appended_at=local("03-11 12:30"),
            key=REGION.encode(),
            value=b"",
            reason="The record is empty.",
        ),
    )


def _stages(past):
    """What is sent afterwards. The service comes to rest after each stage."""
    repeat = next(each for each in past if getattr(each, "auction_id", "") == OPEN and hasattr(each, "bsp"))
    late = day.submission(_at_noon(day.bid("late", "Havvind", "DK2", 10, 15), 2), auction_id=OPEN)
    return (
        (repeat, late, day.closing("between steps"), _reported("curtail", 5), _reported("use", 20)),
        (approval(actor="third operator", auction_id="held"), _transfer("Havvind", 5)),
        (tick("03-12 09:15"),),
        (tick("04-01 00:00"),),
    )


def _tables(host, settings, log):
    """As the runtime writes them, once Kafka has compacted them."""
    for processor in PROCESSORS.values():
        ends = Counter(record.topic for record in log)
        ends.subtract(settings.prefixed(topic_of(each).name) for each, _ in host.waiting[processor.name])
        rows = {
            RowKey(REGION, table.name, key): row
            for table in processor.tables
            for key, row in sorted(host.table(processor, table, REGION).items())
        }
        inputs = (settings.prefixed(topic.name) for topic in CATALOGUE.inputs_of(processor.name))
        wiring = SimpleNamespace(settings=settings, processor=processor, codec=CODEC)
        yield from Changelog(wiring, 0).records(rows, {t: Progress(ends[t], ends[t]) for t in inputs})


def _write(path, records):
    lines = (
        json.dumps([r.topic.partition(".")[2], r.key.decode(), base64.b64encode(r.value).decode()])
        for r in records
    )
    path.write_bytes(gzip.compress("\n".join(lines).encode(), mtime=0))


def record(folder):
    settings = KafkaSettings(topic_prefix=prefix_of(folder.name), partitions=1)

    def records(messages):
        return [record for each in messages for record in records_of(each, settings, CATALOGUE, CODEC)]

    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    host, past = LaggingHost(random.Random(0), datetime(2020, 1, 1, tzinfo=UTC)), _past()
    host.send(*past)
    for message in _unfinished():
        host.append(message)
        host.work(1, but=PROCESSORS.keys() - {"firmness"})
    log = records(host.log)
    _write(folder / "log.jsonl.gz", [*log, *_tables(host, settings, log)])
    host.now += timedelta(days=1)
    host.rest()
    for number, stage in enumerate(_stages(past), 1):
        _write(folder / f"stage-{number}.jsonl.gz", records(stage))
        host.send(*stage)
        expected = json.dumps(outcome(host.log), indent=2, sort_keys=True)
        (folder / f"stage-{number}.json").write_text(expected + "\n")
    case = day.case_of(Method.INVERTED)
    write_case(case, folder / "case")
    write_result(clear(case), folder / "result")


if __name__ == "__main__":
    (name,) = sys.argv[1:]
    if name != "unreleased" and (STORED / name).exists():
        sys.exit(f"The set {name} is recorded already, and a released set never changes.")
    record(STORED / name)
