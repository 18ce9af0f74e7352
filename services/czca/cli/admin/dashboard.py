"""czca dashboard"""

from typing import Annotated

import typer

from czca.cli.live.common import Broker
from czca.cli.stopping import until_stopped


def dashboard(
    public: Annotated[
        bool, typer.Option("--public", help="Read and show only what is published. It needs no token.")
    ] = False,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs the token, or --public.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8050,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A host name by which browsers reach it. Repeat it for more."),
    ] = None,
    history: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many delivered auctions to keep for each region.")
    ] = 7,
    broker: Broker = None,
) -> None:
    """Show a live service in the browser, and as JSON.

    It only reads, and runs until it is stopped. Bids, BSP names and settlements need the token in
    CZCA_DASHBOARD_TOKEN or CZCA_DASHBOARD_TOKEN_FILE.
    """
    from czca.dashboard.web.auth import Auth

    auth = Auth.of(host, allow_host or (), public=public)

    from czca.cli.terminal import warn
    from czca.dashboard.web import serving
    from czca.service.client import settings_of

    settings = settings_of(broker)
    with serving.dashboard(settings, auth, port, public=public, history=history, warn=warn) as running:
        hint = "" if public or auth.token else "\nTo see bids and settlements, set CZCA_DASHBOARD_TOKEN."
        until_stopped(f"The dashboard is at {running.url}{hint}", running.check)
