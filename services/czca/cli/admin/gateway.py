"""czca gateway"""

import contextlib
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from czca.cli.exits import sigterm_as_ctrl_c
from czca.cli.options import Broker, time_option
from czca.cli.terminal import say


def gateway(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER",
            help="It holds the inboxes, the outboxes and the gateway's state. It is created.",
        ),
    ],
    codes: Annotated[Path, typer.Option(metavar="FILE", help="The EIC codes, as for `czca xml`.")],
    region: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Serve only this region. Repeat it for more. Default: all."),
    ] = None,
    since: Annotated[
        datetime | None,
        time_option("Deliver nothing that is older. Default: a day before the first start in FOLDER."),
    ] = None,
    broker: Broker = None,
) -> None:
    """Exchange XML documents with BSPs through folders."""
    from czca.formats.entsoe.eic import read_codes
    from czca.service.connection import settings_of
    from czca.service.gateway.folders import Folders
    from czca.service.gateway.run import run
    from czca.service.gateway.session import Setup
    from czca.streaming.runtime import start_logging

    if since and since > datetime.now(UTC):
        raise typer.BadParameter("it lies ahead, so answers would be lost until then.", param_hint="--since")
    settings = settings_of(broker)
    key = settings.signing_key
    setup = Setup(Folders(folder), read_codes(codes), key.public_key if key else None, region or (), since)
    start_logging(settings)
    ready = f"Exchanging documents in {folder} with {settings.broker}, topics {settings.prefixed('*')}"
    with sigterm_as_ctrl_c(), contextlib.suppress(KeyboardInterrupt):
        run(settings, setup, on_ready=lambda: say(ready))
