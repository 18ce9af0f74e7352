"""A comparison as one HTML file: the finding first, and the assumptions last."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby

from czca.dashboard.drawing import axes, charts, words
from czca.dashboard.drawing.cards import Block, Card, Page, Stat, Stats, Table, Text
from czca.dashboard.rendering import one_file
from czca.formats.results.comparison_folder import WORKBOOK, heading, remarks
from czca.formats.results.comparison_tables import by_month
from czca.market.periods import Period
from czca.market.products import Border
from czca.studies.comparison.findings import CONFIDENCE, best, finding, is_meaningful, spread
from czca.studies.comparison.outcome import Comparison, Scenario
from czca.studies.comparison.plan import NO_EXCHANGE, percent

_MOST_WARNINGS = 5
_MOST_PARTIES = 20
_ROLES = {"tso": "TSOs", "bsp": "BSPs", "owner": "owners", "day_ahead": "market"}
_TERMS = {
    "CZC": "Cross-zonal capacity that balancing takes from the day-ahead market.",
    "Limit": "The share of a border's capacity that balancing may take.",
    "Cost": (
        "The accepted bids at their own prices, plus what the day-ahead market lost. Shortfall is not in it."
    ),
    "Benefit": "The cost with every zone buying for itself, less this cost.",
    "Avoided shortfall": "Demand that exchange covers and a zone alone cannot, at that demand's price.",
    "Forecast error": "What one clearing that knows the actual bids and the day-ahead market would save.",
}


def study_report(comparison: Comparison) -> str:
    own, rows = best(comparison), comparison.scenarios
    is_told = all(map(is_meaningful, own))
    cards = [finding_card(finding(comparison), ())]
    if is_told:
        cards.append(
            _bars(
                "Benefit against the limit",
                "EUR",
                comparison,
                lambda s: s.benefit if is_meaningful(s) else None,
            )
        )
    if any(each.avoided_shortfall for each in rows):
        cards.append(
            _bars("Avoided shortfall against the limit", "EUR", comparison, lambda s: s.avoided_shortfall)
        )
    cards.append(_bars("CZC for balancing", "MWh", comparison, lambda s: s.czc_mwh))
    if is_told:
        cards += _zones(own), _parties(own), *_days(comparison, own[0])
    cards += _forecasts(comparison)
    days = [f"Not every scenario has all {len(comparison.no_exchange.days):,} days."] * (
        len({len(s.days) for s in rows}) > 1
    )
    figures = [
        [
            _name(s),
            f"{len(s.days):,}",
            words.cents(s.cost),
            words.cents(s.benefit) if is_meaningful(s) else "Unknown",
            words.cents(s.avoided_shortfall),
        ]
        for s in (comparison.no_exchange, *comparison.more_baselines, *rows)
    ]
    table = Table(
        ["Scenario", "Days", "Cost (EUR)", "Benefit (EUR)", "Avoided shortfall (EUR)"], figures, (1, 2, 3, 4)
    )
    assumed = (
        "Bids and orders stay the same in every scenario, although traders would bid differently "
        "under other rules.",
        *remarks(comparison),
    )
    cards += (
        Card("All scenarios", [table, *(Text(each, "note") for each in days)]),
        Card(
            "Assumptions",
            [*map(Text, assumed), *_warnings(comparison.warnings, f" {WORKBOOK} has them all.")],
        ),
        terms_card(_TERMS),
    )
    return one_file("Methods and limits compared", heading(comparison), {"": Page(cards)})


def finding_card(sentences: Sequence[str], warnings: Sequence[str]) -> Card:
    return Card(
        "Finding",
        [*(Text(each, "lead") for each in sentences), *(Text(each, "warning") for each in warnings)],
    )


def terms_card(terms: Mapping[str, str]) -> Card:
    return Card("Terms", [Table(["Term", "Meaning"], list(terms.items()))])


def _warnings(texts: Sequence[str], where: str) -> Iterator[Text]:
    yield from (Text(each, "warning") for each in texts[:_MOST_WARNINGS])
    if len(texts) > _MOST_WARNINGS:
        yield Text(f"There are {len(texts) - _MOST_WARNINGS:,} more warnings.{where}", "warning")


def _name(row: Scenario) -> str:
    first = f"{words.phrase(row.method)}, {percent(row.share)}" if row.method else words.phrase(NO_EXCHANGE)
    return ", ".join(filter(None, (first, row.setting.variation)))


def _bars(
    title: str, unit: str, comparison: Comparison, figure: Callable[[Scenario], Decimal | None]
) -> Card:
    """Each method's limits stand together."""
    chosen, days, bars = [each.setting for each in best(comparison)], len(comparison.no_exchange.days), []
    order = list(dict.fromkeys((each.method, each.setting.variation) for each in comparison.scenarios))
    for row in sorted(
        comparison.scenarios, key=lambda each: order.index((each.method, each.setting.variation))
    ):
        if (value := figure(row)) is not None:
            label = _name(row) + (
                f" (only {words.counted(len(row.days), 'day')})" if len(row.days) < days else ""
            )
            text = words.cents(value) if unit == "EUR" else words.amount(value)
            bars.append(
                charts.Bar(label, value, text, charts.GREEN if row.setting in chosen else charts.GREY)
            )
    return Card(title, [charts.Bars(title, unit, bars)], wide=False)


