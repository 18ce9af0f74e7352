"""Frames in and out, Parquet, cases that were changed by hand, and results that need no join."""

from dataclasses import replace

import pandas as pd
import pytest

import czca as api
from czca.formats.cases.cooperation_files import EXAMPLES
from czca.formats.cases.folder import write_case
from czca.formats.results.folder import ResultContradiction
from czca.market.rules.parties import IncomeRule
from tests.support.cases import with_rules, worked

CASE = api.read_case(EXAMPLES / "four-methods")
SETTINGS = {
    "name": CASE.rules.name,
    "method": "market_based",
    "delivery_day": pd.Timestamp("2026-06-10"),
    "zones": ("DK2", "SE4"),
    "mtu_minutes": 60,
}


def changed(table, **columns):
    frames = CASE.to_frames()
    return api.Case.from_frames(SETTINGS, **frames | {table: frames[table].assign(**columns)})


def test_a_cases_frames_give_it_back_in_any_time_zone_and_with_floats_that_are_nearly_whole():
    times = {
        name: lambda frame, name=name: frame[name].dt.tz_convert("Asia/Tokyo") for name in ("start", "end")
    }
    again = changed(
        "bids",
        volume_mw=lambda frame: frame.volume_mw + 9e-7,
        price=lambda f: f.price.astype("float32"),
        **times,
    )
    assert (again.bids, again.energy_orders, api.clear(again)) == (
        CASE.bids,
        CASE.energy_orders,
        api.clear(CASE),
    )


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: changed("demand", volume_mw=-5), "demand, line 1, volume_mw: -5 is negative"),
        (lambda: changed("bids", volume_mw=10.001), "not a whole number"),
        (lambda: changed("bids", price=float("nan")), "price: the cell is empty"),
        (lambda: api.Case.from_frames(SETTINGS | {"limit": {"share": 5}}, **CASE.to_frames()), "limit.share"),
        (
            lambda: api.Case.from_frames(SETTINGS, **CASE.to_frames(), demands=pd.DataFrame()),
            "Did you mean demand",
        ),
        (
            lambda: api.clear(replace(CASE, demand=[replace(CASE.demand[0], volume_mw=-5)])),
            r"demand\[0\], volume_mw",
        ),
        (lambda: api.clear(replace(CASE, bids=CASE.bids * 2)), "used twice"),
        (lambda: api.clear(replace(CASE, bids=CASE.to_frames()["bids"])), "Case.from_frames"),
        (lambda: api.clear(with_rules(CASE, limit=replace(CASE.rules.limit, share=5))), "limit.share"),
    ],
)
def test_frames_and_changes_by_hand_get_the_files_checks(make, words):
    with pytest.raises(api.CaseError, match=words):
        make()


def test_floats_that_are_put_in_by_hand_count_as_the_numbers_they_show():
    by_hand = replace(CASE, bids=[replace(bid, price=float(bid.price)) for bid in CASE.bids])
    assert api.clear(with_rules(by_hand, limit=replace(CASE.rules.limit, share=0.1))) == api.clear(CASE)


def test_parquet_is_read_and_written_where_csv_is(czca, tmp_path):
    write_case(case := worked("13"), folder := tmp_path / "case")
    for name, frame in case.to_frames().items():
        (folder / f"{name}.csv").unlink()
        frame.to_parquet(folder / f"{name}.parquet")
    assert api.read_case(folder) == case
    result = tmp_path / "result"
    assert czca("clear", folder, "--parquet", "--out", result)[0] == 0
    (result / "bid_results.csv").unlink()
    assert czca("verify", folder, result)[0] == 0
    (folder / "bids.parquet").write_bytes((folder / "bids.parquet").read_bytes()[:-9])
    assert "not a readable Parquet file" in czca("clear", folder, "--out", result)[2]


def test_results_need_no_join_and_a_wrong_added_column_is_found(tmp_path):
    result = api.clear(CASE)
    bids = result.to_frames()["bid_results"].set_index("bid_id")
    assert bids.loc["hydro-1", ["zone", "product", "price", "zone_price"]].tolist() == ["SE4", "aFRR", 5, 12]
    api.write_result(result, tmp_path)
    assert api.read_result(tmp_path).to_frames()["bid_results"].set_index("bid_id").equals(bids)
    (path := tmp_path / "bid_results.csv").write_text(path.read_text().replace(",5.00,12", ",5.00,13"))
    with pytest.raises(ResultContradiction, match="zone_price"):
        api.read_result(tmp_path)
    shared = api.clear(worked("02")).to_frames()
    assert shared["zone_results"].shared_mw.sum() == shared["allocations"].sharing_mw.sum() > 0


def test_a_notebook_shows_a_short_form_in_which_text_stays_text():
    case = with_rules(CASE, name="<script>")
    for each, words in (
        (case, "&lt;script&gt;"),
        (api.clear(case), "3,480.00"),
        (api.compare(case), "saves 780.00"),
    ):
        page = each._repr_html_()
        assert (words in page, "<script>" in page, len(repr(each)) < 100) == (True, False, True)


@pytest.mark.slow
@pytest.mark.parametrize("number", ["01", "12", "15", "19"])
def test_settle_gives_the_payments_of_a_replay(czca, tmp_path, number):
    write_case(
        with_rules(
            worked(number), parties=replace(CASE.rules.parties, congestion_income=IncomeRule.MONTHLY_ACCOUNT)
        ),
        case := tmp_path / "case",
    )
    assert [czca(command, case, "--out", tmp_path / command)[0] for command in ("clear", "replay")] == [0, 0]
    assert [czca("settle", case, tmp_path / each)[0] for each in ("clear", "clear", "replay")] == [0, 0, 2]
    assert (tmp_path / "clear/settlement.csv").read_text() == (tmp_path / "replay/settlement.csv").read_text()
    assert czca("clear", case, "--out", tmp_path / "clear")[0] == 0
    assert not (tmp_path / "clear/settlement.csv").exists()
