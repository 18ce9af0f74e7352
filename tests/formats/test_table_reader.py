from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from czca.formats.problems import Problems
from czca.formats.tables.reader import read_table
from czca.formats.tables.writer import table_text
from czca.formats.text_files import as_it_looks
from czca.market.case import CaseError
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, DayAheadPrice
from czca.market.value_checks import text_violation
from tests.support.cases import DAY, bid

seeded = settings(
    derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)

CLEAN = """\
bid_id,bsp,zone,product,direction,start,end,volume_mw,price,linked_group
b1,Müller,DE_LU,aFRR,up,2026-06-10T10:00+02:00,2026-06-11T00:00+02:00,1500,20.5,
b2,Müller,AT,aFRR,up,2026-06-10T10:00+02:00,2026-06-11T00:00+02:00,7,1234.56,g
"""
BIDS = (
    bid("b1", "DE_LU", 1500, "20.5", hours=(10, 24), bsp="Müller"),
    bid("b2", "AT", 7, "1234.56", hours=(10, 24), bsp="Müller", linked_group="g"),
)
SEMICOLONS = CLEAN.replace(",", ";")
START, END = "2026-06-10T10:00+02:00", "2026-06-11T00:00+02:00"


@pytest.fixture
def read(tmp_path):
    def read(content, row_type=Bid, day=DAY, **options):
        path, problems = tmp_path / "t.csv", Problems()
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = read_table(path, row_type, problems, days=[day], **options)
        problems.raise_if_any()
        read.warnings = problems.warnings
        return table.rows

    return read


def timed(start, end):
    return CLEAN.replace(START, start).replace(END, end)


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "accents as macOS stores them": CLEAN.replace("ü", "u\u0308", 1),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ",").replace("1500", "1.500").replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1500", '"1,500"').replace("1234.56", '"1,234.56"'),
    "thousands spaces": SEMICOLONS.replace("1500", "1\u00a0500").replace("1234.", "1 234,"),
    "float noise": CLEAN.replace("1500", "1500.0").replace("20.5", "20.500000000000004"),
    "spaces": CLEAN.replace(",", " , "),
    "headings": CLEAN.replace("volume_mw", "Volume (MW)").replace("bid_id", "BID ID"),
    "letter case": CLEAN.replace("aFRR,up", "AFRR,Up"),
    "exponents": CLEAN.replace("1500", "1.5E+03"),
    "other order": "".join(",".join(reversed(line.split(","))) + "\n" for line in CLEAN.splitlines()),
    "extra column": "".join(f"note,{line}\n" for line in CLEAN.splitlines()),
    "title and empty rows": 'Bids, "final", for 10 June\n\n' + CLEAN.replace("\n", "\n,,,\n \n"),
    "joined files": CLEAN.replace("b2,", CLEAN.splitlines()[0] + "\nb2,"),
    "a dash for no group": CLEAN.replace("20.5,", "20.5,-"),
    "zones": CLEAN.replace("DE_LU", "de-lu").replace("AT", "10YAT-APG------L"),
    "utc": timed("2026-06-10T08:00:00.000Z", "2026-06-10 22:00 UTC"),
    "utc headings": timed("2026-06-10 08:00", "2026-06-10 22:00").replace("start,end", "Start (UTC),end_utc"),
    "finnish times": timed("10.6.2026 11.00 EEST", "11.6.2026 01.00").replace(",end", ",end (EET/EEST)"),
    "german times": timed("10.06.2026 10:00", "10.06.2026 24:00"),
    "british times": timed("10/06/2026 10:00", "11/06/2026 00:00"),
    "american times": timed("6/10/2026 10:00 AM", "6/11/2026 12:00 AM"),
    "named times": timed("10-Jun-26 10:00 CET", "2026-06-11"),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_like_the_clean_file(read, form):
    assert read(FORMS[form]) == BIDS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("20.5", "cheap"), "t.csv, line 2, price: 'cheap' is not a number"),
        (CLEAN.replace("20.5", "NaN"), "line 2, price: 'NaN' is not a number"),
        (CLEAN.replace("20.5", "1e999"), "line 2, price: '1e999' is too large"),
        (CLEAN.replace("20.5", "0.125"), "line 2, price: '0.125' has more than 2 decimals"),
        (CLEAN.replace("20.5", ""), "line 2, price: the cell is empty"),
        (CLEAN.replace("20.5", "20,5"), "line 2: the row has 11 cells, but the header 10"),
        ("Title\n\n" + CLEAN.replace(",7,", ",7.5,"), "line 5, volume_mw: '7.5' is not a whole number"),
        (CLEAN.replace(",g\n", ",#REF!\n"), "line 3, linked_group: the cell's formula failed"),
        (CLEAN.replace("20.5,", '20.5,"g'), "line 2: the row cannot be split"),
        (
            CLEAN.replace("linked_group", "linked_grup"),
            "line 1, linked_group: the column 'linked_grup' is unk",
        ),
        (
            CLEAN.replace("linked_group", "min_volume"),
            "line 1, min_volume_mw: the column 'min_volume' is unk",
        ),
        (CLEAN.replace("linked_group", "Price"), "line 1, price: the column is there twice"),
        (CLEAN.replace(",bsp,", ",x,"), "line 1, bsp: the column is missing"),
        (CLEAN.replace("start", "start (EST)"), "line 1, start: the column 'start (EST)' is unknown"),
        ("\n".join(sorted(CLEAN.splitlines())), "line 1: this looks like data, but the header is on line 3"),
        (timed("03/04/2026 10:00", "03/04/2026 11:00"), "Write 2026-04-03 or 2026-03-04"),
        (timed("2026-02-30 10:00", END), "line 2, start: '2026-02-30 10:00' is not a real date"),
        (timed("2026-06-10 10:00 EST", END), "line 2, start"),
        (timed("2026-10-25 02:00", END), "line 2, start: 2026-10-25 02:00 happens twice that night. Add the"),
        (timed("2026-03-29 02:00", "2026-03-29 03:00"), "line 2, start: 2026-03-29 02:00 does not exist"),
        (CLEAN.encode().replace(b",g", b",\xe9"), "line 3: a character here is not UTF-8"),
        (b"PK\x03\x04 and no more", "not a readable .xlsx workbook"),
        ("", "the file is empty"),
    ],
    ids=lambda value: value if "\n" not in str(value) else "",
)
def test_an_error_names_its_place_and_cause(read, content, message):
    with pytest.raises(CaseError) as error:
        read(content)
    assert message in str(error.value)


