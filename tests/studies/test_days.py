"""Studies of several days: their sums, their past, their gaps, and where they run."""

import csv
import os
import signal
from dataclasses import astuple, replace
from datetime import date, time
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

import czca as api
from czca.formats import pieces
from czca.formats.cases.cooperation_files import EXAMPLES
from czca.formats.cases.folder import write_case
from czca.formats.cases.study import read_study
from czca.market.periods import DAY, at_local, local_day
from czca.market.rules.parties import Interconnector, Parties, Share
from czca.studies.comparison import jobs, workers
from czca.studies.comparison.findings import finding, spread
from tests.support.cases import with_rules, worked
from tests.support.mixed_cases import extended_case
from tests.support.random_cases import with_wrong_forecasts
from tests.support.studies import dask_cluster, study_folder, with_days

FIRST, LAST = date(2024, 3, 30), date(2024, 4, 1)
QUICK = ["--limit", "5%", "--method", "market_based", "--extend-supply", "1.5x"]


@pytest.fixture
def folder(tmp_path):
    return study_folder(tmp_path / "case", FIRST)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return api.read_case(study_folder(tmp_path_factory.mktemp("days") / "case", FIRST))


def study_of(case, **more):
    return api.compare(case, [0.05], **{"methods": ["market_based"], "workers": 1} | more)


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_it_adds_up(study):
    for each in study.scenarios:
        for parts in (each.zones, each.parties, each.days):
            assert sum(part.benefit for part in parts) == each.benefit
        assert sum(day.cost for day in each.days) == each.cost == -sum(zone.net for zone in each.zones)
        assert sum(zone.shortfall_cost for zone in each.zones) == each.shortfall_cost


@pytest.mark.parametrize("seed", range(1, 9))
def test_zones_parties_and_days_add_up_to_the_cent(seed):
    case = with_wrong_forecasts(seed) if seed % 2 else extended_case(seed)
    line = Interconnector(
        "cable",
        case.rules.zones[:2],
        owners=(Share("Merchant"), Share(f"TSO of {case.rules.zones[0]}", Decimal(2))),
    )
    assert_it_adds_up(
        api.compare(with_rules(case, parties=Parties(interconnectors=(line,))), [0.1], editions=[1, 2])
    )


@pytest.mark.parametrize("name", ["13", "14"])
def test_they_do_on_a_flow_based_grid_and_with_combined_bids(name):
    assert_it_adds_up(api.compare(worked(name), [0.2]))


def test_each_zone_has_its_money_in_a_worked_case():
    """DK2 imports 100 MW at 25 that SE4 pays 12 for, where 60 of them ask 5. Energy loses 10 on each."""
    (own,) = api.compare(api.read_case(EXAMPLES / "four-methods"), [0.1], methods=["market_based"]).scenarios
    assert [astuple(zone) for zone in own.zones] == [
        ("DK2", 5000, 0, 650, 500, 0, 150),
        ("SE4", 0, 420, 650, 500, 0, 570),
    ]


def test_a_day_inside_a_study_equals_that_day_by_itself_under_each_method(tmp_path):
    folder = study_folder(tmp_path / "case", FIRST - 8 * DAY, days=11, bids_a_day=48)

    def days(first):
        study = study_of(api.read_case(with_days(folder, first, LAST)), methods=[], extend_supply=["1x"])
        assert_it_adds_up(study)
        return {each.method: each.days[-1] for each in study.scenarios}

    alone = days(LAST)
    assert (list(alone), days(LAST - DAY)) == (["market_based", "economic_efficiency"], alone)


def test_a_forecast_sees_only_its_past(case):
    def allocations(changed_from):
        prices = [
            replace(row, price=row.price + 40)
            if row.zone == "AT" and local_day(row.start) >= changed_from
            else row
            for row in case.day_ahead_prices
        ]
        (own,) = study_of(replace(case, day_ahead_prices=prices), forecasts=["mean_7_days"]).scenarios
        return [result.allocations for result in own.results]

    assert [a == b for a, b in zip(allocations(FIRST + DAY), allocations(LAST + DAY), strict=True)] == [
        True,
        True,
        False,
    ]


def test_a_day_that_cannot_be_cleared_is_named_and_the_rest_goes_on(case):
    middle = FIRST + DAY
    for table, reason in (
        ("day_ahead_prices", "no actual day-ahead prices"),
        ("bids", "no row for this day"),
    ):
        study = study_of(
            replace(case, **{table: [r for r in getattr(case, table) if local_day(r.start) != middle]})
        )
        assert [(each.day, reason in each.reason) for each in study.skipped] == [(middle, True)]
        assert [day.day for day in study.no_exchange.days] == [FIRST, LAST]
        assert "2 of the 3 days" in finding(study)[-1]


@pytest.mark.parametrize(
    ("table", "is_lost", "gap"),
    [
        ("demand", lambda row: row.zone == "AT", "AT has no demand on any day."),
        ("capacity", lambda row: row.from_zone == "AT", "AT to DE_LU has no capacity on any day."),
        (
            "capacity",
            lambda row: row.start >= at_local(LAST, time(5)),
            "AT to DE_LU has no capacity for 19 h on 2024-04-01.",
        ),
        (
            "bids",
            lambda row: row.zone == "AT" and local_day(row.start) == LAST,
            "AT aFRR down has no bids for 24 h on 2024-04-01.",
        ),
    ],
)
def test_a_gap_in_the_inputs_is_in_the_finding(case, table, is_lost, gap):
    study = study_of(replace(case, **{table: [row for row in getattr(case, table) if not is_lost(row)]}))
    assert f"counts as none: {gap}" in finding(study)[-1]


