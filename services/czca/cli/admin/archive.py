"""czca archive and restore"""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Annotated

import typer

import czca
from czca.cli.exits import CheckFailed, sigterm_as_ctrl_c
from czca.cli.options import Broker
from czca.cli.terminal import progress, say, warn


def archive(
    out: Annotated[
        str, typer.Option(metavar="DIR", help="A folder or an fsspec URL: new, or this market's archive.")
    ],
    broker: Broker = None,
) -> None:
    """Copy what is new in a running market into an archive."""
    from czca.market.periods import precise_text
    from czca.processors.registry import PROCESSORS
    from czca.service.connection import settings_of
    from czca.streaming.archive import archiving

    with sigterm_as_ctrl_c(), progress("Archiving"):
        done = archiving.archive(settings_of(broker), out, PROCESSORS.values())
    added = f"Run {done.run} has added {done.new_records:,} records."
    if done.gaps:
        raise CheckFailed("\n  ".join((f"{added} The archive can be restored, but has gaps:", *done.gaps)))
    say(f"{added} The archive has all that Kafka confirmed before {precise_text(done.complete_to)}.")


def restore(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The archive: a folder or an fsspec URL.")],
    check: Annotated[
        bool, typer.Option("--check", help="Only check every file of the archive. It needs no broker.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="First delete what an unfinished restore has written.")
    ] = False,
    broker: Broker = None,
) -> None:
    """Load an archive into an empty cluster.

    It needs an administrator's rights on Kafka.
    """
    from czca.market.periods import precise_text
    from czca.processors.registry import PROCESSORS
    from czca.service.archived import ArchiveClient
    from czca.service.connection import settings_of
    from czca.streaming.archive import restoring

    if check:
        _check(folder)
        return
    settings = settings_of(broker)
    with sigterm_as_ctrl_c(), progress("Restoring"):
        done = restoring.restore(settings, folder, PROCESSORS.values(), again=again)
    say(f"Restored {done.records:,} records to {settings.prefixed('*')} on {settings.broker}.")
    say(
        f"Every sender must send again what it has sent since {precise_text(done.send_again_from)}, and what "
        "was never confirmed to it, under the same ids. What the service wrote since then may be gone."
    )
    archived = ArchiveClient(folder)
    warn(*done.warnings, *open_gate_warnings(archived.auctions(), datetime.now(UTC)))
    for region, register in archived.registers().items():
        warn(
            f"The party register of {region} is back at version {register.version}. A key that was revoked "
            "since holds again, and a party that was suspended since is active. Repeat those changes before "
            "senders can reach the cluster, with workers that run as `czca serve --simulated-clock`."
        )


def _check(folder: str) -> None:
    from czca.market.periods import precise_text
    from czca.streaming.archive.contents import Archive

    with progress("Checking the archive"):
        found = Archive(folder)
        found.verify()
    say(
        f"Every file is as it was written: {found.counts.total():,} records of {found.manifest.prefix}.*, "
        f"up to {precise_text(found.complete_to)}."
    )
    warn(*found.gaps, *found.unfinished_runs())


def open_gate_warnings(gates: "list[czca.GateChanged]", now: datetime) -> Iterator[str]:
    """The clock's first tick has an overdue auction cleared, before anybody can act."""
    from czca.market.periods import local_text

    for gate in gates:
        if gate.state not in (czca.GateState.OPEN, czca.GateState.POSTPONED) or not gate.times:
            continue
        if gate.times.closes > now:
            yield (
                f"The gate of {gate.auction_id} closes at {local_text(gate.times.closes)}. If senders need "
                "longer to send again, use `czca postpone` before then."
            )
        else:
            yield (
                f"The gate of {gate.auction_id} has shut since, at {local_text(gate.times.closes)}. Once the "
                "clock starts, the auction is cleared with the archived bids alone, even if the lost "
                "cluster has published a result. To prevent that, use `czca cancel` first."
            )
