"""czca topics"""

from typing import Annotated

import typer

from czca.cli.exits import CheckFailed
from czca.cli.live.common import Broker


def topics(
    create: Annotated[bool, typer.Option("--create", help="First create those that are missing.")] = False,
    broker: Broker = None,
) -> None:
    """Check that the topics are as the service needs them. No existing topic is changed."""
    from czca.cli.terminal import say
    from czca.processors.registry import PROCESSORS
    from czca.service.client import settings_of
    from czca.streaming.admin.layout import layout_of
    from czca.streaming.admin.topics import compare_topics, create_missing
    from czca.streaming.catalogue import load_catalogue

    settings = settings_of(broker)
    layout = layout_of(settings, load_catalogue().topics, PROCESSORS.values())
    for name in create_missing(settings, layout) if create else ():
        say(f"Created {name}")
    if found := compare_topics(settings, layout):
        raise CheckFailed("\n".join(difference.text for difference in found))
    say(f"All {len(layout)} topics {settings.prefixed('*')} on {settings.broker} are as they should be.")
