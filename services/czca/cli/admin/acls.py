"""czca acls"""

import csv
import re
import sys
from dataclasses import astuple, fields
from typing import Annotated

import typer

from czca.cli.live.common import Broker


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
    from czca.cli.terminal import say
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