def test_whole_inputs_have_no_gap_and_downloads_may_overlap(case, folder):
    assert study_of(case).gaps == ()
    for path in [*folder.glob("RESULT*"), *folder.glob("LIST*")]:
        path.with_name(f"again {path.name}").write_bytes(path.read_bytes())
    again = api.read_case(folder)
    assert ({*again.bids}, len(again.bids), len(again.demand)) == (
        {*case.bids},
        len(case.bids),
        len(case.demand),
    )
    with read_study(folder) as inputs:
        assert sum(len(inputs.case_of(each, []).bids) for each in inputs.periods) == len(case.bids)


def test_shortfall_never_passes_for_a_benefit_and_further_supply_gives_a_range(case):
    assert finding(study_of(case))[0].startswith("The benefit cannot be told")
    study = study_of(case, extend_supply=["2x"])
    low, high = study.scenarios
    assert (low.extension, high.extension, study.no_exchange.shortfall_cost) == ("1x", "2x", 0)
    assert f"saves {low.benefit:,} to {high.benefit:,} EUR" in finding(study)[0]
    assert 0 < low.benefit < high.benefit
    found = spread(high)
    assert found.interval[0] < found.mean < found.interval[1]


def test_the_technique_and_the_threshold_change_the_error(case):
    study = study_of(
        case, forecasts=["reference_day", "mean_28_days"], thresholds=[0, 4.5], extend_supply=["1x"]
    )
    assert len({each.forecast_error for each in study.scenarios}) == 4
    assert min(each.forecast_error for each in study.scenarios) >= 0


def test_a_large_file_is_read_in_pieces_and_its_errors_keep_their_lines(case, tmp_path, monkeypatch):
    write_case(case, folder := tmp_path / "clean")
    monkeypatch.setattr(pieces, "PIECE_BYTES", 2000)
    with read_study(folder) as inputs:
        assert [bid for p in inputs.periods for bid in inputs.case_of(p, []).bids] == list(case.bids)
    lines = (folder / "bids.csv").read_text().splitlines()
    (folder / "bids.csv").write_text("\n".join([*lines, lines[1]]))
    with pytest.raises(api.CaseError, match=f"line {len(lines) + 1}, bid_id: .* twice"), read_study(folder):
        pass


def test_an_interrupted_study_goes_on_to_the_same_bytes(czca, folder, tmp_path, monkeypatch):
    arguments = "compare", folder, *QUICK, "--results", "--workers", "1", "--out"
    assert czca(*arguments, tmp_path / "whole")[0] == 0
    cleared = []

    def until_the_last(job, on_step):
        cleared.append(job.case.period.days[0])
        if cleared == [FIRST, FIRST + DAY, LAST]:
            raise MemoryError
        return jobs.run_job(job)

    monkeypatch.setattr(workers, "run_job", until_the_last)
    assert [czca(*arguments, tmp_path / "again")[0] for _ in range(2)] == [3, 0]
    assert cleared[3:] == [LAST]
    assert files(tmp_path / "again") == files(tmp_path / "whole")
    result = api.read_result(tmp_path / f"whole/results/market_based-at-5-supply-at-1x/{LAST}")
    assert result.allocations


def test_the_folder_has_months_and_a_workbook_whose_text_is_no_formula(czca, case, tmp_path):
    out = tmp_path / "out"
    write_case(replace(case, bids=[replace(b, bsp=f"=1+1<b>{b.zone}") for b in case.bids]), tmp_path / "case")
    assert (
        czca(
            "compare",
            tmp_path / "case",
            *QUICK,
            "--workers",
            "1",
            "--parquet",
            "--out",
            out,
        )[0]
        == 0
    )
    total, months = rows(out / "comparison.csv")[-1], rows(out / "by_month.csv")[-2:]
    assert [each["month"] for each in months] == ["2024-03", "2024-04"]
    assert sum(Decimal(each["benefit"]) for each in months) == Decimal(total["benefit"])
    parties = CalamineWorkbook.from_path(out / "study.xlsx").get_sheet_by_name("by_party").to_python()
    assert "=1+1<b>AT" in [row[2] for row in parties]
    assert "'=1+1<b>AT" in [row["party"] for row in rows(out / "by_party.csv")]
    page = (out / "charts.html").read_text()
    assert ("=1+1&lt;b&gt;AT" in page, "95% confidence" in page, (out / "by_zone.parquet").exists()) == (
        True,
    ) * 3


@pytest.mark.slow
def test_cores_and_a_cluster_give_the_same_bytes(czca, folder, tmp_path):
    with dask_cluster(2, tmp_path) as (address, _):
        places = {"one": ["--workers", "1"], "cores": ["--workers", "2"], "dask": ["--scheduler", address]}
        for name, place in places.items():
            assert czca("compare", folder, *QUICK, "--results", *place, "--out", tmp_path / name)[0] == 0
    assert files(tmp_path / "one") == files(tmp_path / "cores") == files(tmp_path / "dask")


@pytest.mark.slow
@pytest.mark.parametrize("place", ["cores", "dask"])
def test_a_worker_that_dies_loses_no_day(case, tmp_path, place):
    import psutil

    def study(victims, **where):
        def kill(_):
            if not killed:
                killed.append(victims()[0].pid)
                os.kill(killed[0], signal.SIGKILL)

        killed = []
        found = api.compare(case, [0.02, 0.05, 0.1], methods=["market_based"], on_step=kill, **where)
        assert killed
        return found

    if place == "dask":
        with dask_cluster(2, tmp_path) as (address, processes):
            found = study(lambda: processes, scheduler=address)
    else:
        found = study(
            lambda: [p for p in psutil.Process().children() if "LokyProcess" in " ".join(p.cmdline())],
            workers=2,
        )
    assert found == api.compare(case, [0.02, 0.05, 0.1], methods=["market_based"], workers=1)
