"""The commands for a live service, on Apache Kafka."""

import io
import json
import os
import pty
import socket
import sys
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from confluent_kafka import Producer
from lxml import etree

from czca.formats.cases.cooperation_files import EXAMPLES
from czca.formats.cases.folder import read_case
from czca.service.client import Client
from czca.streaming.catalogue import load_codec
from tests.support import entsoe
from tests.support.market_day import bid, closing, opening, submission
from tests.support.workers import own_settings, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.kafka]

HOUR = "2026-06-10 10:00,2026-06-10 11:00"


@pytest.fixture
def ok(czca):
    def run(*arguments):
        status, out, err = czca(*arguments)
        assert status == 0, err
        return out

    return run


def files_of(folder):
    """Without what needs the case's actual day-ahead prices."""
    files = {path.name: path.read_text() for path in folder.iterdir() if path.name != "czc_values.csv"}
    return {name: text.replace('    "czc_values.csv",\n', "") for name, text in files.items()}


def test_each_party_runs_its_part_of_an_auction_and_the_export_clears_the_same(
    act_as, region, czca, ok, case
):
    auction, folder = f"a-{region}", case.parent

    def send(kind, file, *more):
        act_as({"bids": "gateway", "czc-events": "platform"}.get(kind, "tso"))
        return czca("send", kind, case / file, "--auction", auction, *more)

    act_as("operator")
    ok("open", case, "--region", region, "--auction", auction)
    assert czca("result", auction)[0] == 1
    assert send("demand", "demand.csv", "--sender", "Energinet")[0] == 0
    assert send("capacity", "capacity.csv", "--sender", "Energinet")[0] == 0
    status, _, err = send("demand", "demand.csv", "--sender", "Svenska kraftnät")
    assert status == 1
    assert "overlaps" in err

    def prices(dk2):
        day = "2026-06-09 00:00,2026-06-10 00:00"
        (case / "prices.csv").write_text(f"zone,start,end,price\nSE4,{day},40\nDK2,{day},{dk2}\n")
        assert send("prices", "prices.csv")[0] == 0

    for dk2 in (43, 99, 43):
        prices(dk2)
    bids = (case / "bids.csv").read_text()
    assert "SE4-bsp, bids/bids.csv, revision 1: 1 row\n" in send("bids", "bids.csv")[1]
    (case / "bids.csv").write_text(bids.replace(",450,5,", ",440,5,"))
    assert send("bids", "bids.csv")[1].splitlines() == [
        "Accepted: DK2-bsp, bids/bids.csv, revision 1: 1 row, unchanged",
        "Accepted: SE4-bsp, bids/bids.csv, revision 2: 1 row",
    ]
    (case / "bad.csv").write_text(bids.replace(",DK2,", ",NO1,"))
    status, _, err = send("bids", "bad.csv")
    assert status == 2
    assert "bad.csv, line 2, zone" in err

    assert czca("close", auction)[0] == 3
    assert czca("export", auction, "--out", folder / "forbidden")[0] == 3
    act_as("operator")
    ok("close", auction)
    assert "closed already" in ok("close", auction)
    assert f"{auction}  market_based  2026-06-10  closed" in ok("auctions", "--region", region)
    (case / "bids.csv").write_text(bids)
    status, _, err = send("bids", "bids.csv")
    assert status == 1
    assert "Too late" in err
    prices(70)
    assert "SE4 to DK2" in ok("result", auction, "--out", folder / "live")

    act_as("auditor")
    ok("export", auction, "--out", folder / "exported")
    exported = read_case(folder / "exported")
    assert [each.volume_mw for each in exported.bids] == [300, 440]
    assert sorted(each.price for each in exported.day_ahead_prices) == [40, 43]
    ok("clear", folder / "exported", "--out", folder / "again")
    assert files_of(folder / "again") == files_of(folder / "live")

    wait_until(lambda: auction in ok("ledger", auction))
    header = "event,from_zone,to_zone,product,direction,start,end,volume_mw\n"
    rows = [f"return,SE4,DK2,aFRR,up,{HOUR},20\n"] * 2
    (case / "czc_events.csv").write_text("".join([header, *rows]))
    assert send("czc-events", "czc_events.csv")[0] == 0
    rows += [f"release,SE4,DK2,aFRR,up,{HOUR},{mw}\n" for mw in (500, 50)]
    (case / "czc_events.csv").write_text("".join([header, *rows]))
    status, _, err = send("czc-events", "czc_events.csv")
    assert status == 1
    assert "Rejected: czc_events.csv, line 4: release 500 MW" in err
    act_as("public")
    assert "firm 200 110 0 50 40 0" in " ".join(ok("ledger", auction).split())

    lines = [
        json.loads(line) for line in ok("follow", "gate-states", "--auction", auction, "--once").splitlines()
    ]
    assert [(line["type"], line["message"]["state"]) for line in lines] == [
        ("GateChanged", "open"),
        ("GateChanged", "closed"),
    ]
    assert ok("follow", "gate-states", "--since", "2999-01-01", "--once") == ""


