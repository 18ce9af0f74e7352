"""The `czca` command.

What is slow to import is loaded only when a command needs it, so `--help` is quick and bad input is refused
without a solver: as one of the package's own lazy names (`czca.clear`), or else inside the function.
"""

import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from czca.cli.exits import exit_statuses
from czca.cli.live.send import KINDS, kinds_help
from czca.garbage_collection import collect_rarely

_RANGE = re.compile(r"(; )?(\d+<=)?x[<>]=\d+")


class PlainHelp(TyperCommand):
    """Typer would write {CASE} in the usage line, Python's types in the list, and ranges as x>=0."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                text = record[1].replace(KINDS, kinds_help()) if KINDS in record[1] else record[1]
                row = record[0].partition(" <")[0], _RANGE.sub("", text).removesuffix("  []")
                sections.setdefault(f"{parameter.param_type_name.title()}s", []).append(row)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


COMMANDS = {
    "demo": "admin.dashboard",
    "init": "files.inputs",
    "clear": "files.results",
    "verify": "files.results",
    "settle": "files.results",
    "report": "files.results",
    "xml": "files.results",
    "convert": "files.inputs",
    "compare": "files.studies",
    "backtest": "files.studies",
    "replay": "files.results",
    "broker": "admin.broker",
    "serve": "admin.kafka",
    "dashboard": "admin.dashboard",
    "gateway": "admin.gateway",
    "open": "live.operator",
    "send": "live.send",
    "close": "live.operator",
    "postpone": "live.operator",
    "cancel": "live.operator",
    "status": "live.status",
    "approve": "live.repairs",
    "rerun": "live.repairs",
    "withdraw": "live.repairs",
    "round": "live.repairs",
    "curtail": "live.repairs",
    "rules": "live.rules",
    "parties": "live.parties",
    "keys": "live.keys",
    "alerts": "live.alerts",
    "audit": "live.audit",
    "statement": "live.statements",
    "auctions": "live.queries",
    "result": "live.queries",
    "ledger": "live.queries",
    "follow": "live.follow",
    "export": "live.queries",
    "dead-letters": "live.send",
    "topics": "admin.kafka",
    "acls": "admin.kafka",
    "upgrade": "admin.upgrade",
    "archive": "admin.archive",
    "restore": "admin.archive",
}
"""Each command, and the module that has a function of its name."""


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"czca {version('czca')}")
        raise typer.Exit


def _czca(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Allocate cross-zonal capacity to balancing capacity (EBGL Articles 38 to 42).

    Exit status: 0 done, 1 a check failed, 2 bad input or usage, 3 the broker or another outside part failed.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, by default the process's own arguments, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the console cannot show is no failure
    collect_rarely()
    # Our matrices are sparse or small, and numpy's idle threads would spin on the cores that HiGHS needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    app = typer.Typer(
        callback=_czca,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,  # its tracebacks can show local variables, and so bids
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    first = (sys.argv[1:] if arguments is None else list(arguments))[:1]
    for name in COMMANDS.keys() & first or COMMANDS:  # A command does not wait for the others to be loaded.
        command = getattr(import_module(f"czca.cli.{COMMANDS[name]}"), name.replace("-", "_"))
        app.command(cls=PlainHelp)(exit_statuses()(command))
    app(arguments, prog_name="czca")
