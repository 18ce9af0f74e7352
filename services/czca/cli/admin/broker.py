"""czca broker"""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from czca.cli.exits import sigterm_as_ctrl_c
from czca.cli.terminal import progress, say


def broker(
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="On 127.0.0.1.")] = 9092,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", file_okay=False, help="Keep its data in this folder, for the next start."
        ),
    ] = None,
) -> None:
    """Run Apache Kafka on loopback, to try the service.

    It needs Java 17, and the first time Maven. Ctrl-C stops it, and without --data deletes its data.
    """
    from czca.streaming.brokers.apache import apache_cluster

    ending = f", and its data stays in {data}" if data else " and deletes its data"
    with sigterm_as_ctrl_c(), contextlib.ExitStack() as stack:
        with progress("Starting Apache Kafka"):
            cluster = stack.enter_context(apache_cluster(1, first_port=port, data=data))
        with contextlib.suppress(KeyboardInterrupt):
            say(f"Apache Kafka is running on {cluster.address}. Ctrl-C stops it{ending}.")
            cluster.watch()
