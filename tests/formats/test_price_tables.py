# ruff: noqa: E501 - headings are as long as their publishers make them
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

import openpyxl
import pytest

from czca.market.periods import CET

FILES = Path(__file__).parent / "files"
OLD = """\
"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|IT-North"
"10.06.2026 10:00 - 10.06.2026 11:00","1022.27","EUR"
"10.06.2026 11:00 - 10.06.2026 12:00","-0.50","EUR"
"""
NEW = """\
"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"
"10/06/2026 10:00:00 - 10/06/2026 11:00:00","BZN|IT-North","Sequence 2","99.00","",""
"10/06/2026 10:00:00 - 10/06/2026 11:00:00","BZN|IT-North","Sequence 1","1022.27","",""
"10/06/2026 11:00:00 - 10/06/2026 12:00:00","BZN|IT-North","Without Sequence","-0.50","",""
"""
SMARD = """\
\ufeffDatum von;Datum bis;∅ Anrainer DE/LU [€/MWh] Originalauflösungen;Italien (Nord) [€/MWh] Berechnete Auflösungen;DE/AT/LU [€/MWh] Originalauflösungen
10.06.2026 10:00;10.06.2026 11:00;7,00;1.022,27;-
10.06.2026 11:00;10.06.2026 12:00;7,00;-0,50;-
"""
WIDE = ",IT_NORD\n2026-06-10 10:00:00+02:00,1022.27\n2026-06-10 11:00:00+02:00,-0.5\n"


def shifted(text, hours):
    for hour in sorted((10, 11, 12), reverse=hours > 0):
        text = text.replace(f" {hour}:00", f" {hour + hours:02}:00")
    return text


LAYOUTS = {
    "old": OLD,
    "old from Excel": OLD.replace('"', "").replace(",", ";").replace("1022.27", "1022,27").replace("0.50", "0,5"),
    "old in UTC": shifted(OLD, -2).replace("CET/CEST", "UTC"),
    "new": NEW,
    "new in Finnish time": shifted(NEW, 1).replace("CET/CEST", "EET/EEST"),
    "new in Portuguese time": shifted(NEW, -1).replace("CET/CEST", "WET/WEST"),
    "new under a title": "Prices for the study\n\n" + NEW.upper(),
    "smard": SMARD,
    "smard in English": "Start date;End date;Italy (North) [€/MWh] Original resolutions\n"
    "Jun 10, 2026 10:00 AM;Jun 10, 2026 11:00 AM;1,022.27\nJun 10, 2026 11:00 AM;Jun 10, 2026 12:00 PM;-0.50\n",
    "older smard": "Datum;Anfang;Ende;Italien (Nord)[€/MWh]\n10.06.2026;10:00;11:00;1.022,27\n"
    "10.06.2026;11:00;12:00;-0,5\n",
    "pandas": WIDE,
    "pandas in another order": "IT_NORD,\n1022.27,2026-06-10 10:00\n-0.5,2026-06-10 11:00\n",
    "pandas moved to the right": "".join(f",,{line}\n" for line in WIDE.splitlines()),
    "pandas saved twice": ",Unnamed: 0,it-nord\n0,2026-06-10 08:00Z,1022.27\n1,2026-06-10 09:00Z,-0.5\n",
    "pandas in UTC": shifted(WIDE, -2).replace("+02:00", "").replace(",IT", "time (UTC),IT"),
    "pandas with row numbers": ",timestamp,IT_NORD\n0,2026-06-10 10:00,1022.27\n1,2026-06-10 11:00,-0.5\n",
}  # fmt: skip
CLEAN = """\
zone,start,end,price
IT_NORD,2026-06-10T10:00+02:00,2026-06-10T11:00+02:00,1022.27
IT_NORD,2026-06-10T11:00+02:00,2026-06-10T12:00+02:00,-0.5
"""


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_clean_table(convert, layout):
    run = convert(LAYOUTS[layout])
    assert (run.printed, run.said) == (CLEAN, "")


def test_the_clean_table_stays_as_it_is(convert):
    assert convert(CLEAN).printed == CLEAN


def test_a_wide_workbook_with_date_cells_gives_the_clean_table(convert, tmp_path):
    book = openpyxl.Workbook()
    book.active.append([None, "IT_NORD"])
    for hour, price in ((10, 1022.27), (11, -0.5)):
        book.active.append([datetime.fromisoformat(f"2026-06-10 {hour}:00"), price])
    book.save(tmp_path / "prices.xlsx")
    assert convert(tmp_path / "prices.xlsx").printed == CLEAN


