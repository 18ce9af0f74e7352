"""The documents that we write, against ENTSO-E's XML schemas and entsoe-py. The parties are synthetic."""

import functools
import json
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from lxml import etree

from czca.clearing.methods import clear
from czca.cli.main import main
from czca.formats.entsoe.eic import Codes, read_codes
from czca.formats.entsoe.exports import MessageDocuments, result_documents
from czca.formats.results.folder import read_result
from czca.formats.results.tables import LEDGER, LedgerRow, recast
from czca.formats.tables.writer import table_text
from czca.market.case import CaseError
from czca.market.eic import is_eic
from czca.market.periods import Period
from czca.market.rules.parties import Parties, Tso
from czca.market.rules.rulebook import Method, Pricing
from czca.market.zones import EIC_CODES
from czca.messages.publications import BspNotice, UsePublication
from czca.messages.scheduling import MarketTime
from czca.messages.submissions import Acknowledgement
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import create_topics
from czca.streaming.catalogue import SCHEMAS, load_catalogue
from czca.streaming.client.writer import Writer
from tests.support import market_day
from tests.support.cases import DOWN, bid, border, case, demand
from tests.support.examples import from_json
from tests.support.memory import MemoryHost
from tests.support.workers import own_settings

NOW = datetime(2026, 6, 9, 8, 30, 15, 250_000, tzinfo=UTC)
XSD = {
    "Acknowledgement_MarketDocument": "iec62325-451-1-acknowledgement_v8_1.xsd",
    "Balancing_MarketDocument": "iec62325-451-6-balancing_v4_1.xsd",
    "ReserveAllocationResult_MarketDocument": "iec62325-451-7-reserveallocationresult_v6_4.xsd",
}


def synthetic_eic(number):
    return next(
        code
        for last in "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
        if is_eic(code := f"99XSYNTHETIC{number:03}{last}")
    )


NAMES = ["SE4-bsp", "DK2-bsp", "Vindkraft", "Havvind", "Gasturbine", "Energinet"]
PARTIES = {name: synthetic_eic(number) for number, name in enumerate(NAMES, 10)}
CODES = Codes(synthetic_eic(1), synthetic_eic(2), synthetic_eic(3), PARTIES)
CODES_TOML = f'sender = "{CODES.sender}"\nreceiver = "{CODES.receiver}"\narea = "{CODES.area}"\n'

USED_IN_PART = {"state": "closed", "tso": "Energinet", "allocated_mw": 10, "used_mw": 7, "released_mw": 3}
USED_IN_PART |= dict.fromkeys(["held_mw", "returned_mw", "curtailed_mw", "taken_up_mw"], 0)

SOUND = case(
    bid("block", "SE4", 40, "4.35", hours=(10, 12)),
    bid("cut", "SE4", 30, 6),
    bid("dear", "SE4", 10, 90),
    bid("down", "DK2", 20, 1, direction=DOWN),
    bid("local", "DK2", 50, 20),
    demand("DK2", 60),
    demand("DK2", 40, hours=(11, 12)),
    demand("SE4", 20, direction=DOWN),
    border("SE4", "DK2", 800, value=2),
    rules={"mtu_minutes": 30},
)


@functools.cache
def schema(folder, name):
    return etree.XMLSchema(file=folder / "samples/xsd" / XSD[name])


def roots(documents, prefix=""):
    return [etree.fromstring(each.text.encode()) for each in documents if each.file_name.startswith(prefix)]


def texts(node, path):
    return [found.text for found in node.findall("/".join(f"{{*}}{name}" for name in path.split("/")))]


def series(root, key="businessType"):
    return {(texts(each, key) or [None])[0]: each for each in root.findall("{*}TimeSeries")}


def documents_of(inputs):
    return result_documents(inputs, clear(inputs), (), CODES, NOW)


def answer(**fields):
    fields = {"accepted": False, "sender": "Vindkraft", "document_id": "d", "revision": 2} | fields
    return MessageDocuments(CODES).of(Acknowledgement(message_id="m", region="r", **fields), NOW)


def hostile_answer():
    return answer(reasons=("<a>&\x00\ufffe" + "x" * 600,), document_id="i" * 61, revision=1000)


@pytest.fixture(scope="module")
def live():
    """The documents of one auction in the service, from its opening to a week after delivery."""
    host = MemoryHost(*PROCESSORS.values())
    dear = market_day.bid("wind-2", price=50)
    bids = market_day.submission(market_day.bid(), dear), market_day.submission(market_day.both_bids()[1])
    host.send(*market_day.up_to_the_gate(bids=[]), *bids, market_day.closing())
    host.send(MarketTime(message_id="t", region=market_day.REGION, now=datetime(2026, 3, 19, tzinfo=UTC)))
    assert host.messages(UsePublication)
    converter = MessageDocuments(CODES)
    return [document for message in host.log for document in converter.of(message, NOW)]


