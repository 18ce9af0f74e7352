"""A column that could change what the rows mean is understood, or the file is refused. Synthetic data."""

import pytest

HOURS = ["2026-06-10T10:00+02:00,2026-06-10T11:00+02:00", "2026-06-10T11:00+02:00,2026-06-10T12:00+02:00"]
TABLES = {
    "prices": ["zone,start,end,price", *(f"DK2,{hour},70.5" for hour in HOURS)],
    "capacity": ["from_zone,to_zone,start,end,capacity_mw", *(f"SE4,DK2,{hour},900" for hour in HOURS)],
    "bids": [
        "bid_id,bsp,zone,product,direction,start,end,volume_mw,price",
        *(f"b{n},x,DK2,aFRR,up,{hour},20,5" for n, hour in enumerate(HOURS)),
    ],
    "wide": ["time,DK2", "2026-06-10 10:00,70.5", "2026-06-10 11:00,70.5"],
}
LOCAL = [line.replace("+02:00", "") for line in TABLES["prices"]]


def beside(lines, column):
    """`column` is a heading and the cells of the two rows, or one for both."""
    heading, *cells = column.split("|")
    return "".join(f"{a},{b}\n" for a, b in zip(lines, [heading, cells[0], cells[-1]], strict=True))


@pytest.fixture
def with_column(convert):
    return lambda table, column: convert(beside(TABLES[table], column), to=table.replace("wide", "prices"))


HARMLESS = {
    "all": "note|cancelled|EUR/kWh, Internal comment|intraday|withdrawn, checked_by|Anna|Ben, id|7|8, "
    "weekday|Mon|Tue, source|ENTSO-E|own, status|ok|confirmed, state|Bavaria, date|2026-06-10, "
    "exported|2026-06-09 08:00, hour|10|11, factor|1, scenario|base, timezone|Europe/Copenhagen, "
    "resolution|PT60M, version|3, ref|ID-101|ID-102, reason|maintenance|normal, url|https://example.org",
    "prices": "unit|EUR/MWh|EUR/MWhe, Einheit|€/MWh, "
    "currency|EUR, market|Day-ahead, market|DK2, type|actual, "
    "country|Denmark, area|10YDK-2--------M, volume_mwh|1200, sequence|17|18, exchange|Nord Pool",
    "wide": "epoch|1781078400|1781082000, forecast|68|71, unit|EUR/MWh, market|spot, load (MW)|1200|1300",
    "capacity": "unit|MW, link|Øresund, type|AC, direction|SE4->DK2, direction|export, currency|SEK, "
    "outage_type|planned|none, group|Nordic",
    "bids": "unit|Plant 1|Plant 2, unit|EUR/MW/h, category|energy storage|demand response, type|hydro|wind, "
    "divisible|yes, indivisible|0, side|sell, min|0, country|DK, market|capacity, "
    "submitted|2026-06-09 07:12, received|2026-06-10 09:12",
}
PLAIN_MEANING = {
    "prices": [
        ("unit|EUR/kWh", "'EUR/kWh', not EUR/MWh"),
        ("unit|EUR/MWh|ct/kWh", "line 3, unit: it is 'ct/kWh'"),
        ("Enhed|DKK/MWh", "'DKK/MWh', not EUR/MWh"),
        ("whatever|øre/kWh", "'øre/kWh', not EUR/MWh"),
        ("price_currency|NOK", "'NOK', not EUR"),
        ("Yksikkö|snt/kWh", "'snt/kWh', not EUR/MWh"),
        ("is_intraday|0|1", "line 3, is_intraday: it is '1', so a row may not hold"),
        ("segment|Other|Day-ahead", "'Other', which is not known as the day-ahead market"),
        ("multiplier|1000", "no factor is applied"),
        ("market|Intraday", "no row is of the day-ahead market"),
        ("market|Mercado X", "not known as the day-ahead market"),
        ("session|IDA2", "no price of the day-ahead market"),
        ("price_type|actual|forecast", "'forecast', which is no price"),
        ("source|forecast", "'forecast', which is no price"),
        ("product|imbalance", "no price of the day-ahead market"),
        ("series|A|B", "earlier rows have 'A'"),
        ("direction|up", "has no direction"),
        ("Sequence|2", "no row is of sequence 1"),
        ("area|SE4", "another column gives the row's zone"),
        ("AreaTypeCode|CTY", "not a bidding zone"),
        ("scenario|high|low", "earlier rows have 'high'"),
        ("timestamp_utc|2026-06-10 07:00|2026-06-10 08:00", "its times differ"),
    ],
    "wide": [
        ("epoch|1781074800|1781078400", "its times differ"),
        ("unit|SEK/MWh", "not EUR/MWh"),
        ("area|SE4", "another column gives the row's zone"),
    ],
    "capacity": [
        ("unit|GW", "'GW', not MW"),
        ("direction|import", "may turn the row round"),
        ("direction|DK2 to SE4", "may turn the row round"),
        ("horizon|day-ahead|week-ahead", "earlier rows have 'day-ahead'"),
        ("limit|0", "Name the column max_allocation_mw"),
    ],
    "bids": [
        ("unit|kW", "'kW', not MW or EUR"),
        ("price_unit|EUR/MW/day", "not MW or EUR per MW and hour"),
        ("status|active|withdrawn", "line 3, status: it is 'withdrawn'"),
        ("status|draft", "may not hold"),
        ("active|1|0", "may not hold"),
        ("available|yes|no", "may not hold"),
        ("price_per|block", "not MW or EUR per MW and hour"),
        ("deleted|false|true", "may not hold"),
        ("cancelled_at||2026-06-09 07:00", "may not hold"),
        ("replaces||b0", "may not hold"),
        ("flag||Cancelled", "may not hold"),
        ("divisible|no", "the bid would be divided"),
        ("bid_type|indivisible", "the bid would be divided"),
        ("Gruppe|g", "Name the column exclusive_group or linked_group or parent_bid_id"),
        ("Mindestmenge|10", "Name the column min_volume_mw"),
        ("order_id||o1", "only under co_optimised"),
        ("side|buy", "a bid sells"),
        ("market|energy", "another market's"),
    ],
}