def test_industry_files_are_sent_as_they_stand(live, region, ok, case):
    auction, folder = f"a-{region}", case.parent
    prices = entsoe.publication(entsoe.price_series(entsoe.period({1: 30}, (-24, 0)), zone="SE4"))
    (folder / "A44.zip").write_bytes(entsoe.zipped(SE4=prices))
    (folder / "smard.csv").write_text(
        "Datum von;Datum bis;Dänemark 2 [€/MWh] Originalauflösungen\n"
        + "".join(f"09.06.2026 {h:02}:00;09.06.2026 {h + 1:02}:00;32,50\n" for h in range(24)),
        encoding="utf-8-sig",
    )
    (folder / "A61.xml").write_text(entsoe.capacity_document({1: 500}))
    near = entsoe.bid_series("near", entsoe.offer(80, 40))
    far = entsoe.bid_series("far", entsoe.offer(80, 5), zone="SE4")
    (folder / "bids.xml").write_text(entsoe.bid_document(near, far))
    (folder / "demand.csv").write_text(f"zone,product,direction,start,end,volume_mw\nDK2,aFRR,up,{HOUR},60\n")

    ok("open", case, "--region", region, "--auction", auction)
    for file in ("A44.zip", "smard.csv"):
        ok("send", "prices", folder / file, "--region", region)
    for kind, file in (("capacity", "A61.xml"), ("demand", "demand.csv")):
        ok("send", kind, folder / file, "--auction", auction, "--sender", "Energinet")
    assert entsoe.BSP in ok("send", "bids", folder / "bids.xml", "--auction", auction)
    ok("close", auction)
    ok("result", auction, "--out", folder / "live")
    summary = json.loads((folder / "live/summary.json").read_text())
    assert float(summary["cost"]) == 50 * 5 + 10 * 40 + 50 * 2.5


def test_a_bid_documents_own_id_and_revision_govern_and_each_is_acknowledged(live, region, czca, ok, case):
    auction, folder, bsp = f"a-{region}", case.parent, "45XSYNTHETIC-GAB"

    def send(name, *bids, cut=None, **header):
        series = (entsoe.bid_series(bid_id, entsoe.offer(mw, 5)) for bid_id, mw in bids)
        (folder / name).write_text(entsoe.bid_document(*series, bsp=bsp, **header)[:cut])
        return czca("send", "bids", folder / name, "--auction", auction)[0]

    ok("open", case, "--region", region, "--auction", auction)
    assert send("bids.xml", ("a", 3), mrid="one", revision=3) == 0
    assert send("bids.xml", ("a", 2), mrid="one", revision=2) == 1
    assert send("new.xml", ("a", 4), ("b", 4), ("c", 4), mrid="one", revision=4) == 0
    assert send("bids.xml", ("a", 0), ("b", 9), mrid="two", created=6) == 0
    assert send("bids.xml", ("c", 0), mrid="three", revision=7, created=7, cut=-200) == 2
    header = "bid_id,bsp,zone,product,direction,start,end,volume_mw,price\n"
    for mw in (1, 2):
        rows = (f"{n:x>200},{bsp},DK2,aFRR,up,{HOUR},{mw},99\n" for n in range(5000))
        (folder / "long.csv").write_text("".join([header, *rows]))
        said = ok("send", "bids", folder / "long.csv", "--auction", auction)
        assert said == f"Accepted: {bsp}, bids/long.csv, revision {mw}: 5,000 rows\n"
    ok("close", auction)
    (closed,) = wait_until(lambda: list(Client().read("order-books", region=region)))
    assert [each.volume_mw for each in closed.message.book.bids] == [9, 4, *[2] * 5000]

    codes, out = folder / "codes.toml", folder / "xml"
    codes.write_text(
        'sender = "10XSYNTHETIC-MEY"\nreceiver = "10XSYNTHETIC-TPS"\narea = "10YSYNTHETIC-MAS"\n'
    )
    ok("follow", "acknowledgements", "--auction", auction, "--once", "--xml", out, "--codes", codes)
    names = "received_MarketDocument.mRID", "received_MarketDocument.revisionNumber", "Reason/{*}code"
    answers = {" ".join(etree.parse(path).findtext("{*}" + name) for name in names) for path in out.iterdir()}
    assert answers >= {"one 3 A01", "one 2 A02", "one 4 A01", "two 1 A01", "three 7 A02"}