def test_every_document_passes_its_xml_schema(reference_data, live):
    examples = (
        from_json(cls, json.loads((SCHEMAS / f"examples/{cls.__name__}.json").read_bytes()))
        for cls in load_catalogue().messages
    )
    long_id = replace(SOUND, bids=(bid("<&>" * 60, "SE4", 5, 1),))
    documents = [
        *live,
        *(document for message in examples for document in MessageDocuments(CODES).of(message, NOW)),
        *(document for method in Method for document in documents_of(market_day.case_of(method))),
        *documents_of(SOUND),
        *documents_of(long_id),
        *hostile_answer(),
        *answer(document_id="", revision=0, reasons=("it is not well-formed XML",)),
    ]
    kinds = {"acknowledgement", "bid-results", "procured", "czc-provisional", "czc-allocation", "czc-use"}
    assert {each.file_name.partition("_")[0] for each in documents} == kinds
    for root in roots(documents):
        schema(reference_data, etree.QName(root).localname).assertValid(root)


def test_a_bsp_gets_each_of_its_bids_with_volume_price_and_verdict():
    (root,) = roots(documents_of(SOUND), f"bid-results_2026-06-10_{PARTIES['SE4-bsp']}")
    bids = series(root, "bid_Original_MarketDocument.bid_BidTimeSeries.mRID")
    assert {name: texts(each, "Reason/code") for name, each in bids.items()} == {
        "block": ["A73"],
        "cut": ["A72"],
        "dear": ["B09"],
    }
    assert texts(bids["cut"], "Period/timeInterval/start") == ["2026-06-10T08:00Z"]
    assert texts(bids["cut"], "Period/Point/quantity") == ["20", "20"]
    assert texts(bids["dear"], "Period/Point/price.amount") == []
    paid = {row.bid_id: row.remuneration for row in clear(SOUND).bids}
    for name, mw in (("block", 40), ("cut", 20)):
        assert sum(map(Decimal, texts(bids[name], "Period/Point/price.amount"))) * mw / 2 == paid[name]


def test_a_bsp_that_won_nothing_gets_its_series_and_the_auctions_id(reference_data):
    host = MemoryHost(*PROCESSORS.values())
    losing = market_day.submission(market_day.bid("dear", "Havvind", price=9000))
    host.send(*market_day.up_to_the_gate(), losing, market_day.closing())
    (notice,) = [each for each in host.messages(BspNotice) if each.bsp == "Havvind"]
    (root,) = roots(MessageDocuments(CODES).of(notice, NOW))
    assert texts(root, "TimeSeries/bid_Original_MarketDocument.bid_BidTimeSeries.mRID") == ["dear"]
    assert texts(root, "TimeSeries/auction.mRID") == ["a"]
    assert texts(root, "TimeSeries/Reason/code") == ["B09"]
    assert set(texts(root, "TimeSeries/Period/Point/quantity")) == {"0"}
    schema(reference_data, "ReserveAllocationResult_MarketDocument").assertValid(root)


def test_under_pay_as_bid_the_price_is_the_bids_own():
    inputs = replace(SOUND, rules=replace(SOUND.rules, pricing=Pricing.PAY_AS_BID))
    (root,) = roots(documents_of(inputs), f"bid-results_2026-06-10_{PARTIES['SE4-bsp']}")
    assert texts(root, "TimeSeries/Period/Point/price.amount")[:4] == ["4.35"] * 4


def test_a_bid_that_came_as_xml_is_answered_under_its_own_ids():
    inputs = case(bid("mine@2026-06-10T10:00+02:00", "SE4", 5, 1, bsp=synthetic_eic(77)))
    (root,) = roots(documents_of(inputs))
    assert texts(root, "receiver_MarketParticipant.mRID") == [synthetic_eic(77)]
    assert list(series(root, "bid_Original_MarketDocument.bid_BidTimeSeries.mRID")) == ["mine"]


@pytest.mark.filterwarnings("ignore")  # entsoe-py's own
def test_entsoe_py_reads_the_procured_capacity():
    from entsoe.parsers import parse_procured_balancing_capacity

    (document,) = [
        each for each in documents_of(SOUND) if each.file_name.startswith("procured_2026-06-10_SE4")
    ]
    frame = parse_procured_balancing_capacity(document.text, "Europe/Brussels")["Up"]
    assert frame.index[0] == datetime(2026, 6, 10, 8, tzinfo=UTC)
    assert frame.fillna(0).to_numpy().tolist() == [[2.175, 40, 3, 20]] * 2 + [[2.175, 40, 0, 0]] * 2