def _gains(title: str, gains: Sequence[tuple[str, Decimal]]) -> charts.Bars:
    bars = [
        charts.Bar(name, eur, words.cents(eur), charts.VERMILION if eur < 0 else charts.BLUE)
        for name, eur in gains
    ]
    return charts.Bars(title, "Benefit (EUR)", bars)


def _zones(own: Sequence[Scenario]) -> Card:
    blocks: list[Block] = []
    for each in own:
        gains = sorted(((zone.zone, zone.benefit) for zone in each.zones), key=lambda pair: -pair[1])
        blocks += Text(_name(each), "note"), _gains("Each zone's benefit", gains)
    return Card("Winners and losers by zone", blocks, wide=False)


def _parties(own: Sequence[Scenario]) -> Card:
    """The largest changes, and the others of each role together."""
    blocks: list[Block] = []
    for each in own:
        parties = sorted(
            (party for party in each.parties if party.benefit), key=lambda party: -abs(party.benefit)
        )
        gains = [
            (f"{p.party} (BSP)" if p.role == "bsp" else p.party, p.benefit) for p in parties[:_MOST_PARTIES]
        ]
        for role, rest in groupby(sorted(parties[_MOST_PARTIES:], key=lambda p: p.role), lambda p: p.role):
            benefits = [party.benefit for party in rest]
            gains.append((f"{len(benefits):,} more {_ROLES[role]}", sum(benefits, Decimal(0))))
        blocks += (
            Text(_name(each), "note"),
            _gains("Each party's benefit", sorted(gains, key=lambda pair: -pair[1])),
        )
    return Card("Winners and losers by party", blocks, wide=False)


def _days(comparison: Comparison, own: Scenario) -> Iterator[Card]:
    if len(own.days) < 2:
        return
    found, period = spread(own), Period(comparison.period.start, comparison.period.end, 60)
    stats = [Stat("Mean", words.cents(found.mean), "EUR"), Stat("Worst day", words.cents(found.least), "EUR")]
    stats += (
        Stat("Best day", words.cents(found.most), "EUR"),
        Stat("Days with a loss", f"{found.losing_days:,} of {len(own.days):,}"),
    )
    spans = [(period.span(period.on(day.day)), day) for day in own.days]
    chart = charts.Plot(
        "Each day's benefit",
        axes.delivery_time(period, period.mtus),
        axes.amounts("Benefit (EUR)", [day.benefit for day in own.days]),
        [charts.Line(_name(own), [(s.start, s.stop, day.benefit) for s, day in spans], charts.BLUE, "area")],
        [(s.start, s.stop, f"{day.day}: {words.cents(day.benefit)}") for s, day in spans],
    )
    blocks: list[Block] = [Stats(stats), chart]
    if found.interval:
        low, high = map(words.cents, found.interval)
        blocks.insert(
            1,
            Text(
                f"With {CONFIDENCE:.0%} confidence, days like these gain {low} to {high} EUR on "
                "average. Other seasons may differ."
            ),
        )
    names = "days", "cost", "benefit", "czc_mwh"
    rows = [
        [
            month,
            *((words.cents if name in ("cost", "benefit") else words.amount)(totals[name]) for name in names),
        ]
        for month, totals in by_month(own).items()
    ]
    blocks.append(Table(["Month", "Days", "Cost (EUR)", "Benefit (EUR)", "CZC (MWh)"], rows, (1, 2, 3, 4)))
    yield Card("The spread over the days", blocks)


def _forecasts(comparison: Comparison) -> Iterator[Card]:
    if any(each.forecast_error is not None for each in comparison.scenarios):
        yield _bars("What the forecast's error cost", "EUR", comparison, lambda each: each.forecast_error)
    # A forecast depends on neither the limit nor the rest.
    first = {(each.method, each.forecast): each for each in reversed(comparison.scenarios)}
    rows = []
    for each in reversed(first.values()):
        for border in each.values:
            score, count = border.errors, border.errors.mtus
            means = (
                border.forecast / count,
                (border.forecast - score.total) / count,
                score.bias,
                score.mae,
                score.rmse,
            )
            name = ", ".join(filter(None, (words.phrase(str(each.method)), each.forecast)))
            rows.append(
                [
                    name,
                    words.arrow(Border(border.from_zone, border.to_zone)),
                    f"{count:,}",
                    *map(words.cents, means),
                ]
            )
    if rows:
        headings = ["Forecast of", "Border", "MTUs", "Mean forecast", "Mean actual", "Bias", "MAE", "RMSE"]
        note = (
            "Bias is the mean of forecast less actual, MAE the mean size of that error, and RMSE the "
            "root of its mean square."
        )
        yield Card(
            "The value of CZC for energy: forecast against actual (EUR/MWh)",
            [Table(headings, rows, range(2, 8)), Text(note, "note")],
        )
