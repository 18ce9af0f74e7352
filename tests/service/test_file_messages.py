"""Files as messages for a live service."""

from decimal import Decimal

import pytest

from czca.formats.tables.writer import table_text
from czca.market.case import CaseError
from czca.market.inputs.conversion import UnitOffer
from czca.market.inputs.registry import BY_NAME
from czca.messages.states import GateChanged, GateState
from czca.service.sending.file_messages import bid_submissions, checked_rows, sdac_results
from tests.support.market_day import AFRR_UP, PERIOD, REGION, RULES, hour, orders

GATE = GateChanged(
    message_id="g", region=REGION, auction_id="a", rules=RULES, period=PERIOD, state=GateState.OPEN
)


def test_each_bsps_offers_are_one_document(tmp_path):
    figures = [Decimal(n) for n in (0, 100, 50, 5, 10)]
    offers = [UnitOffer(bsp * 2, bsp, "SE4", *AFRR_UP, *hour(n), *figures) for n in (0, 1) for bsp in "ab"]
    (path := tmp_path / "offers.csv").write_text(table_text(UnitOffer, offers))
    table, _ = checked_rows(path, BY_NAME["unit_offers"], GATE, None)
    documents = bid_submissions(table, "unit_offers", GATE, None)
    assert [[offer.unit for offer in each.unit_offers] for each in documents] == [["aa", "aa"], ["bb", "bb"]]


def test_a_regions_rows_are_checked_without_an_auction(tmp_path):
    kind, path = BY_NAME["energy_orders"], tmp_path / "orders.csv"
    path.write_text(table_text(kind.row_type, orders()))
    assert sdac_results(checked_rows(path, kind, None, None)[0], "orders", REGION).orders == orders()
    path.write_text(table_text(kind.row_type, orders() * 2))
    with pytest.raises(CaseError, match="line 5, start: it overlaps"):
        checked_rows(path, kind, None, None)
