import shutil
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from czca.formats.cases.folder import read_auction, read_case, write_case
from czca.market.case import Case, CaseError
from czca.market.periods import Period
from czca.market.rules.rulebook import AdaptiveMarkup, BorderRules, ControlBlock, ForecastRules
from tests.support.cases import CASES, interval

HOUR = "2026-06-10T10:00+02:00,2026-06-10T11:00+02:00"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(CASES / "01-exchange", tmp_path / "case")


def append(path, text):
    with path.open("a") as file:
        file.write(text + "\n")


def problems(folder):
    with pytest.raises(CaseError) as error:
        read_auction(folder)
    return error.value.problems


@pytest.mark.parametrize("source", sorted(p.parent for p in CASES.glob("*/case.toml")), ids=lambda p: p.name)
def test_a_written_case_reads_back_equal(source, tmp_path):
    case = read_case(source)
    write_case(case, tmp_path / "copy")
    assert read_case(tmp_path / "copy") == case


def test_nested_settings_a_short_period_and_warnings_read_back_equal(tmp_path):
    case = read_case(CASES / "11-flow-based")
    forecast = ForecastRules((Decimal("0.3"), Decimal("0.7")), adaptive_markup=AdaptiveMarkup())
    rules = replace(
        case.rules,
        name='A "study" \\ é',
        borders=(BorderRules("AT", "DE_LU", dc=True, forecast=forecast), BorderRules("DE_LU", "AT")),
        control_blocks=(ControlBlock("AT", ("AT",), 700),),
    )
    case = replace(case, rules=rules, period=Period(*interval(), 60), seed=-(2**63), warnings=("a\nb",))
    write_case(case, tmp_path / "copy")
    assert read_case(tmp_path / "copy") == case


def test_a_case_is_never_written_over_another(folder):
    with pytest.raises(CaseError, match="not empty"):
        write_case(read_case(folder), folder)


@pytest.mark.parametrize(
    ("method", "gate"),
    [
        ("market_based", "09T09"),
        ("inverted", "09T12"),
        ("co_optimised", "09T12"),
        ("economic_efficiency", "02T14"),
    ],
)
def test_the_gate_closes_by_method(folder, method, gate):
    settings = folder / "case.toml"
    settings.write_text(settings.read_text().replace("market_based", method))
    assert read_case(folder).gate_closure == datetime.fromisoformat(f"2026-06-{gate}:00+02:00")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_settings_saved_by_notepad_are_read(folder, encoding):
    clean, text = read_case(folder), (folder / "case.toml").read_text()
    (folder / "case.toml").unlink()
    (folder / "Case.toml.txt").write_bytes(
        text.replace('"SE4"', '"se-4"').replace(" =", "\u00a0=").replace("\n", "\r\n").encode(encoding)
    )
    assert read_case(folder) == clean


BORDER = '[[borders]]\nfrom_zone = "{}"\nto_zone = "{}"\n'


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("price_limt = 5", "line 6, price_limt: the key is unknown. Did you mean price_limit?"),
        ("gate_closur = 5", "line 6, gate_closur: the key is unknown. Did you mean gate_closure?"),
        ("[limit]\nshar = 0.1", "line 7, limit.shar: the key is unknown. Did you mean share?"),
        ("[limit]\nshare = 10", "line 7, limit.share: it must be from 0 to 1"),
        ("[limit]\nshare = nan", "line 7, limit.share: NaN is not a number"),
        ("[limit]\nshare = 0,1", "Write numbers with a decimal point"),
        ("seed = true", "line 6, seed: it must be a whole number"),
        ("seed = 1.5", "line 6, seed: it must be a whole number; it is '1.5'"),
        ('seed = "1"', "line 6, seed: it must be a whole number, without quotation marks"),
        ("price_limit = 1e12", "line 6, price_limit: it can be at most"),
        (
            "last_delivery_day = 2026-06-11",
            "line 6, last_delivery_day: market_based contracts for at most one",
        ),
        ("last_delivery_day = 2126-06-11", "line 6, last_delivery_day: a period has at most 366 days"),
        ("start = 2026-06-10T10:30:00", "line 6, start: 2026-06-10T10:30+02:00 is off the grid"),
        ("end = 2026-06-12T10:00:00", "line 6, end: it must lie in the last delivery day"),
        ("gate_closure = 2026-06-10T09:00:00", "line 6, gate_closure: the gate must close before delivery"),
        ("[borders]\ndc = true", "line 6, borders: it is a list of tables"),
        (
            BORDER.format("DK2", "SE4") * 2 + "[borders.forecast]\nfactr = 1",
            "line 13, borders.forecast.factr",
        ),
        (BORDER.format("DK2", "SE4") + BORDER.format("SE4", "FI"), "line 9, borders: SE4 to FI: FI is not"),
    ],
)
def test_a_bad_setting_names_its_line(folder, added, message):
    append(folder / "case.toml", added)
    (problem,) = problems(folder)
    assert problem.startswith("case.toml, line ")
    assert message in problem