@pytest.mark.parametrize("table", TABLES)
def test_a_harmless_column_changes_nothing(with_column, table):
    clean = with_column(table, "note|").rows
    for column in f"{HARMLESS['all']}, {HARMLESS[table]}".split(", "):
        assert with_column(table, column).rows == clean, column


@pytest.mark.parametrize(
    ("table", "column", "message"),
    [(table, *case) for table, cases in PLAIN_MEANING.items() for case in cases],
)
def test_a_column_that_changes_the_meaning_is_refused(with_column, table, column, message):
    assert message in with_column(table, column).error


@pytest.mark.parametrize("table", ["prices", "wide"])
@pytest.mark.parametrize("column", ["ContractType|Day-ahead|Intraday", "auction|DA|IDA1", "market|A01|A07"])
def test_intraday_rows_are_left_out_with_a_warning(convert, table, column):
    lines = [*TABLES[table], TABLES[table][-1]]
    heading, day_ahead, intraday = column.split("|")
    cells = [heading, day_ahead, intraday, day_ahead]
    lines[2] = lines[2].replace("70.5", "99")
    run = convert("\n".join(map(",".join, zip(lines, cells, strict=True))))
    assert run.columns("start", "price") == ["10:00+02 70.5", "11:00+02 70.5"]
    assert f"the rows of {intraday!r} are left out: 1 of 3" in run.said


@pytest.mark.parametrize(
    ("column", "start"),
    [("tz|UTC", "12:00+02"), ("timezone|Europe/Helsinki", "09:00+02"), ("anything|CET", "10:00+02")],
)
def test_a_column_of_time_zones_holds_for_local_times(convert, column, start):
    assert convert(beside(LOCAL, column)).columns("start")[0] == start


@pytest.mark.parametrize("column", ["tz|UTC|CET", "timezone|America/New_York", "utc_offset|+3"])
def test_a_time_zone_that_cannot_be_applied_is_refused(convert, column):
    assert "Give each time its offset" in convert(beside(LOCAL, column)).error


