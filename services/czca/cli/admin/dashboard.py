"""czca dashboard, and czca demo, which ends in one."""

import secrets
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from czca.cli.exits import sigterm_as_ctrl_c, until_stopped
from czca.cli.options import Broker, EphemeralBroker
from czca.cli.terminal import progress, say, warn

if TYPE_CHECKING:
    from czca.service.replay.ephemeral import Service


def dashboard(
    public: Annotated[
        bool, typer.Option("--public", help="Read and show only what is published. It needs no token.")
    ] = False,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a sign-in, or --public.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8050,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A host name by which browsers reach it. Repeat it for more."),
    ] = None,
    history: Annotated[
        int,
        typer.Option(metavar="N", min=1, help="How many delivered auctions of each region to keep loaded."),
    ] = 7,
    broker: Broker = None,
    actions: Annotated[
        bool,
        typer.Option("--actions", help="Let people who are signed in by name act, as their roles allow."),
    ] = False,
) -> None:
    """Show a live service in the browser, and as JSON.

    It runs until it is stopped, and without --actions it only reads. Bids, BSP names and settlements need the
    token in CZCA_DASHBOARD_TOKEN or CZCA_DASHBOARD_TOKEN_FILE, or a sign-in through OpenID Connect.
    """
    from czca.dashboard.web.auth import Auth

    auth = Auth.of(host, allow_host or (), public=public, actions=actions)

    from czca.dashboard.web import server
    from czca.service.connection import settings_of

    settings = settings_of(broker)
    with server.dashboard(
        settings, auth, port, public=public, history=history, warn=warn, log=say
    ) as running:
        hint = (
            "" if public or auth.has_sign_in else "\nTo see bids and settlements, set CZCA_DASHBOARD_TOKEN."
        )
        until_stopped(f"The dashboard is at {running.url}{hint}", running.check)


def demo(
    broker: EphemeralBroker = None,
    bad_day: Annotated[
        bool, typer.Option("--bad-day", help="With a wrong demand, a transfer, a trip and a further round.")
    ] = False,
) -> None:
    """Play a synthetic day through the whole service.

    It shows what was saved. On a terminal, it ends with the dashboard running until Ctrl-C.
    """
    from czca.cli.summary import print_delivery, print_summary
    from czca.service.demo.synthetic_day import synthetic_day, synthetic_delivery
    from czca.service.replay.run import replaying

    if bad_day:
        _bad_day(broker)
        return
    case = synthetic_day()
    say(
        f"A synthetic day of aFRR in {', '.join(case.rules.zones)}: {len(case.bids):,} bids in quarter hours."
    )
    say("It goes through Kafka, from the opening of the gate to the month's account.\n")
    with sigterm_as_ctrl_c(), ExitStack() as stack:
        with progress("Starting") as step:
            replayed, service = stack.enter_context(replaying(case, broker, step, synthetic_delivery))
        print_summary(case, replayed.result)
        say("\nThen the day is delivered. Some CZC is returned the day before, a cable fault curtails some,")
        say("and the aFRR platform reports what it used. The rest is offered to all TSOs.")
        print_delivery(replayed, case.period.mtu_hours)
        for reasons in replayed.refusals.values():
            warn(f"a report was refused: {' '.join(reasons)}")
        if sys.stdout.isatty():
            _show(service)


def _bad_day(broker: str | None) -> None:
    from czca.cli.bad_day import print_story
    from czca.service.demo.bad_day import bad_day
    from czca.service.replay.run import replaying

    case, story = bad_day()
    say(f"A synthetic day of aFRR in {', '.join(case.rules.zones)} goes wrong, and is repaired.")
    say("The TSO of DK2 has typed its demand ten times too large.\n")
    with sigterm_as_ctrl_c(), ExitStack() as stack:
        with progress("Starting") as step:
            steps = [each for _, each in story]
            replayed, service = stack.enter_context(replaying(case, broker, step, lambda _: (), steps))
        print_story(replayed, [words for words, _ in story])
        if sys.stdout.isatty():
            _show(service)


def _show(service: "Service") -> None:
    from czca.dashboard.state.records import Clearance
    from czca.dashboard.web.auth import Auth
    from czca.dashboard.web.server import dashboard

    auth = Auth("127.0.0.1", Clearance.TOTALS, secrets.token_hex(24))
    with TemporaryDirectory(prefix="czca-") as folder, dashboard(service.settings, auth, port=0) as running:
        token_file = Path(folder) / "token"  # A terminal's output is often logged.
        token_file.write_text(f"{auth.token}\n")
        greeting = (
            f"\nThe dashboard is at {running.url}\n"
            f"To see the bids and why each border got its MW, sign in with the token: cat {token_file}\n"
            "Ctrl-C stops it."
        )
        until_stopped(greeting, running.check)