def test_a_complete_series_has_summer_time_first(convert):
    assert convert(FILES / "autumn_complete.csv").columns("start", "end", "price") == [
        "01:00+02 02:00+02 10",
        "02:00+02 02:00+01 20",
        "02:00+01 03:00+01 30",
        "03:00+01 04:00+01 40",
    ]


def test_the_repeated_hour_alone_needs_its_offset(convert):
    assert (
        "happens twice that night. Add the offset: +02:00 or +01:00"
        in convert(FILES / "autumn_alone.csv").error
    )
    finnish = ",FI\n2026-10-25 02:00,1\n2026-10-25 03:00,1\n".replace(",FI", "time (EET),FI")
    assert "03:00 happens twice that night. Add the offset: +03:00 or +02:00" in convert(finnish).error


def test_no_value_is_no_price_and_never_zero(convert):
    run = convert(FILES / "spring_gaps.csv")
    assert (run.columns("start", "end", "price"), run.said) == (
        ["01:00+01 03:00+02 10", "06:00+02 07:00+02 0"],
        "",
    )


def test_a_value_in_the_hour_that_spring_lacks_is_warned_about(convert):
    run = convert(FILES / "spring_value.csv")
    assert run.columns("price") == ["10", "30"]
    assert "line 3, start: 2026-03-29 02:00 does not exist" in run.said


def test_smards_last_row_of_winter_time_ends_when_the_clocks_jump(convert):
    run = convert("Datum von;Datum bis;Belgien [€/MWh]\n29.03.2026 01:00;28.03.2026 02:00;1,5\n")
    assert run.columns("start", "end") == ["01:00+01 03:00+02"]


def wide(*rows, header=",AT"):
    return "\n".join([header, *rows])


def test_each_zone_and_day_of_a_wide_table_has_its_own_resolution(convert):
    hours = ["2025-09-30 20:00,1,", "2025-09-30 22:00,2,", "2025-09-30 23:00,3,"]
    quarters = ["2025-10-01 00:00,4,7", "2025-10-01 00:15,5,", "2025-10-01 01:00,,8", "2025-10-02 00:00,6,"]
    assert convert(wide(*hours, *quarters, header=",AT,CH")).columns("zone", "start", "end") == [
        *("AT 20:00+02 21:00+02", "AT 22:00+02 23:00+02", "AT 23:00+02 00:00+02"),
        *("AT 00:00+02 00:15+02", "AT 00:15+02 00:30+02", "AT 00:00+02 00:15+02"),
        *("CH 00:00+02 01:00+02", "CH 01:00+02 02:00+02"),
    ]


def test_a_zone_with_a_single_price_has_the_tables_resolution(convert):
    assert convert(wide("2026-06-10 10:00,1", "2026-06-10 10:15,")).columns("end") == ["10:15+02"]


def test_a_wide_table_without_offsets_goes_through_the_repeated_hour(convert):
    rows = convert(wide(*(f"2026-10-25 0{hour}:00,{n}" for n, hour in enumerate((1, 2, 2, 3)))))
    assert rows.columns("start", "price") == ["01:00+02 0", "02:00+02 1", "02:00+01 2", "03:00+01 3"]


