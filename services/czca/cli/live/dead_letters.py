"""czca dead-letters"""

from typing import Annotated

import typer

import czca
from czca.cli.exits import CheckFailed, show_answer
from czca.cli.options import Broker, Timeout
from czca.cli.terminal import print_table, say


def dead_letters(
    resend: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="Send this letter's message again, with the right key and partition."
        ),
    ] = None,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """List records that a processor could not take, or resend one."""
    from czca.service import dead_letters as letters
    from czca.service.client import settings_of
    from czca.streaming.client.writer import Writer

    client, settings = czca.Client(broker), settings_of(broker)
    found = {each.letter.message_id: each for each in letters.read(client, settings)}
    if resend is None:
        if not found:
            say("There are no dead letters.")
            return
        print_table(
            ("Id", "Appended", "Can be resent", "Reason"),
            (
                (
                    letter_id,
                    each.letter.appended_at.isoformat(timespec="milliseconds"),
                    f"yes, {type(each.message).__name__}" if each.message else "no",
                    each.letter.reason,
                )
                for letter_id, each in found.items()
            ),
        )
    elif resend not in found:
        raise czca.CaseError(f"There is no dead letter {resend!r}. `czca dead-letters` lists them.")
    elif (message := found[resend].message) is None:
        raise CheckFailed(f"{resend} was not sent again. {found[resend].hindrance}")
    elif letters.is_answered(message):
        show_answer(f"{resend}, sent again", client.send(message, timeout_s=timeout))
    else:
        Writer(settings).send(message)
        say(f"Stored: {resend}, sent again. A {type(message).__name__} gets no answer.")
