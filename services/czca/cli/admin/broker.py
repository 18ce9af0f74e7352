"""czca broker"""

import contextlib
from typing import Annotated

import typer

from czca.cli.stopping import sigterm_as_ctrl_c
from czca.cli.terminal import progress, say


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