@pytest.mark.parametrize("seed", range(40))
def test_no_order_of_the_rows_swaps_the_autumn_hours(convert, seed):
    """Each price is its own instant, in minutes."""
    random = Random(seed)
    step, night = timedelta(minutes=random.choice([15, 30, 60])), datetime(2026, 10, 25, tzinfo=UTC)
    first, last = (
        night - random.randint(1, 3) * step,
        night + timedelta(hours=2) + random.randint(0, 3) * step,
    )
    header = random.choice(["time,AT", "area,time,price", "zone,start,end,price"])
    rows = []
    for start in (first + n * step for n in range((last - first) // step + 1)):
        clocks = [f"{time.astimezone(CET):%Y-%m-%d %H:%M}" for time in (start, start + step)]
        cells = {"time": clocks[0], "start": clocks[0], "end": clocks[1], "area": "AT", "zone": "AT"}
        rows.append(
            ",".join(cells.get(name, str(start.timestamp() // 60 % 9000)) for name in header.split(","))
        )
    for order in (rows, rows[::-1], shuffled := random.sample(rows, len(rows))):
        run = convert(wide(*order, header=header))
        if run.status and order is shuffled:
            assert "happens twice" in run.error
        else:
            starts = [datetime.fromisoformat(row["start"]).timestamp() // 60 % 9000 for row in run.rows]
            assert (starts, len(starts)) == ([float(row["price"]) for row in run.rows], len(rows))


def test_a_series_that_was_cut_to_24_hours_lacks_the_repeated_one(convert):
    run = convert(wide(*(f"2026-10-25 0{hour}:00,{hour}" for hour in range(4))))
    assert run.columns("start", "end", "price") == [
        *("00:00+02 01:00+02 0", "01:00+02 02:00+02 1", "03:00+01 04:00+01 3")
    ]
    assert "line 4, start: 2026-10-25 02:00 happens twice that night, but has one row" in run.said


@pytest.mark.parametrize(
    ("label", "year", "zone"),
    [("DE", 2026, "DE_LU"), ("GER", 2026, "DE_LU"), ("DE", 2018, "DE_AT_LU"), ("Finland", 2026, "FI")],
)
def test_a_country_is_the_zone_that_it_was_in(convert, label, year, zone):
    for content in (WIDE, CLEAN):
        run = convert(content.replace("IT_NORD", label).replace("2026", str(year)))
        assert (run.columns("zone"), run.said) == ([zone] * 2, "")


def test_a_mistyped_zone_is_warned_about(convert):
    slip, unknown = (convert(CLEAN.replace("IT_NORD", label, 1)) for label in ("IT_NORD.", "IT_NROD"))
    assert slip.printed == CLEAN
    assert "'IT_NORD.' is no known zone, and is read as IT_NORD" in slip.said
    assert "'IT_NROD' is no known zone, and is kept as a zone of its own. Is it IT_NORD?" in unknown.said


def test_a_table_that_names_no_zone_needs_the_option(convert):
    series = WIDE.replace("IT_NORD", "0")
    assert "does not say which zone" in convert(series).error
    assert convert(series, options=["--zone", "it-nord"]).printed == CLEAN


def test_a_column_that_is_no_zone_is_warned_about(convert):
    assert "not read, as no zone: 'Atlantis'" in convert(WIDE.replace("NORD", "NORD,Atlantis")).said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (OLD.replace("EUR/", "GBP/"), "its unit is 'GBP/MWh'"),
        (OLD.replace('"EUR"', '"PLN"'), "line 2, Currency: it is 'PLN', not EUR"),
        (CLEAN.replace("price", "price,currency").replace("27", "27,NOK"), "it is 'NOK', not EUR"),
        (SMARD.replace("€/MWh", "MWh"), "its unit is 'MWh'"),
        (NEW.replace("Sequence 1", "Sequence 2").replace("Without", "2"), "no row is of sequence 1"),
        (WIDE.replace("1022.27", "high"), "line 2, IT_NORD: 'high' is not a number"),
        (WIDE.replace("NORD", "NORD,IT-North"), "the column is there twice"),
        (WIDE.replace(",IT", "time (UTC+1),IT"), "no column holds the times"),
        (wide("2026-06-10,1", "2026-06-11,2"), "do not show how long a price lasts"),
        (wide("03/04/2026 10:00,1", "03/04/2026 11:00,2"), "Write 2026-04-03 or 2026-03-04"),
        (
            wide("2026-06-10 10:00,1", "2026-06-10 11:00,2", "2026-06-10 11:00,3"),
            "line 4, start: it overlaps",
        ),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_table_that_might_be_misread_is_refused(convert, content, message):
    assert message in convert(content).error


def test_a_bad_time_is_reported_once_for_all_zones(convert):
    rows = "2026-06-10 10:00,1,2", "2026-06-10 11:00,1,2", "noon,1,2"
    assert convert(wide(*rows, header="time,AT,CH")).error == (
        "file0, line 4, time: 'noon' is not a date and time. Write it like 2026-06-10T10:00+02:00."
    )


def test_local_times_under_a_title_that_says_utc_are_refused(convert):
    assert "or start (UTC)" in convert("All times in UTC\n" + CLEAN.replace("+02:00", "")).error
    assert convert("All times in UTC\n" + CLEAN).said == ""
