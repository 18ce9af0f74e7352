"""Whoever follows an error's advice must get the right result. Synthetic data."""

from decimal import Decimal

import pytest

import czca
from czca.market.case import CaseError

HOUR = "2026-06-10T10:00+02:00,2026-06-10T11:00+02:00"
BIDS = "bid_id,bsp,zone,product,direction,start,end,volume_mw,price\n"


@pytest.fixture
def flow_based(tmp_path):
    """AT needs 80 MW, which DE_LU offers. The network elements are the argument."""

    def read(elements, hours=HOUR):
        files = {
            "case.toml": 'name = "x"\nmethod = "market_based"\ndelivery_day = 2026-06-10\nmtu_minutes = 60\n'
            'zones = ["DE_LU", "AT"]\n'
            + "start = {}\nend = {}".format(*hours.replace("+", ":00+").split(",")),
            "bids.csv": f"{BIDS}b,x,DE_LU,aFRR,up,{hours},80,5",
            "demand.csv": f"zone,product,direction,start,end,volume_mw\nAT,aFRR,up,{hours},80",
            "capacity.csv": f"from_zone,to_zone,start,end,capacity_mw\nDE_LU,AT,{hours},5000",
            "network_elements.csv": elements,
        }
        for name, content in files.items():
            (tmp_path / name).write_text(content)
        return czca.read_case(tmp_path)

    return read


def refusal(call, *arguments):
    with pytest.raises(CaseError) as raised:
        call(*arguments)
    return str(raised.value)


def test_a_ptdf_headed_de_is_germanys(flow_based):
    case = flow_based(f"element,start,end,ram_mw,ptdf_AT,ptdf_DE\nline,{HOUR},900,-0.1,0.2")
    assert case.network_elements[0].ptdf == {"AT": Decimal("-0.1"), "DE_LU": Decimal("0.2")}


def test_a_missing_ptdf_names_the_column_that_may_hold_it(flow_based):
    error = refusal(flow_based, f"element,start,end,ram_mw,ptdf_AT,ptdf_Amprion\nline,{HOUR},900,-0.1,0.2")
    assert "If 'ptdf_Amprion' is this zone's, rename it. Give 0 only if" in error


def test_a_line_under_two_outages_is_two_constraints(flow_based):
    rows = [f"{name},{HOUR},900,-0.1,0.2" for name in ("line,N-1 a", "line,N-1 b", "other,N-1 a")]
    header = "element,contingency,start,end,ram_mw,ptdf_AT,ptdf_DE_LU"
    case = flow_based("\n".join([header, *rows]))
    assert [row.element for row in case.network_elements] == ["line (N-1 a)", "line (N-1 b)", "other"]
    error = refusal(flow_based, "\n".join([header.replace("contingency", "note"), *rows]))
    assert "If they are two constraints, as of a line under two outages, give each its own name" in error


def test_an_hour_without_a_row_is_free_of_congestion_only_in_a_list_of_binding_constraints(flow_based):
    hours = HOUR.replace("T11", "T12")
    rows = [
        "element,start,end,ram_mw,shadow_price,ptdf_AT,ptdf_DE_LU",
        f"line,{hours},900,,-0.1,0.2",
        f"line,{HOUR.replace('06-10', '06-09')},900,10,-0.1,0.2",
    ]
    with_slack = "\n".join([*rows, rows[-1].replace("line", "other").replace(",10,", ",0,")])
    assert "needs a row with the shadow price 0" in refusal(czca.clear, flow_based(with_slack, hours))
    result = czca.clear(flow_based("\n".join(rows), hours))
    assert any("free of congestion on 2026-06-09" in each for each in result.warnings)
    assert [(row.allocated_mw, row.energy_value) for row in result.allocations] == [(80, 3), (80, 0)]


def test_an_id_that_comes_twice_may_be_a_correction(convert):
    error = convert(f"{BIDS}b,x,AT,aFRR,up,{HOUR},20,5\nb,x,AT,aFRR,up,{HOUR},20,12", to="bids").error
    assert "delete the earlier one. Only if both are on offer, give each its own id" in error


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("volume_mw", "volume_kw", "Its unit is 'kw'. If it is volume_mw, convert it to MW"),
        ("price", "price (SEK/MW)", "convert it to EUR per MW and hour"),
        ("price", "Preis [ct/kW]", "convert"),
        ("start", "Beginn (UTC)", "'Beginn (UTC)' is not in Central European time"),
        ("start", "start_time_utc", "as in start (CET), start (EET) or start (UTC)"),
        ("bsp", "start (UTC)", "twice, as 'start (UTC)' and 'start'. Keep the right one. Name the columns"),
    ],
)
def test_a_column_is_never_just_to_be_renamed_if_its_heading_says_how_to_read_it(convert, old, new, message):
    assert message in convert(f"{BIDS.replace(old, new)}b,x,AT,aFRR,up,{HOUR},20,5", to="bids").error


def test_a_table_that_must_be_rearranged_is_said_to_be_in_utc(convert):
    header = '"Time (UTC)","Export [MW]","Import [MW]"'
    error = convert(f'{header}\n"01.06.2026 00:00 - 01.06.2026 01:00","5","6"', to="capacity").error
    assert "It needs the columns from_zone, to_zone, start, end, capacity_mw. 'Time (UTC)' is not in" in error
