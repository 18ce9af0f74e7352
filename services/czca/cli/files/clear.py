"""czca clear"""

from typing import Annotated

import typer

from czca.cli.exits import interruptibly
from czca.cli.files.cases import CaseFolder, NewResultFolder


def clear(
    case: CaseFolder,
    out: NewResultFolder,
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Add the result as one Excel workbook.")] = False,
    lp: Annotated[bool, typer.Option("--lp", help="Add the optimisation model as an LP file.")] = False,
) -> None:
    """Clear an auction from files, and write the verified result."""
    from czca.cli.summary import print_summary
    from czca.cli.terminal import progress, say
    from czca.formats.cases.folder import read_case
    from czca.formats.results.folder import check_destination, write_result
    from czca.market.columns import columns_of

    with progress("Reading the case") as step:
        inputs = read_case(case)
        check_destination(out)
        step(f"Clearing {len(columns_of(inputs, 'bids')):,} bids in {len(inputs.period.mtus):,} MTUs")
        from czca.clearing import methods  # only now, so that bad input is refused without loading a solver

        result = interruptibly(lambda: methods.clear(inputs))
        step("Writing the result")
        more: dict[str, str | bytes] = {}
        if xlsx:
            from czca.formats.results.workbook import WORKBOOK, workbook_bytes

            more[WORKBOOK] = workbook_bytes(inputs, result)
        if lp:
            from czca.clearing.lp_file import lp_files

            more |= lp_files(inputs, result)
        write_result(result, out, more_tables=more)
    print_summary(inputs, result)
    say(f"Verified, and written to {out}")
