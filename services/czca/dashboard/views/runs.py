"""An auction's runs, and how two of them differ."""

from collections.abc import Iterator, Sequence

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import (
    Block,
    Card,
    Cell,
    Field,
    Links,
    Page,
    Stat,
    Stats,
    Table,
    Text,
    empty,
    locked,
)
from czca.dashboard.drawing.paging import paged
from czca.dashboard.state.records import AuctionRecord, Clearance
from czca.dashboard.views.selection import select
from czca.dashboard.views.stages import offers
from czca.dashboard.views.visit import Query, Visit
from czca.market.amounts import ZERO
from czca.market.columns import columns_of
from czca.market.result import Result
from czca.market.result_changes import FIGURE_NAMES, result_changes
from czca.messages.auctions import AuctionResult
from czca.messages.runs import RunCleared

_DRY = "dry"


def runs_page(visit: Visit) -> Page:
    chosen = select(visit.snapshot, visit.query)
    record, choices = chosen.record, chosen.choices(visit.snapshot)[:1]
    if visit.snapshot.clearance < Clearance.OPERATOR:
        return Page([Card("Runs", [locked("Runs need")])], choices)
    outcomes = {str(run): outcome for run, outcome in record.sources.results.items()}
    flags = {str(run): own for run, own in record.sources.flags.items()}
    if isinstance(dry_run := record.sources.dry_run, RunCleared):
        outcomes[_DRY], flags[_DRY] = dry_run.outcome, dry_run.flags
    if not outcomes:
        return Page([empty("Runs", "It has not been cleared.")], choices)
    names, links = list(outcomes), list(offers(visit, record))
    before, after = (
        name if (name := visit.query.get(side, "")) in outcomes else default
        for side, default in (("before", names[-2:][0]), ("after", names[-1]))
    )
    options = {name: "The dry run" if name == _DRY else f"Run {name}" for name in names}
    choices += Field("before", "Compare", before, options), Field("after", "With", after, options)
    cards = [Card("Runs", [_states(record), *[Links(links)] * bool(links)])]
    cards.append(Card(options[after], list(figures(outcomes[after], flags.get(after, ())))))
    if before != after:
        found = differences(outcomes[before].result, outcomes[after].result, visit.query)
        cards.append(Card(f"From {options[before].lower()} to {options[after].lower()}", list(found)))
    return Page(cards, choices)


def figures(outcome: AuctionResult, flags: Sequence[str]) -> Iterator[Block]:
    result, hours = outcome.result, outcome.period.mtu_hours
    volumes = {
        "Demand": sum(row.demand_mw for row in result.zones),
        "Capacity procured": sum(row.accepted_mw for row in result.zones),
        "Shortfall": sum(row.shortfall_mw for row in result.zones),
        "CZC for balancing": sum(row.allocated_mw for row in result.allocations),
    }
    paid = sum(columns_of(result, "bids").column("remuneration").tolist(), ZERO)
    yield Stats(
        [
            Stat("Status", words.phrase(result.status)),
            *(Stat(name, words.amount(mw * hours), "MWh") for name, mw in volumes.items()),
            Stat(
                "Highest price",
                words.cents(max((row.price for row in result.zones), default=ZERO)),
                "EUR/MW/h",
            ),
            Stat("Paid to BSPs", words.cents(paid), "EUR"),
        ]
    )
    for text in dict.fromkeys(map(words.sentence, (*flags, *outcome.fallbacks, *result.warnings))):
        yield Text(text, "warning")


def differences(old: Result, new: Result, query: Query) -> Iterator[Block]:
    changes = result_changes(old, new)
    if not (changes.figures or changes.payments or changes.changed_bids):
        yield Text("Nothing differs: no volume, price or payment.", "lead")
        return
    yield Text(
        f"BSPs are paid {words.cents(changes.paid_after)} EUR, against {words.cents(changes.paid_before)} "
        f"before. Bids with other volumes: {changes.changed_bids:,}.",
        "lead",
    )
    found = sorted(changes.figures, key=lambda each: list(FIGURE_NAMES).index(each.figure))
    shown, pages = paged(found, query, "figures")
    rows: list[list[Cell]] = []
    for each in shown:
        values = map(words.cents if each.figure == "price" else words.amount, (each.before, each.after))
        rows.append([FIGURE_NAMES[each.figure], each.place, words.interval(each.start, each.end), *values])
    if rows:
        yield Table(["Figure", "Place", "Time", "Before", "After"], rows, (3, 4))
        yield from pages
    payments, pages = paged(changes.payments, query, "payments")
    rows = [[each.bsp, words.cents(each.before), words.cents(each.after)] for each in payments]
    if rows:
        yield Table(["BSP", "Paid before (EUR)", "After (EUR)"], rows, (1, 2))
        yield from pages


def _states(record: AuctionRecord) -> Table:
    rows: list[list[Cell]] = []
    for run in sorted({*record.runs, *record.sources.results}):
        change, request = record.runs.get(run), record.sources.requests.get(run)
        asked, changed = (
            (each.actor or "", words.sentence(each.reason or "")) if each else ""
            for each in (request, None if change is request else change)
        )
        state, approved_by = (change.state, change.approved_by) if change else ("published", ())
        rows.append([str(run), words.phrase(state), asked, ", ".join(approved_by), changed])
    return Table(["Run", "State", "Asked for by", "Approved by", "Last change"], rows)