def test_a_no_break_space_does_not_make_another_bsp(read):
    content = CLEAN.replace("Müller", "A\u00a0B", 1).replace("Müller", "A B")
    assert {row.bsp for row in read(content)} == {"A B"}


def test_guesses_and_unread_columns_are_warned_about(read):
    read(CLEAN.replace("linked_group", "Kontakt").encode("cp1252"))
    assert "Windows-1252, which gives 'Müller'" in read.warnings[0]
    assert "not read: 'Kontakt'" in read.warnings[1]


def capacities(delimiter, *cells):
    rows = [
        ["from_zone", "to_zone", "start", "end", "capacity_mw"],
        *(["A", "B", START, END, c] for c in cells),
    ]
    return "\n".join(delimiter.join(row) for row in rows)


@pytest.mark.parametrize(
    ("delimiter", "cells", "first"),
    [
        (";", ["1.500", "2,5"], "1500"),
        (";", ["1.500", "2.5"], "1.5"),
        (";", ["1,500", "1.000.000"], "1.5"),
        (";", ["1 000.125"], "1000.125"),
        (",", ["1.125"], "1.125"),
        (",", ["0.12345678"], "0.123457"),
    ],
)
def test_the_rest_of_the_file_settles_a_separator(read, delimiter, cells, first):
    assert read(capacities(delimiter, *cells), Capacity)[0].capacity_mw == Decimal(first)


@pytest.mark.parametrize(
    "content",
    [capacities(";", "1.500", "7"), capacities(",", "1.500"), capacities(";", "1.500", "2,5", "2.5")],
)
def test_a_separator_that_nothing_settles_is_an_error(read, content):
    with pytest.raises(CaseError, match=r"line 2, capacity_mw: .* Write 1500 or 1\.5\."):
        read(content, Capacity)


def prices(day, *rows):
    return "zone,start,end,price\n" + "".join(f"AT,{day} {a},{day} {b},{p}\n" for a, b, p in rows)


def utc_hours(rows):
    return [
        (row.start.hour + row.start.minute / 60, (row.end - row.start) / timedelta(hours=1)) for row in rows
    ]


@pytest.mark.parametrize("end_of_summer", ["02:00", "03:00"])
def test_a_complete_series_takes_summer_time_first(read, end_of_summer):
    rows = [("01:00", "02:00", 1), ("02:00", end_of_summer, 2), ("02:00", "03:00", 3), ("03:00", "04:00", 4)]
    assert utc_hours(read(prices("25.10.2026", *rows), DayAheadPrice)) == [(23, 1), (0, 1), (1, 1), (2, 1)]


def test_quarter_hours_go_through_the_repeated_hour(read):
    clocks = ["01:45", *["02:00", "02:15", "02:30", "02:45"] * 2, "03:00"]
    rows = read(prices("25.10.2026", *((a, b, 1) for a, b in pairwise(clocks))), DayAheadPrice)
    assert utc_hours(rows) == [(23.75, 0.25), *((n / 4, 0.25) for n in range(8))]


def test_a_series_with_the_repeated_hour_only_once_is_ambiguous(read):
    with pytest.raises(CaseError, match="happens twice"):
        read(prices("25.10.2026", ("01:00", "02:00", 1), ("02:00", "03:00", 2)), DayAheadPrice)


