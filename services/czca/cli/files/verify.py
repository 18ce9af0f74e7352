"""czca verify"""

from pathlib import Path
from typing import Annotated

import typer

from czca.cli.exits import CheckFailed
from czca.cli.files.cases import CaseFolder

_MAX_FAULTS = 50


def verify(
    case: CaseFolder,
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="The result folder to check.")],
) -> None:
    """Check a result against the rules of its case.

    The check shares no code with the solver.
    """
    from czca.clearing import methods
    from czca.cli.terminal import progress, say
    from czca.formats.cases.folder import read_case
    from czca.formats.results.folder import ResultContradiction, read_result

    with progress("Reading the case and the result") as step:
        inputs = read_case(case)
        try:
            outcome = read_result(result, inputs)
        except ResultContradiction as contradiction:
            violations = list(contradiction.problems)
        else:
            step("Checking the result")
            violations = methods.verify(inputs, outcome)
    if violations:
        more = [f"... and {len(violations) - _MAX_FAULTS:,} more."] if len(violations) > _MAX_FAULTS else []
        raise CheckFailed("\n".join([f"{result} breaks the rules:", *violations[:_MAX_FAULTS], *more]))
    say(f"{result} keeps every rule of {inputs.rules.name}. Its cost is {outcome.cost:,.2f} EUR.")