def test_a_cooperations_auction_is_opened_once_with_its_closure_stated(live, region, czca, ok):
    day = datetime.now(UTC).date() + timedelta(days=3)
    command = "open", EXAMPLES / "hansa.toml", "--region", region, "--day", day, "--closes"
    closes = f"{day - timedelta(days=1)}T09:00"
    ok(*command, closes)
    ok(*command, closes)
    assert czca(*command, f"{day - timedelta(days=1)}T10:00")[0] == 1
    assert f"hansa-{day} market_based {day} open {closes}" in " ".join(ok("auctions").split())


@pytest.mark.parametrize(
    ("typed", "flags", "closes"),
    [("\n", (), False), ("y\n", (), True), ("", ("--yes",), True), (None, (), True)],
)
def test_closing_early_asks_only_on_a_terminal_and_the_list_shows_the_real_time(
    live, region, czca, ok, monkeypatch, typed, flags, closes
):
    day = datetime.now(UTC).date() + timedelta(days=4)
    due = f"{day - timedelta(days=1)}T09:00"
    ok(
        "open",
        EXAMPLES / "hansa.toml",
        "--region",
        region,
        "--auction",
        region,
        "--day",
        day,
        "--closes",
        due,
    )
    keyboard, terminal = pty.openpty()
    with os.fdopen(keyboard, "w") as keys, os.fdopen(terminal) as stdin:
        print(typed or "", end="", file=keys, flush=True)
        monkeypatch.setattr(sys, "stdin", io.StringIO() if typed is None else stdin)
        status, _, err = czca("close", region, *flags)
    assert (status, "Close now?" in err, "closed early" in err) == (0 if closes else 1, bool(typed), closes)
    state, shown = ok("auctions", "--region", region).splitlines()[-1].split()[4:6]
    if closes:
        assert state == "closed"
        assert abs(datetime.fromisoformat(shown) - datetime.now(UTC)) < timedelta(minutes=5)
    else:
        assert (state, shown[:16]) == ("open", due)


def test_a_dead_letter_is_sent_again_only_if_it_is_a_sound_message_of_its_topic(live, region, czca, ok):
    codec, producer = load_codec(), Producer(live.client_config())
    topic, bids = live.prefixed("bid-submissions"), replace(submission(bid()), region=region)
    values = [codec.encode(bids), b"not Avro \x1b[2J", codec.encode(replace(closing(), region=region))]
    producer.produce(
        live.prefixed("gate-events"), codec.encode(replace(opening(), region=region)), region, partition=1
    )
    assert producer.flush(30) == 0
    for value in values:
        producer.produce(topic, value, region, partition=0)
    assert producer.flush(30) == 0

    listing = wait_until(lambda: len(lines := ok("dead-letters").splitlines()) == 4 and lines[1:])
    assert [line.split()[2] for line in listing] == ["yes,", "no", "no"]
    assert "belongs on partition 1" in listing[0]
    misplaced, broken, foreign = (line.split()[0] for line in listing)
    assert ok("dead-letters", "--resend", misplaced).startswith("Accepted")
    assert [czca("dead-letters", "--resend", each)[0] for each in (broken, foreign, "none")] == [1, 1, 2]

    status, out, err = czca("follow", "bid-submissions", "--auction", "a", "--once")
    assert status == 0
    assert [json.loads(line)["message"]["region"] for line in out.splitlines()].count(region) == 1
    assert err.count("Warning") == 3


def test_without_a_broker_a_command_exits_3_within_15_seconds(czca, case, point_at):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings = point_at(own_settings(f"127.0.0.1:{deaf.getsockname()[1]}"))
        began_s = time.monotonic()
        status, _, err = czca("send", "bids", case / "bids.csv", "--auction", "a")
    assert time.monotonic() - began_s < 15
    assert status == 3
    assert settings.broker in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("send bidz f.csv --auction a", "there is no kind 'bidz'"),
        ("send bids f.csv --region r", "needs --auction"),
        ("send demand f.csv --auction a", "needs --sender"),
        ("send prices f.csv", "--auction or --region"),
        ("follow acks", "there is no topic 'acks'"),
        ("close a --gate-closure 2026-10-25T02:30", "offset"),
        ("open nowhere.toml --region r", "nowhere.toml"),
        ("ledger", "AUCTION or --region"),
    ],
)
def test_bad_usage_is_refused_before_a_broker_is_asked(czca, arguments, words):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        status, _, err = czca(*arguments.split(), "--broker", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert status == 2
    assert words in err
