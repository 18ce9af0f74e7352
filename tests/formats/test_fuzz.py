"""Whatever happens to a file, it is read or refused with its name. No parser crashes."""

import io
import re
from datetime import datetime
from functools import cache
from pathlib import Path

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from czca.formats.any_file import check_without_rules, read_rows
from czca.formats.archives import unzip
from czca.formats.cases.settings import read_settings
from czca.formats.problems import Problems
from czca.formats.results.folder import read_summary
from czca.formats.tables.writer import table_text
from czca.market.case import CaseError
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, DayAheadPrice
from tests.support.entsoe import bid_document, capacity_document, period, price_series, publication, zipped

ROOT = Path(__file__).parents[2]
FILES = ROOT / "tests/formats/files"
WIDE = ",AT,CH\n" + "".join(f"2026-10-25 0{hour}:00,1.5,-2\n" for hour in (1, 2, 2, 3))
TEXTS = {
    "price documents": (
        DayAheadPrice,
        [(FILES / name).read_text() for name in ("two_auctions.xml", "no_matching_data.xml")],
    ),
    "capacity documents": (Capacity, [capacity_document({1: 5, 2: 6}, (0, 48))]),
    "bid documents": (Bid, [path.read_text() for path in sorted(ROOT.glob("examples/bid-documents/*.xml"))]),
    "price tables": (
        DayAheadPrice,
        [
            *(path.read_text() for path in sorted(FILES.glob("*.csv"))),
            WIDE,
            "Datum von;Datum bis;Belgien [€/MWh]\n29.03.2026 01:00;28.03.2026 02:00;1.000,5\n",
            "Date;Start;End;BE\nJun 10, 2026;1:00 AM;2:00 AM;1\nJun 10, 2026;2:00 AM;3:00 AM;1\n",
            "MTU (EET/EEST),Area,Sequence,Price\n10/06/2026 10:00 - 10/06/2026 11:00,BZN|FI,Sequence 1,5\n",
        ],
    ),
}
WORDS = (
    *("", " ", "0", "-1", "2", "1e999", "9" * 30, "1.500", "NaN", "-", "\n", "\0", "é", "\u0661", '"'),
    *("<a/>", "&a;", "A01", "A02", "A03", "A13", "A61", "P1D", "P1M", "P1Y", "PT15M", "PT1H", "AT"),
    *("0001-01-01T00:00Z", "9999-12-31T23:59-23:00", "2026-01-31T00:00Z", "2026-06-10T08:00:01Z"),
    *("2026-03-29 02:15", "MTU", "price", "zone", "date", "end", "true", "[]", "{}", "null"),
    *("XFD1", "A0", "s", "e", "d", "inlineStr"),
)
seeded = settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])


@st.composite
def edited(draw, texts):
    """One of the texts, with a few of its values replaced, or of its lines dropped or doubled."""
    text, random = draw(st.sampled_from(texts)), draw(st.randoms(use_true_random=True))
    for _ in range(random.randint(1, 3)):
        values = r'(?<=>)[^<>\n]+(?=<)|(?<= [rtA-z]=")[^"]*' if text.startswith("<") else r'[^,;="\n]+'
        by_line = random.random() < 0.3
        if places := list(re.finditer(r".*\n" if by_line else values, text)):
            place = random.choice(places)
            new = place[0] * random.choice((0, 2)) if by_line else random.choice(WORDS)
            text = text[: place.start()] + new + text[place.end() :]
    return text


@st.composite
def damaged(draw, data):
    at = draw(st.randoms(use_true_random=True)).randrange(len(data))
    return data[:at] + draw(st.binary(max_size=4)) + data[at + draw(st.integers(0, 4)) :]


def read(path, data, row_type):
    """The rows, or None if every error names the file."""
    path.write_bytes(data)
    problems = Problems()
    table = read_rows([path], row_type, problems)
    check_without_rules(table, problems)
    try:
        problems.raise_if_any()
    except CaseError as error:
        named = [problem.startswith((path.name, "... and")) for problem in error.problems]
    else:
        return table.rows
    assert all(named)
    return None


