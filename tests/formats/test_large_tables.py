"""A table passes from its file to the next one as columns, without an object for each row."""

from datetime import datetime
from decimal import Decimal

from czca.formats.cases.cooperation_files import EXAMPLES
from czca.formats.cases.folder import read_case, write_case
from czca.formats.tables.writer import table_text
from czca.market.columns import columns_of
from czca.market.forecast.make import make_forecast
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import DayAheadPrice
from czca.market.periods import CET


def test_a_clean_case_is_read_checked_and_written_without_making_a_bid(monkeypatch, tmp_path):
    monkeypatch.setattr(Bid, "__init__", None)
    case = read_case(next(EXAMPLES.rglob("case.toml")))
    make_forecast(case)
    write_case(case, tmp_path / "copy")
    assert (tmp_path / "copy/bids.csv").read_text().count("\n") - 1 == len(columns_of(case, "bids")) > 0


def test_the_two_local_times_of_autumns_repeated_hour_stay_apart():
    end = datetime(2026, 10, 25, 3, tzinfo=CET)
    rows = [DayAheadPrice("SE4", end.replace(hour=2, fold=fold), end, Decimal(1)) for fold in (0, 1)]
    starts = [line.split(",")[1] for line in table_text(DayAheadPrice, rows).splitlines()[1:]]
    assert starts == ["2026-10-25T02:00+02:00", "2026-10-25T02:00+01:00"]
