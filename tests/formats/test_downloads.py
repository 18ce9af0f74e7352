"""Capacity, network elements and tenders as their publishers lay them out. All files here are synthetic."""

import csv
import io
from datetime import date

import pytest

from czca.formats.results.workbook import Sheet, workbook_of
from czca.formats.tables import workbooks
from czca.market.periods import at_local
from czca.service.demo.downloads import BID_HEADER, bid_rows

LIBRARY = (
    "DateTime(UTC)\tResolutionCode\tOutAreaTypeCode\tOutMapCode\tInAreaTypeCode\tInMapCode\tContractType\t"
    "ForecastTransferCapacity[MW]\n"
)
ONE_HOUR = "NL,DK1,2024-01-01T01:00+01:00,2024-01-01T02:00+01:00,700,"
TENDER = ",".join(BID_HEADER) + "\n"
JAO = "dateTimeUtc,cnecName,direction,contName,shadowPrice,ram,hub_AT,hub_DE\n"
B11 = """<CriticalNetworkElement_MarketDocument xmlns="urn:synthetic"><type>B11</type><TimeSeries>
<curveType>A01</curveType><Period><timeInterval><start>2024-01-01T00:00Z</start><end>2024-01-01T01:00Z</end>
</timeInterval><resolution>PT60M</resolution><Point><position>1</position>{}<mRID>7</mRID>{}
<flowBasedStudy_Domain.flowBasedMargin_Quantity.quantity>756</flowBasedStudy_Domain.flowBasedMargin_Quantity.quantity>
<PTDF_Domain><mRID>10YAT-APG------L</mRID><pTDF_Quantity.quantity>0.04</pTDF_Quantity.quantity></PTDF_Domain>
{}</Point></Period></TimeSeries></CriticalNetworkElement_MarketDocument>"""
B11_ROW = "7,2024-01-01T01:00+01:00,2024-01-01T02:00+01:00,756,0.04,"


@pytest.fixture
def convert(czca, tmp_path):
    def run(kind, content, *more):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        status, printed, errors = czca("convert", kind, tmp_path / "file", *more)
        return printed.splitlines()[1:] if status == 0 else errors

    return run


def bid(slot, price, day="2024-03-01", note=""):
    return f"{day},{day},aFRR,{slot},{price},5,3,AT,{note}\n"


READ = {
    "the platform's capacity": (
        "capacity",
        '"Time (UTC)","BZN|NL > BZN|DK1 [MW]"\n"01.01.2024 00:00 - 01.01.2024 01:00","700"\n'
        '"01.01.2024 01:00 - 01.01.2024 02:00","n/e"',
        [ONE_HOUR],
    ),
    "a bulk file": (
        "capacity",
        LIBRARY
        + "".join(
            f"2024-01-01 00:00:00\t{step}\t{kind}\tNL\t{kind}\tDK1\t{market}\t{mw}\n"
            for step, kind, market, mw in (
                ("PT60M", "BZN", "Day-ahead", 700),
                ("PT60M", "CTA", "Day-ahead", 1),
                ("P1D", "BZN", "Week-ahead", 2),
            )
        ),
        [ONE_HOUR],
    ),
    "JAO": (
        "elements",
        JAO + "2026-09-25T10:45:00Z,line,DIRECT,N-1 a,10,226,-0.14,0.01",
        ["line,2026-09-25T12:45+02:00,2026-09-25T13:00+02:00,226,-0.14,0.01,10"],
    ),
    "B11, version 1": (
        "elements",
        B11.format(
            "<Constraint_TimeSeries>",
            "<Monitored_RegisteredResource>",
            "</Monitored_RegisteredResource></Constraint_TimeSeries>",
        ),
        [B11_ROW],
    ),
    "B11, version 2": (
        "elements",
        B11.format(
            "<Constraint_Series>",
            "<Monitored_Series><RegisteredResource>",
            "</RegisteredResource></Monitored_Series></Constraint_Series>",
        ),
        [B11_ROW],
    ),
    "an indivisible bid at the day's end": (
        "bids",
        TENDER + bid("NEG_20_24", 0.49, note="INDIVISIBLE"),
        [
            "afrr-2024-03-01-NEG_20_24-1,anonymous-AT,AT,aFRR,down,2024-03-01T20:00+01:00,2024-03-02T00:00+01:00,5,0.49,5,,,"
        ],
    ),
    "a price for a product of three hours": (
        "bids",
        TENDER.replace("(EUR/MW)/h", "EUR/MW") + bid("POS_00_04", 12, "2024-03-31"),
        [
            "afrr-2024-03-31-POS_00_04-1,anonymous-AT,AT,aFRR,up,2024-03-31T00:00+01:00,2024-03-31T04:00+02:00,5,4.00,0,,,"
        ],
    ),
    "demand": (
        "demand",
        "DATE_FROM,DATE_TO,TYPE_OF_RESERVES,PRODUCT,GERMANY_BLOCK_DEMAND_[MW],AUSTRIA_BLOCK_DEMAND_[MW],AUSTRIA_BLOCK_CORE_PORTION_[MW]\n2024-03-01,2024-03-01,aFRR,POS_002,-,200,100",
        ["AT,aFRR,up,2024-03-01T00:15+01:00,2024-03-01T00:30+01:00,200,100,"],
    ),
}


