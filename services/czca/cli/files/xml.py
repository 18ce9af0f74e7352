"""czca xml"""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from czca.cli.files.cases import CaseFolder, ResultFolder, read_verified
from czca.cli.terminal import progress, say


def xml(
    case: CaseFolder,
    result: ResultFolder,
    codes: Annotated[Path, typer.Option(metavar="FILE", help="A TOML file with the parties' EIC codes.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="A new or empty folder.")],
) -> None:
    """Write a result as ENTSO-E documents.

    They hold each BSP's results, the procured capacity, and the cross-zonal capacity (CZC).
    """
    from czca.formats.entsoe.eic import read_codes
    from czca.formats.entsoe.exports import by_file_name, result_documents
    from czca.formats.folders import check_empty, write_folder
    from czca.formats.results.tables import read_ledger

    with progress("Checking the case and the result") as step:
        known = read_codes(codes)
        check_empty(out)
        inputs, outcome = read_verified(case, result)
        step("Writing the documents")
        documents = result_documents(inputs, outcome, read_ledger(result, inputs), known, datetime.now(UTC))
        if documents:
            write_folder(out, by_file_name(documents))
    say(f"Documents written to {out}: {len(documents):,}")