@pytest.mark.parametrize(("cell", "warnings"), [("", 0), ("-", 0), ("n/e", 0), ("50", 1)])
def test_the_hour_that_spring_lacks_has_no_price(read, cell, warnings):
    rows = [("01:00", "02:00", 1), ("02:00", "03:00", cell), ("03:00", "04:00", 3), ("04:00", "05:00", "-")]
    assert utc_hours(read(prices("29.03.2026", *rows), DayAheadPrice)) == [(0, 1), (1, 1)]
    assert len(read.warnings) == warnings


def test_another_date_in_the_file_outweighs_the_delivery_day(read):
    content = prices("03/04/2026", ("10:00", "11:00", 1)) + "AT,03/25/2026 10:00,03/25/2026 11:00,2\n"
    assert read(content, DayAheadPrice, day=date(2026, 4, 3))[0].start == datetime(2026, 3, 4, 9, tzinfo=UTC)


def workbook(last_cell="g"):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Tabelle2")
    start, end = datetime.fromisoformat("2026-06-10 09:59:59.997"), datetime.fromisoformat("2026-06-11")
    sheet.append(["Bids for 10 June"])
    sheet.append([None, *CLEAN.splitlines()[0].split(",")])
    sheet.append([None, "b1", "Müller", "DE_LU", "aFRR", "up", start, end, 1500, 20.5])
    sheet.append([])
    sheet.append([None, "b2", "Müller", "AT", "aFRR", "up", start, end, "7", 1234.56, last_cell])
    return book


def test_a_workbook_with_date_cells_reads_like_the_clean_file(read):
    assert read(workbook()) == BIDS


@pytest.mark.parametrize("cell", ["#DIV/0!", "=A1"])
def test_a_formula_without_a_value_is_not_an_empty_cell(read, cell):
    with pytest.raises(CaseError, match="line 5, linked_group: the cell's formula failed"):
        read(workbook(cell))


def test_a_row_that_is_struck_through_is_not_read_as_if_it_held(read):
    book = workbook()
    book["Tabelle2"]["B5"].font = openpyxl.styles.Font(strike=True)
    with pytest.raises(CaseError, match="line 5, bid_id: the cell is struck through"):
        read(book)


@pytest.mark.parametrize("shown", ['0.00 "DKK"', "#,##0.00 [$kr.-406]", '0 "kW"', '0.00 "€"', '0.0 "net"'])
def test_a_unit_in_a_cells_format_counts(read, shown):
    book = workbook()
    book["Tabelle2"]["J3"].number_format = shown
    if "k" in shown.lower():
        with pytest.raises(CaseError, match=r"line 3, price: '20\.5 \w+' is not a number"):
            read(book)
    else:
        assert read(book) == BIDS


def test_two_sheets_with_the_same_table_are_ambiguous_until_one_has_the_files_name(read):
    book = workbook()
    copy = book.copy_worksheet(book["Tabelle2"])
    copy.delete_rows(5)
    with pytest.raises(CaseError, match="both look like this table"):
        read(book)
    copy.title = "T"
    assert read(book) == BIDS[:1]


def test_a_cell_in_a_sheets_far_corner_is_refused_before_memory_runs_out(read):
    book = workbook()
    book.active["XFD1048576"] = 1
    with pytest.raises(CaseError, match="spans more than"):
        read(book)


names = st.one_of(st.sampled_from(["=1+1", "'=1", "'", "-", "none", "#REF!", 'a,"b";c']), st.text(max_size=6))


@seeded
@given(names.map(as_it_looks).filter(lambda name: not text_violation(name)), st.decimals(0, 10_000, places=2))
def test_any_valid_name_is_written_as_text_and_read_back(read, name, price):
    rows = (replace(BIDS[0], bid_id=name, linked_group=name, price=price),)
    text = table_text(Bid, rows)
    assert not text.splitlines()[1].lstrip('"').startswith(("=", "+", "-", "@"))
    assert read(text) == rows


@seeded
@given(st.decimals(-999_999, 999_999, places=3), st.sampled_from([",.", ".,", " ,", " .", "'."]))
def test_a_number_is_read_right_or_refused(read, number, separators):
    written = f"{number:,f}".translate(str.maketrans(",.", separators))
    try:
        (row,) = read(capacities(";", written), Capacity)
    except CaseError:
        assert 1 <= abs(number) < 1000
    else:
        assert row.capacity_mw == number


@settings(seeded, max_examples=400)
@given(
    st.sampled_from(list(FORMS)),
    st.integers(0, 260),
    st.integers(0, 8),
    st.binary(max_size=4) | st.text('0123456789.,;:/-+"eT \n', max_size=8).map(str.encode),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, form, at, cut, noise):
    data = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    try:
        outcome = read(data[:at] + noise + data[at + cut :])
    except CaseError as error:
        assert all(problem.startswith("t.csv") for problem in error.problems)  # noqa: PT017
    else:
        assert all(isinstance(row.start, datetime) and isinstance(row.end, datetime) for row in outcome)