@pytest.mark.parametrize(("minutes", "public", "unit"), [(15, "1.0875", "MWH"), (60, "4.35", "MAW")])
def test_a_public_price_is_for_one_mtu_and_a_bsps_for_an_hour(minutes, public, unit):
    documents = documents_of(
        case(bid("a", "SE4", 5, "4.35"), demand("SE4", 5), rules={"mtu_minutes": minutes})
    )
    (procured,), (own,) = roots(documents, "procured"), roots(documents, "bid-results")
    assert texts(procured, "TimeSeries/price_Measure_Unit.name") == ["MAW"]
    assert set(texts(procured, "TimeSeries/Period/Point/procurement_Price.amount")) == {public}
    assert texts(own, "TimeSeries/price_Measurement_Unit.name") == [unit]
    assert set(texts(own, "TimeSeries/Period/Point/price.amount")) == {"4.35"}


def test_nothing_public_names_a_bsp_or_holds_a_withheld_bid():
    parties = Parties((Tso("Svk", ("SE4",), withholds_bids=True),))
    inputs = replace(SOUND, rules=replace(SOUND.rules, parties=parties), demand=(demand("DK2", 150),))
    public = [each for each in documents_of(inputs) if not each.file_name.startswith("bid-results")]
    assert [texts(root, "area_Domain.mRID") for root in roots(public, "procured")] == [[EIC_CODES["DK2"]]]
    for secret in ("bsp", "local", "2.175", *PARTIES.values()):
        assert not any(secret in each.text for each in public)


def test_czc_runs_from_the_connecting_to_the_acquiring_zone_and_is_zero_elsewhere():
    (root,) = roots(documents_of(SOUND), "czc-allocation")
    up, *_, down, _, _ = root.findall("{*}TimeSeries")
    for each, direction, volumes in (
        (up, "A01", ["60", "60", "40", "40"]),
        (down, "A02", ["20", "20", "0", "0"]),
    ):
        assert texts(each, "flowDirection.direction") == [direction]
        assert texts(each, "connecting_Domain.mRID") == [EIC_CODES["SE4"]]
        assert texts(each, "acquiring_Domain.mRID") == [EIC_CODES["DK2"]]
        assert texts(each, "Period/Point/quantity") == ["0"] * 20 + volumes + ["0"] * 24
    assert texts(root.findall("{*}TimeSeries")[2], "Period/Point/procurement_Price.amount")[20] == "60.00"


def test_a48_is_the_energy_value_and_not_the_czc_price():
    bids = bid("far", "SE4", 40, 5), bid("near", "DK2", 40, 20)
    inputs = case(*bids, demand("DK2", 30), border("SE4", "DK2", 100, value=2))
    assert [row.czc_price for row in clear(inputs).allocations] == [15]
    (root,) = roots(documents_of(inputs), "czc-allocation")
    assert texts(series(root)["A48"], "Period/Point/procurement_Price.amount") == ["2"]


def test_of_two_steps_only_the_first_has_values_and_costs():
    documents = documents_of(market_day.case_of(Method.INVERTED))
    assert [list(series(root)) for root in roots(documents, "czc-provisional")] == [["C19", "A48", "B97"]]
    assert [list(series(root)) for root in roots(documents, "czc-allocation")] == [["C19"]]


def test_the_use_of_czc_has_all_five_series(live):
    (root,) = roots(live, "czc-use")
    first = {kind: each.find("{*}Period/{*}Point")[1].text for kind, each in series(root).items()}
    assert first == {"C19": "60", "B96": "0", "A41": "60", "A48": "2", "B97": "120.00"}


def test_a_correction_of_the_use_is_a_revision_of_the_same_document():
    use = from_json(UsePublication, json.loads((SCHEMAS / "examples/UsePublication.json").read_bytes()))
    later = replace(use, message_id="later", revision=use.revision + 1)
    first, second = (roots(MessageDocuments(CODES).of(each, NOW))[0] for each in (use, later))
    assert texts(first, "mRID") == texts(second, "mRID")
    assert texts(second, "revisionNumber") == [str(later.revision)]


def test_a_live_notice_has_a_series_for_the_rejected_bids_too(live):
    (root,) = roots(live, f"bid-results_2026-03-11_{PARTIES['Vindkraft']}")
    assert texts(root, "TimeSeries/Period/Point/quantity") == ["60", "0"]
    assert texts(root, "TimeSeries/Period/Point/bid_Price.amount")[1] == "50.00"


