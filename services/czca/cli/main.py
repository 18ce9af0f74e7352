"""The `czca` command. A command's module imports what is slow inside its function, so `--help` is quick."""

import gc
import io
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from czca.cli.admin.dashboard import dashboard
from czca.cli.admin.demo import demo
from czca.cli.admin.kafka import acls, broker, topics
from czca.cli.admin.serve import serve
from czca.cli.exits import exit_statuses
from czca.cli.files.backtest import backtest
from czca.cli.files.clear import clear
from czca.cli.files.compare import compare
from czca.cli.files.convert import convert
from czca.cli.files.init import init
from czca.cli.files.replay import replay
from czca.cli.files.report import report
from czca.cli.files.verify import verify
from czca.cli.files.xml import xml
from czca.cli.live.dead_letters import dead_letters
from czca.cli.live.export import export
from czca.cli.live.follow import follow
from czca.cli.live.ledger import ledger
from czca.cli.live.open import open
from czca.cli.live.operator import cancel, close, postpone
from czca.cli.live.result import auctions, result
from czca.cli.live.send import KINDS, kinds_help, send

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


COMMANDS: list[Callable[..., None]] = [
    demo,
    init,
    clear,
    verify,
    report,
    xml,
    convert,
    compare,
    backtest,
    replay,
    broker,
    serve,
    dashboard,
    open,
    send,
    close,
    postpone,
    cancel,
    auctions,
    result,
    ledger,
    follow,
    export,
    dead_letters,
    topics,
    acls,
]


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
    gc.set_threshold(200_000)  # a large auction is millions of objects, and none of them is garbage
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
    # Typer takes a while for each command that it is given.
    first = (sys.argv[1:] if arguments is None else list(arguments))[:1]
    for command in [each for each in COMMANDS if first == [each.__name__.replace("_", "-")]] or COMMANDS:
        app.command(cls=PlainHelp)(exit_statuses()(command))
    app(arguments, prog_name="czca")
