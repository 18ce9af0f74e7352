"""czca replay"""

from typing import Annotated

import typer

from czca.cli.files.cases import CaseFolder, NewResultFolder
from czca.cli.stopping import sigterm_as_ctrl_c

EphemeralBroker = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT",
        help="A Kafka broker, on which the run uses topics of its own. Default: an embedded one.",
    ),
]


def replay(
    case: CaseFolder,
    out: NewResultFolder,
    broker: EphemeralBroker = None,
) -> None:
    """Send a case through Kafka, from its gate to its settlement.

    It writes what the output topics say: the result, the ledger and the settlement.
    """
    from czca.cli.files.delivery_summary import print_delivery
    from czca.cli.summary import print_summary
    from czca.cli.terminal import progress, say, warn
    from czca.formats.cases.folder import read_case, read_czc_events
    from czca.formats.problems import Problems, placed
    from czca.formats.results.folder import check_destination, write_result
    from czca.formats.results.tables import LEDGER, SETTLEMENT, delivery_tables
    from czca.service.replay.run import replay as replay_case

    with sigterm_as_ctrl_c(), progress("Reading the case") as step:
        inputs, problems = read_case(case), Problems()
        events = read_czc_events(case, inputs, problems)
        problems.raise_if_any()
        check_destination(out, (LEDGER, SETTLEMENT))
        replayed = replay_case(inputs, broker, step, lambda _: events.rows)
        step("Writing the result")
        write_result(replayed.result, out, more_tables=delivery_tables(replayed.entries, replayed.lines))
    print_summary(inputs, replayed.result)
    print_delivery(replayed, inputs.period.mtu_hours)
    for warning in (*problems.warnings, *replayed.warnings):
        warn(warning)
    for number, reasons in replayed.refusals.items():
        warn(placed(events.file, events.lines[number], "", f"refused: {' '.join(reasons)}"))
    say(f"Verified, and written to {out}")