@pytest.mark.parametrize("header", ["timestamp,timestamp_utc", "HourFI,HourUTC", "local,time (UTC)", ",UTC"])
@pytest.mark.parametrize("step", [1, -1])
def test_of_two_columns_of_times_the_one_that_names_its_zone_holds(convert, header, step):
    rows = [header, "2026-06-10 03:00,2026-06-10 00:00", "2026-06-10 04:00,2026-06-10 01:00"]
    run = convert(beside([",".join(row.split(",")[::step]) for row in rows], "FI|1|2"))
    assert run.columns("start", "price") == ["02:00+02 1", "03:00+02 2"]


def test_an_unreadable_column_in_utc_is_not_passed_over_for_a_local_one(convert):
    assert "time_utc: '46183.3' is not a date" in convert(beside(TABLES["wide"], "time_utc|46183.3")).error


def test_a_column_in_utc_that_contradicts_local_times_is_refused(convert):
    assert "its times differ" in convert(beside(LOCAL, "utc|2026-06-10 07:00|2026-06-10 08:00")).error
    assert convert(beside(LOCAL, "utc|2026-06-10 08:00|2026-06-10 09:00")).columns("start")[0] == "10:00+02"


def test_a_stated_resolution_gives_the_ends(with_column):
    assert with_column("wide", "ResolutionCode|PT15M").columns("end") == ["10:15+02", "11:15+02"]


def test_prices_in_euros_are_taken_from_beside_another_currency(convert):
    content = "HourUTC;PriceArea;SpotPriceDKK;SpotPriceEUR\n"
    content += "2026-06-10 09:00;DK2;746;100\n2026-06-10 08:00;DK2;373;50"
    for form in (content, content.upper()):
        assert convert(form).columns("zone", "start", "price") == ["DK2 10:00+02 50", "DK2 11:00+02 100"]


@pytest.mark.parametrize("column", ["MapCode|NL", "Gebiet|Netherlands", "market|10YNL----------L"])
def test_the_zone_option_never_relabels_another_zones_rows(convert, column):
    run = convert(
        beside([line.replace("DK2", "price") for line in TABLES["wide"]], column), options=["--zone", "AT"]
    )
    assert run.columns("zone") == ["NL", "NL"]
    assert "--zone is not used" in run.said


@pytest.mark.parametrize(
    ("title", "message"),
    [("Prices in ct/kWh", "names the unit 'ct/kWh'"), ("Intraday prices", "says 'Intraday'")],
)
def test_a_title_that_changes_the_meaning_is_refused(convert, title, message):
    assert message in convert("\n".join([title, *TABLES["prices"]])).error


CHANGES_A_WIDE_TABLE = {
    **dict.fromkeys(
        [
            "Times in EEST",
            "Times in BST",
            "# timezone: Europe/Helsinki",
            "Time zone: Lisbon",
            "Finnish time",
            "UTC",
        ],
        "names another time zone",
    ),
    "All prices in DKK/MWh": "names the unit 'DKK/MWh'",
    "Hour ending": "the times at which the rows start",
}
CHANGES_NOTHING = ["Time zone: Europe/Berlin", "Time zone: Central European", "DK WEST", "Made 09:00 EEST"]


@pytest.mark.parametrize("line", [0, 1, 3], ids=["title", "under the header", "footer"])
@pytest.mark.parametrize("note", [*CHANGES_A_WIDE_TABLE, *CHANGES_NOTHING])
def test_a_note_counts_wherever_it_stands(convert, note, line):
    run = convert("\n".join([*TABLES["wide"][:line], note, *TABLES["wide"][line:]]))
    if note in CHANGES_NOTHING:
        assert run.columns("start") == ["10:00+02", "11:00+02"]
    else:
        assert CHANGES_A_WIDE_TABLE[note] in run.error


def test_the_zone_option_does_not_relabel_a_title(convert):
    table = "\n".join(["Day-ahead prices at SE4", *TABLES["wide"]]).replace("DK2", "price")
    assert "the title names SE4" in convert(table, options=["--zone", "DK2"]).error
    assert convert(table, options=["--zone", "SE4"]).columns("zone") == ["SE4", "SE4"]
