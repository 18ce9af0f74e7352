"""czca upgrade"""

from typing import Annotated

import typer

from czca.cli.exits import CheckFailed
from czca.cli.options import Actor, Broker, Yes, actor_of
from czca.cli.terminal import declined, print_table, say


def upgrade(
    switch_on: Annotated[
        bool,
        typer.Option("--switch-on", help="Let this version write its new schemas. That cannot be undone."),
    ] = False,
    actor: Actor = None,
    yes: Yes = False,
    broker: Broker = None,
) -> None:
    """Show how far an upgrade has come, or end it."""
    from czca.processors.registry import PROCESSORS
    from czca.service.connection import settings_of
    from czca.streaming.admin.upgrades import market_format
    from czca.streaming.admin.workers import Groups
    from czca.streaming.catalogue import load_catalogue
    from czca.streaming.client.writer import Writer
    from czca.streaming.format_versions import own_format

    settings, own = settings_of(broker), own_format()
    market, workers = market_format(settings, load_catalogue()), list(Groups(settings, PROCESSORS).workers())
    say(f"The market is written in format {market.switched_on}.")
    say(f"This is czca {own.version}, whose format is {own.number}.")
    if workers:
        print_table(("Worker", "Format"), workers)
    else:
        say("No worker is running.")
    if behind := [
        each.worker_id for each in workers if each.format < max(market.switched_on, own.number * switch_on)
    ]:
        raise CheckFailed(
            f"Upgrade these workers first: {', '.join(behind)}. One that has stopped counts for up to 30 s."
        )
    if not market.is_held_back:
        say("There is nothing to switch on." if own.number == market.switched_on else "Upgrade this program.")
    elif not switch_on:
        say("A rollback still works. Once every program is upgraded, add --switch-on.")
    elif not yes and declined("After this, no earlier czca can run the market. Switch it on?"):
        raise CheckFailed("Nothing was changed.")
    else:
        Writer(settings).send(own.announcement(switched_on=True, actor=actor_of(actor)))
        say(f"Format {own.number} is switched on. The workers write it within seconds.")