@pytest.mark.parametrize("name", READ)
def test_a_download_is_read_as_it_comes_and_as_a_spreadsheet_saves_it(convert, name):
    kind, text, expected = READ[name]
    assert convert(kind, text) == expected
    if not text.startswith("<"):
        header, *rows = csv.reader(io.StringIO(text), delimiter="\t" if "\t" in text else ",")
        saved = "\r\n".join(";".join(row) for row in (["An export"], [], header, *rows))
        assert convert(kind, saved.encode("utf-16")) == expected
        assert convert(kind, workbook_of([Sheet("1", header, rows)], at_local(date(2024, 1, 1)))) == expected


SERIES = ",0\n2024-01-01 01:00:00+01:00,700.0\n2024-01-01 02:00:00+01:00,700.0"


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("capacity", SERIES, "--border NL:DK1"),
        ("capacity", "time,NL > DK1 [MW],DK1 - NL [MW]\n2024-01-01 01:00,1,1", "names no border direction"),
        ("capacity", "time,NL > DK1 [GW]\n2024-01-01 01:00,1", "Convert it to MW"),
        ("elements", JAO + "2026-09-25T10:00:00Z,line,DIRECT,a,10,226,-0.14,0.01", "how long a row lasts"),
        ("bids", TENDER + bid("NEGPOS_00_04", 1), "line 2, PRODUCT: NEGPOS_00_04 is up and down"),
        ("bids", TENDER + bid("POS_00_04", 1) + bid("POS_HT", 1), "line 3, PRODUCT"),
        ("bids", TENDER + bid("POS_00_04", 1).replace("01,aFRR", "07,aFRR"), "more than a day"),
        ("bids", TENDER.replace("_[(EUR/MW)/h]", "") + bid("POS_00_04", 1), "its unit is 'not given'"),
    ],
)
def test_what_is_ambiguous_is_refused_with_what_settles_it(convert, kind, text, words):
    assert words in convert(kind, text)


def test_a_series_gets_its_border_from_the_option(convert):
    assert convert("capacity", SERIES, "--border", "NL:DK1")[0] == ONE_HOUR


@pytest.fixture(scope="module")
def many_rows():
    return list(bid_rows(date(2024, 3, 1), 9000))


def test_a_large_workbook_gives_what_its_csv_gives_and_a_wrong_header_ends_the_reading(
    convert, many_rows, monkeypatch
):
    text = TENDER + "".join(",".join(str(cell or "") for cell in row) + "\n" for row in many_rows)
    right, wrong = (
        workbook_of([Sheet("1", header, many_rows)], at_local(date(2024, 1, 1)))
        for header in (BID_HEADER, [*BID_HEADER[:4], "PREIS", *BID_HEADER[5:]])
    )
    assert convert("bids", right) == convert("bids", text)
    worksheets, read = workbooks.worksheets, []
    monkeypatch.setattr(
        workbooks, "worksheets", lambda *a, **more: read.append(more) or worksheets(*a, **more)
    )
    assert "missing" in convert("bids", wrong)
    assert read == [{"only_heads": True}]


@pytest.mark.parametrize(
    ("cell", "is_plain"),
    [
        ('<c r="A2"><v>1</v></c>', True),
        ('<c r="XFD2"><v>1</v></c>', False),
        ('<c r="A999999"><v>1</v></c>', False),
        ("<c r='A2'><v>1</v></c>", False),
        ('<x:c r="A2"><v>1</v></x:c>', False),
        ('<c r="A2" t="e"><v>#N/A</v></c>', False),
        ('<c r="A2"><f>1/0</f></c>', False),
        ('<c r="A2" s="3"><v>1</v></c>', False),
    ],
)
def test_only_a_plain_sheet_is_spared_the_survey_of_each_cell(cell, is_plain):
    rows = "".join(f'<row><c r="A{n}" s="1"><v>1</v></c></row>' for n in range(3, 1500))
    assert workbooks._Survey("")._is_plain(f"<row>{cell}</row>{rows}".encode(), {"3": "kW"}) is is_plain
