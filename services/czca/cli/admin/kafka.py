"""czca acls, czca topics and czca broker"""

import contextlib
import csv
import re
import sys
from dataclasses import astuple, fields
from typing import Annotated

import typer

from czca.cli.exits import CheckFailed, sigterm_as_ctrl_c
from czca.cli.options import Broker
from czca.cli.terminal import progress, say


def acls(
    principal: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PARTY=User:NAME",
            help="Who acts as a party. Repeat it for more. Default: User:<prefix>-<party>.",
        ),
    ] = None,
    apply: Annotated[
        bool,
        typer.Option("--apply", help="Add them to the broker, instead of printing CSV. None is removed."),
    ] = False,
    broker: Broker = None,
) -> None:
    """Print the least rights on Kafka that each party needs. Each processor is a party too."""
    from czca.processors.registry import PROCESSORS
    from czca.service.client import settings_of
    from czca.streaming.admin.acls import Acl, acls_of, apply_acls, parties_of
    from czca.streaming.catalogue import load_catalogue

    settings = settings_of(broker)
    catalogue = load_catalogue()
    wanted = acls_of(settings, catalogue, PROCESSORS, _principals(principal or [], parties_of(catalogue)))
    if apply:
        apply_acls(settings, wanted)
        say(f"Kafka at {settings.broker} has the {len(wanted)} ACLs for {settings.prefixed('*')}")
    else:
        header = [field.name for field in fields(Acl)]
        csv.writer(sys.stdout, lineterminator="\n").writerows([header, *map(astuple, wanted)])


def _principals(options: list[str], parties: list[str]) -> dict[str, list[str]]:
    principals: dict[str, list[str]] = {}
    for option in options:
        party, _, principal = option.partition("=")
        if party not in parties:
            raise typer.BadParameter(f"there is no party {party!r}. Choose from {', '.join(parties)}.")
        if not re.fullmatch(r"[A-Za-z]+:.+", principal):
            raise typer.BadParameter(f"name a principal with its type, as in {party}=User:alice.")
        principals.setdefault(party, []).append(principal)
    return principals


def topics(
    create: Annotated[bool, typer.Option("--create", help="First create those that are missing.")] = False,
    broker: Broker = None,
) -> None:
    """Check that the topics are as the service needs them. No existing topic is changed."""
    from czca.processors.registry import PROCESSORS
    from czca.service.client import settings_of
    from czca.streaming.admin.topics import create_missing, inspect_topics, layout_of
    from czca.streaming.catalogue import load_catalogue

    settings = settings_of(broker)
    layout = layout_of(settings, load_catalogue().topics, PROCESSORS.values())
    for name in create_missing(settings, layout) if create else ():
        say(f"Created {name}")
    if found := inspect_topics(settings, layout).differences:
        raise CheckFailed("\n".join(difference.text for difference in found))
    say(f"All {len(layout)} topics {settings.prefixed('*')} on {settings.broker} are as they should be.")


def broker(
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="On 127.0.0.1.")] = 9092,
) -> None:
    """Run an empty Apache Kafka on loopback, to try the service.

    It needs Java 17, and the first time Maven. Ctrl-C stops it and deletes its data.
    """
    from czca.streaming.brokers.apache import apache_cluster

    with sigterm_as_ctrl_c(), contextlib.ExitStack() as stack:
        with progress("Starting Apache Kafka"):
            cluster = stack.enter_context(apache_cluster(1, first_port=port))
        with contextlib.suppress(KeyboardInterrupt):
            say(f"Apache Kafka is running on {cluster.address}. Ctrl-C stops it and deletes its data.")
            cluster.watch()
