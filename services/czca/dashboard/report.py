"""An auction's views as one HTML file, from its case and its result."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Card, Page, Text
from czca.dashboard.rendering import one_file
from czca.dashboard.state.records import AuctionRecord, Clearance, Evidence, outcome_of
from czca.dashboard.state.uncovered import with_uncovered
from czca.dashboard.views import bids, money, why
from czca.dashboard.views.auction import auction_cards
from czca.dashboard.views.firmness import firmness_cards
from czca.dashboard.views.selection import Selection, border_key
from czca.formats.results.tables import LEDGER, LedgerRow
from czca.market.auction import build_auction
from czca.market.case import Case, CaseError
from czca.market.firmness.entries import Entry, Platform, Uptake
from czca.market.forecast.actuals import known_actual_values
from czca.market.forecast.make import make_forecast
from czca.market.periods import local_text
from czca.market.publication.czc_terms import czc_terms
from czca.market.result import Result
from czca.messages.settlements import ValueComparison
from czca.processors.clearing_calls import buy_locally


def auction_report(
    case: Case,
    result: Result,
    ledger: Sequence[LedgerRow] = (),
    *,
    with_bids: bool = False,
    on_step: Callable[[str], None] = lambda _: None,
) -> str:
    """Of a verified result. Without bids, it has nothing that the dashboard keeps behind its token."""
    (whole,) = with_uncovered([_record(case, result, ledger)], ())
    on_step("Clearing without CZC, for the benefit")
    sections = {"The auction": Page(list(auction_cards(Selection(whole, {}, True), None, buy_locally(case))))}
    record = whole.seen_with(Clearance.OPERATOR if with_bids else Clearance.TOTALS)
    chosen = Selection(record, {}, in_a_file=True)
    if record.borders:
        on_step("Explaining each border")
        sections["Why this many MW"] = Page(_explanations(chosen))
    if ledger:
        sections["Firmness"] = Page(list(firmness_cards(chosen)))
    if record.borders:
        sections["Forecast and money"] = Page([money.forecast_card(chosen), money.income_card(chosen)])
    if record.evidence and chosen.reserves:
        orders = bids.merit_orders(chosen, bids.at_the_border(chosen)) if record.borders else ()
        sections["Bids"] = Page([*orders, bids.listing(chosen, bids.matching(record, ""))])
    remark = "Confidential: it names bids and BSPs." if with_bids else "It names no bid and no BSP."
    return one_file(f"{case.rules.name}, {words.delivery(case.period)}", remark, sections)


def _record(case: Case, result: Result, ledger: Sequence[LedgerRow]) -> AuctionRecord:
    forecast, name = make_forecast(case), case.rules.name
    record = AuctionRecord(
        "",
        name,
        case.period,
        case.rules,
        provisional=result.provisional,
        final=outcome_of(result, czc_terms(build_auction(case, forecast), forecast), degraded=False),
        ledger=dict(enumerate(_entry(name, row) for row in ledger)),
        elements=result.elements,
        evidence=Evidence(case, forecast, (), result, case),
    )
    actual = {record.place_of(row): row.value for row in known_actual_values(case)}
    values = tuple(
        ValueComparison(
            row.from_zone, row.to_zone, row.start, row.end, row.value, actual.get(record.place_of(row))
        )
        for row in forecast.values
    )
    return replace(record, values={case.period.days[0]: values})


def _entry(auction_id: str, row: LedgerRow) -> Entry:
    """The file does not say who took released CZC up, and the views show only how much."""
    place = row.from_zone, row.to_zone, row.product, row.direction, row.start, row.end
    volumes = row.allocated_mw, row.held_mw, row.used_mw, row.released_mw, row.returned_mw, row.curtailed_mw
    uptakes = (Uptake(Platform.IMBALANCE_NETTING, "", row.taken_up_mw),)
    try:
        return Entry(auction_id, *place, row.tso, row.state, *volumes, uptakes=uptakes)
    except ValueError:
        where = f"{row.from_zone} to {row.to_zone}, {local_text(row.start)}"
        raise CaseError(f"{LEDGER}, {where}: the volumes do not add up. Run `czca replay` again.") from None


def _explanations(chosen: Selection) -> list[Card]:
    record = chosen.record
    used = [border for border, mw in chosen.allocated_by_border.most_common() if mw]
    places = [Selection(record, {"border": border_key(each)}, True).czc for each in used] or [chosen.czc]
    about = "Each border direction that got CZC, in the MTU in which it cost energy most. " * bool(used)
    about += why.SIMPLIFICATIONS if record.evidence else "The curve for balancing needs `czca report --bids`."
    return [Card("", [Text(about, "note")]), *(why.why_card(chosen, czc) for czc in places)]