def test_the_errors_of_all_files_come_at_once(folder):
    (folder / "bids.csv").write_text(
        "bid_id,bsp,zone,product,direction,start,end,volume_mw,price,parent_bid_id\n"
        f"a,x,DK2,aFRR,up,{HOUR},ten,1,\nb,x,DK2,aFRR,up,{HOUR},-1,1,a\n"
    )
    append(folder / "capacity.csv", f"SE4,DK2,{HOUR},5")
    (folder / "demand.csv").unlink()
    assert [problem.partition(":")[0] for problem in problems(folder)] == [
        "demand.csv",
        "bids.csv, line 2, volume_mw",
        "bids.csv, line 3, volume_mw",
        "capacity.csv, line 3, start",
    ]


def test_one_broken_column_does_not_crowd_out_other_errors(folder):
    append(folder / "bids.csv", "\n".join(f"n{n},x,DK2,aFRR,up,{HOUR},1,-1" for n in range(500)))
    append(folder / "capacity.csv", f"SE4,XX,{HOUR},5")
    *shown, more = problems(folder)
    assert (len(shown), more) == (11, "... and 490 more.")
    assert shown[-1].startswith("capacity.csv")


@pytest.mark.parametrize(
    "name", ["energy_value.csv", "enrgy_values.csv", "energy_values.xls", "energy_values"]
)
def test_a_misnamed_table_is_an_error(folder, name):
    (folder / "energy_values.csv").rename(folder / name)
    (problem,) = problems(folder)
    assert "save it as energy_values.csv" in problem


def test_a_table_twice_is_an_error(folder):
    shutil.copy(folder / "bids.csv", folder / "Bids.txt")
    assert "the same table" in problems(folder)[0]


def test_other_files_are_let_be_and_other_tables_are_warned_about(folder):
    (folder / "energy_values.csv").rename(folder / "Energy Values.CSV")
    for name in ("czc_events.csv", "published.csv", "README.md", "notes.txt", "~$bids.xlsx", "bids_old.csv"):
        (folder / name).write_text("x")
    case = read_case(folder)
    assert case.energy_values
    assert [warning.partition(":")[0] for warning in case.warnings] == ["bids_old.csv"]


def test_unit_offers_become_bids_or_reports(folder):
    (folder / "bids.csv").unlink()
    (folder / "unit_offers.csv").write_text(
        "unit,bsp,zone,product,direction,start,end,technical_min_mw,technical_max_mw,schedule_mw,"
        f"ramp_mw_per_minute,price\nu,x,DK2,aFRR,up,{HOUR},-50,100,-50,4,7\nu,x,DK2,aFRR,down,{HOUR},-50,100,-50,4,7\n"
    )
    case = read_case(folder)
    assert [(bid.volume_mw, bid.price) for bid in case.bids] == [(20, 7)]
    assert "aFRR down" in case.warnings[0]
    append(folder / "unit_offers.csv", f"v,x,FI,aFRR,up,{HOUR},0,100,50,4,7")
    assert problems(folder)[0].startswith("unit_offers.csv, line 4, zone")


def test_last_years_capacities_give_the_basis_unless_it_is_stated(folder):
    append(
        folder / "case.toml",
        '[limit]\npreset = "greece_italy"\n' + BORDER.format("DK2", "SE4") + "basis_mw = 5",
    )
    halves = [(date(2025, 1, 1), date(2025, 7, 1), 900), (date(2025, 7, 1), date(2026, 1, 1), 1300)]
    rows = [f"{border},{a},{b},{mw}\n" for border in ("SE4,DK2", "DK2,SE4") for a, b, mw in halves]
    history = folder / "capacity_history.csv"
    history.write_text("from_zone,to_zone,start,end,capacity_mw\n" + "".join(rows))
    rules = read_case(folder).rules
    assert (rules.border("SE4", "DK2").basis_mw, rules.border("DK2", "SE4").basis_mw) == (1300, 5)
    history.write_text("from_zone,to_zone,start,end,capacity_mw\n" + rows[0])
    assert problems(folder)[0].startswith("capacity_history.csv: SE4 to DK2: the capacities cover 49%")


KEYS = (
    "seed start end gate_closure last_delivery_day price_limit products limit limit.share borders bids.kinds"
)
VALUES = '0 -1 1e400 inf 0.5 "" "x" true [] [[]] [{}] {} 0001-01-01 9999-12-31T23:59:59-23:00 09:00:00'


@settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(KEYS.split()), st.sampled_from(VALUES.split()) | st.text(max_size=5))
def test_any_setting_is_read_or_refused_but_never_crashes(folder, key, value):
    (folder / "case.toml").write_bytes(
        (CASES / "01-exchange/case.toml").read_bytes() + f"{key} = {value}".encode()
    )
    try:
        outcome = read_case(folder)
    except CaseError as error:
        outcome = error.problems[0]
    assert isinstance(outcome, Case) or outcome.startswith(("case.toml", "bids.csv"))
