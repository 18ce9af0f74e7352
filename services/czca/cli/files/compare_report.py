"""A comparison on the terminal."""

from czca.cli.terminal import console, figure_table, say, warn
from czca.formats.results.comparison_folder import NO_EXCHANGE, heading, remarks
from czca.studies.comparison.limits import percent
from czca.studies.comparison.outcome import Comparison

_HEADINGS = ("Limit", "Cost", "Benefit", "Avoided\nshortfall", "CZC\nMWh", "Forecast\nerror")
_MAX_WARNINGS = 20


def print_comparison(comparison: Comparison) -> None:
    """The figures and their notes go to stdout, the warnings to stderr."""
    say(heading(comparison) + "\n")
    table = figure_table("Method", *_HEADINGS)
    table.collapse_padding = True
    for row in (comparison.no_exchange, *comparison.scenarios):
        table.add_row(
            row.method or NO_EXCHANGE,
            percent(row.share) if row.method else "",
            *(f"{amount:,.2f}" for amount in (row.cost, row.benefit, row.avoided_shortfall)),
            f"{row.czc_mwh:,.0f}",
            "" if row.forecast_error is None else f"{row.forecast_error:,.2f}",
        )
    # A narrow terminal wraps the lines instead of cutting figures short.
    screen = console()
    screen.width = max(screen.width, 200)
    screen.print(table)
    say("")
    for line in remarks(comparison):
        say(line)
    for warning in comparison.warnings[:_MAX_WARNINGS]:
        warn(warning)
    if len(comparison.warnings) > _MAX_WARNINGS:
        warn(f"{len(comparison.warnings) - _MAX_WARNINGS:,} more; --out writes them all to notes.txt.")