def test_a_day_of_25_hours_has_25_positions():
    day = date(2026, 10, 25)
    inputs = case(bid("a", "SE4", 5, 1, hours=(0, 25), day=day))
    (root,) = roots(documents_of(replace(inputs, period=Period.of_days(day, day, 60))))
    assert texts(root, "TimeSeries/Period/Point/position")[-1] == "25"
    assert texts(root, "TimeSeries/Period/timeInterval/end") == ["2026-10-25T23:00Z"]


def test_an_acknowledgement_loses_no_word_and_cuts_no_id():
    (root,) = roots(answer(accepted=True))
    assert texts(root, "Reason/code") == ["A01"]
    assert texts(root, "received_MarketDocument.revisionNumber") == ["2"]
    (root,) = roots(hostile_answer())
    assert texts(root, "Reason/code") == ["A02", "999", "999", "A95"]
    assert "".join(texts(root, "Reason/text")) == f"<a>&\\u0000\\ufffe{'x' * 600}document_id: {'i' * 61}"
    assert texts(root, "received_MarketDocument.mRID") == []


def test_real_codes_pass_the_check_and_a_mistyped_one_does_not(tmp_path):
    assert all(map(is_eic, EIC_CODES.values()))
    (tmp_path / "codes.toml").write_text(f'{CODES_TOML}[zones]\nNorth = "{EIC_CODES["SE1"]}"\n')
    assert read_codes(tmp_path / "codes.toml").zone("North") == EIC_CODES["SE1"]
    (tmp_path / "codes.toml").write_text(f'{CODES_TOML}[parties]\nSvk = "10X1001A1001A481"\n')
    with pytest.raises(CaseError, match=r"line 5, .*Svk.*not an EIC code"):
        read_codes(tmp_path / "codes.toml")


def test_the_command_names_every_missing_code_and_writes_only_a_sound_result(tmp_path, czca):
    source, result, codes, out = (
        Path(__file__).parents[1] / "cases/01-exchange",
        *(tmp_path / name for name in "rco"),
    )
    command = "xml", source, result, "--codes", codes, "--out", out
    czca("clear", source, "--out", result)
    codes.write_text(CODES_TOML)
    status, _, error = czca(*command)
    assert (status, error.count("has no EIC code"), out.exists()) == (2, 2, False)

    names = {line.split(",")[1] for line in (result / "bid_results.csv").read_text().splitlines()[1:]}
    listed = (f'"{name}" = "{synthetic_eic(number)}"\n' for number, name in enumerate(names, 10))
    codes.write_text(f"{CODES_TOML}[parties]\n{''.join(listed)}")
    status, _, error = czca(*command)
    assert (status, error) == (0, "")
    kinds = sorted(path.name.partition("_")[0] for path in out.iterdir())
    assert kinds == ["bid-results", "bid-results", "czc-allocation", "procured", "procured"]
    assert czca(*command)[0] == 2

    row = recast(read_result(result).allocations[0], LedgerRow, **USED_IN_PART)
    (result / LEDGER).write_text(table_text(LedgerRow, [row]))
    czca(*command[:-1], tmp_path / "used")
    (use,) = (tmp_path / "used").glob("czc-use*")
    assert "7" in texts(series(etree.parse(use).getroot())["B96"], "Period/Point/quantity")

    assert czca("xml", source.with_name("02-sharing"), *command[2:-1], tmp_path / "other")[0] in (1, 2)
    assert not (tmp_path / "other").exists()


def test_follow_writes_each_messages_documents_and_goes_on_past_a_missing_code(
    kafka, tmp_path, monkeypatch, capsys
):
    settings = own_settings(kafka, partitions=1)
    create_topics(settings, [])
    answers = [
        Acknowledgement(message_id=name, region="r", accepted=True, sender=name)
        for name in ("nameless", CODES.area)
    ]
    Writer(settings).send_all(answers)
    monkeypatch.setenv("CZCA_TOPIC_PREFIX", settings.topic_prefix)
    monkeypatch.setenv("CZCA_PARTITIONS", "1")
    (tmp_path / "codes.toml").write_text(CODES_TOML)
    flags = ["--once", "--broker", kafka, "--xml", tmp_path / "out", "--codes", tmp_path / "codes.toml"]
    for _ in range(2):
        with pytest.raises(SystemExit, match="2"):
            main(["follow", "acknowledgements", *map(str, flags)])
        (path,) = (tmp_path / "out").iterdir()
        printed = capsys.readouterr()
        assert (printed.out, "'nameless' has no EIC code" in printed.err) == (f"{path}\n", True)
    assert texts(etree.parse(path).getroot(), "receiver_MarketParticipant.mRID") == [CODES.area]
