"""What the commands on files share: their arguments, and the check of a result before it is passed on."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from czca.cli.exits import CheckFailed

if TYPE_CHECKING:
    from czca.market.case import Case
    from czca.market.result import Result

CaseFolder = Annotated[Path, typer.Argument(metavar="CASE", help="A folder with case.toml and its tables.")]
ResultFolder = Annotated[Path, typer.Argument(metavar="RESULT", help="Its result, from clear or replay.")]
NewResultFolder = Annotated[
    Path, typer.Option(metavar="RESULT", help="A new or empty folder, or an earlier result.")
]


def read_verified(case: Path, result: Path) -> tuple["Case", "Result"]:
    """Raises CaseError, or CheckFailed with the first fault."""
    from czca.formats.cases.folder import read_case
    from czca.formats.results.folder import read_result

    inputs = read_case(case)
    outcome = read_result(result, inputs)
    from czca.clearing import methods  # only now, so that bad input is refused without loading a solver

    if violations := methods.verify(inputs, outcome):
        raise CheckFailed(f"{result} is not a sound result of {case}: {violations[0]}\nRun `czca verify`.")
    return inputs, outcome