@pytest.mark.parametrize("kind", TEXTS)
@settings(seeded, max_examples=300)
@given(data=st.data())
def test_an_edited_file_is_refused_or_gives_rows_that_read_back(tmp_path, kind, data):
    row_type, texts = TEXTS[kind]
    if rows := read(tmp_path / "file", data.draw(edited(texts)).encode(), row_type):
        assert read(tmp_path / "clean", table_text(row_type, rows).encode(), row_type) == rows


@cache
def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["zone", "start", "end", "price"])
    book.active.append(["AT", *(datetime.fromisoformat(f"2026-06-10 {hour}:00") for hour in (10, 11)), 1.5])
    book.save(saved)
    return saved.getvalue()


@settings(seeded, max_examples=150)
@given(st.data())
def test_a_workbook_with_an_edited_part_is_read_or_refused(tmp_path, data):
    parts = unzip(workbook(), "")
    name = data.draw(
        st.sampled_from([name for name in parts if re.search("sheet1|Strings|book|styles", name)])
    )
    parts[name] = data.draw(edited([parts[name].decode()]) | damaged(parts[name]))
    assert len(read(tmp_path / "file", zipped(**parts), DayAheadPrice) or ()) <= 1


@settings(seeded, max_examples=200)
@given(st.data())
def test_a_damaged_archive_is_refused_or_gives_the_same_rows(tmp_path, data):
    whole = data.draw(st.sampled_from(["zip", "xlsx"]))
    archive = zipped(a=WIDE) if whole == "zip" else workbook()
    right = read(tmp_path / "file", archive, DayAheadPrice)
    assert right
    assert read(tmp_path / "file", data.draw(damaged(archive)), DayAheadPrice) in (None, right)


@settings(seeded, max_examples=200)
@given(
    st.binary(max_size=40),
    st.sampled_from([b"", b"<", b"\xff\xfe<\0", b"PK\x03\x04", b"<?xml version='1.0'?>"]),
)
def test_stray_bytes_give_no_bids(tmp_path, noise, start):
    assert read(tmp_path / "file", start + noise, Bid) is None
    assert not read(tmp_path / "file", bid_document().encode() + noise, Bid)


@seeded
@given(st.dictionaries(st.integers(1, 12), st.integers(-500, 4000)), st.randoms(use_true_random=True))
def test_every_position_has_the_price_of_the_last_point_at_or_before_it(tmp_path, points, random):
    listed = list(({1: 7} | points).items())
    random.shuffle(listed)
    document = publication(price_series(period(dict(listed), (0, 3), "PT15M")))
    prices = [row.price for row in read(tmp_path / "file", document.encode(), DayAheadPrice)]
    assert prices == [max(point for point in listed if point[0] <= n)[1] for n in range(1, 13)]


SETTINGS = (ROOT / "tests/cases/01-exchange/case.toml").read_text() + (
    'start = 2026-06-10T09:00:00\n[limit]\nshare = 0.1\n[[borders]]\nfrom_zone = "DK2"\nto_zone = "SE4"\n'
)
SUMMARY = (
    '{"status": "optimal",\n"cost": 1.5,\n"lower_bound": 1,\n"tables": ["a"],\n"forecasts": [],\n"gap": 0}\n'
)


@pytest.mark.parametrize(
    ("name", "text", "parse"),
    [
        ("case.toml", SETTINGS, read_settings),
        ("summary.json", SUMMARY, lambda p, found: read_summary(p.parent, found)),
    ],
    ids=["case.toml", "summary.json"],
)
@settings(seeded, max_examples=200)
@given(data=st.data())
def test_edited_settings_give_a_value_or_an_error(tmp_path, name, text, parse, data):
    (tmp_path / name).write_bytes(data.draw(edited([text]).map(str.encode) | damaged(text.encode())))
    value, problems = None, Problems()
    with problems.gathering():
        value = parse(tmp_path / name, problems)
    assert value is not None or problems.count
