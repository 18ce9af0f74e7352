"""czca init"""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from czca.cli.terminal import say


def init(
    example: Annotated[
        str,
        typer.Argument(
            metavar="EXAMPLE",
            help="A case: four-methods. A rule book: hansa, core, greece-italy, greece-italy-inverted, "
            "italy-north or co-optimised.",
        ),
    ] = "four-methods",
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="A new or empty folder for a case, a new file for a rule book. Default: the example's name.",
        ),
    ] = None,
) -> None:
    """Write a commented case or rule book to start from.

    Its figures are synthetic. Nothing is ever overwritten.
    """
    from czca.formats.cases.cooperation_files import EXAMPLES
    from czca.formats.folders import check_empty, contents, write_folder
    from czca.market.case import CaseError

    examples = {path.stem: path for path in sorted(EXAMPLES.iterdir())}
    if (source := examples.get(example)) is None:
        raise typer.BadParameter(
            f"there is no example {example!r}. Choose from {', '.join(examples)}. --out names the copy."
        )
    out = out or Path(source.name)
    if source.is_dir():
        check_empty(out)
        write_folder(out, {path.name: path.read_bytes() for path in sorted(source.iterdir())})
        say(f"Written to {out}. Clear it with: czca clear {shlex.quote(str(out))} --out result")
    else:
        contents(out.parent)
        if os.path.lexists(out):
            raise CaseError(f"{out}: it exists already. Name a new file with --out.")
        write_folder(out.parent, {out.name: source.read_bytes()})
        say(f"Written to {out}. Run it with: czca serve --rule-book {shlex.quote(str(out))}")
