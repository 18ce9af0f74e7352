"""czca keys, which makes signing keys, changes them in the register, and checks what was signed."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

import czca
from czca.cli.exits import CheckFailed
from czca.cli.json_lines import print_json
from czca.cli.live.parties import Change, InRegion, Reason, change_registers
from czca.cli.options import Actor, Broker, Timeout
from czca.cli.terminal import complain

_FORMS = {
    "new": "FILE",
    "show": "FILE",
    "add": "PARTY KEY",
    "rotate": "PARTY KEY",
    "revoke": "KEY",
    "check": "FILE KEY...",
}


def keys(
    action: Annotated[
        str,
        typer.Argument(
            metavar="ACTION",
            help="`new FILE` writes a private key and prints its public key, and `show FILE` prints that "
            "again. `add PARTY KEY` registers a public key, `rotate PARTY KEY` also ends the party's "
            "others, and `revoke KEY` ends one at once. `check FILE KEY...` prints the messages in a file of "
            "proofs, if one of the keys signed them.",
        ),
    ],
    values: Annotated[list[str], typer.Argument(metavar="VALUES", help="What the action takes.")],
    overlap_hours: Annotated[
        float,
        typer.Option(metavar="N", min=0, max=9000, help="For how long `rotate` lets the old keys hold."),
    ] = 24,
    region: InRegion = None,
    reason: Reason = None,
    actor: Actor = None,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """Make and change signing keys, or check a signed message."""
    from czca.market.rules.party_register_checks import key_violation
    from czca.service import parties

    if (form := _FORMS.get(action, "").split()) == []:
        raise typer.BadParameter(f"there is no action {action!r}. Choose from {', '.join(_FORMS)}.")
    form += form[-1:] * (len(values) - len(form)) * form[-1].endswith("...")
    if len(values) != len(form):
        raise typer.BadParameter(f"write `czca keys {action} {_FORMS[action]}`.")
    public_keys = [value for value, kind in zip(values, form, strict=True) if kind.startswith("KEY")]
    for violation in filter(None, map(key_violation, public_keys)):
        raise typer.BadParameter(violation)

    def change_of(register: czca.PartyRegister) -> tuple[str, Change] | None:
        if action == "revoke":
            if (holder := register.holder(values[0])) is None:
                return None
            return f"a key of {holder[0].name} has ended", {
                "parties": [parties.without_key(holder[0], values[0])]
            }
        if (party := parties.named(register, values[0])) is None:
            return None
        if action == "add":
            return f"{party.name} has a new key", {"parties": [parties.with_key(party, values[1])]}
        later = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=round(overlap_hours * 3600))
        party = parties.with_key(party, values[1], later if overlap_hours else parties.AT_ONCE)
        return f"{party.name} has a new key, and its others end in {overlap_hours:g} h", {"parties": [party]}

    if action == "new":
        print(_new_key(Path(values[0])))
    elif action == "show":
        print(_public_key(Path(values[0])))
    elif action == "check":
        _check(Path(values[0]), frozenset(public_keys))
    else:
        change_registers(czca.Client(broker), change_of, region, reason, actor, timeout)


def _new_key(path: Path) -> str:
    from czca.streaming.client.signing import SigningKey

    key = SigningKey()
    try:
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(key.pem())
    except FileExistsError:
        raise czca.CaseError(f"{path} exists, and a key is never overwritten. Choose another name.") from None
    return key.public_key


def _public_key(path: Path) -> str:
    from czca.formats.text_files import read_bytes
    from czca.streaming.client.signing import SigningKey

    pem = read_bytes(path)
    try:
        return SigningKey.from_pem(pem).public_key
    except ValueError as error:
        raise czca.CaseError(f"{path}: {error}.") from None


def _check(path: Path, public_keys: frozenset[str]) -> None:
    from czca.formats.problems import Problems
    from czca.formats.text_files import decode, read_bytes
    from czca.service.proofs import NoProof, ProofChecker
    from czca.streaming.avro.readable import to_json

    text = decode(read_bytes(path), path.name, Problems())
    lines = {number: line for number, line in enumerate(text.splitlines(), 1) if line.strip()}
    if not lines:
        raise czca.CaseError(f"{path} is empty, so there is nothing to check.")
    checker, failed = ProofChecker(public_keys), 0
    for number, line in lines.items():
        try:
            proven = checker.check(line)
        except NoProof as error:
            failed += 1
            complain(f"{path}, line {number}: {error}")
            continue
        print_json(
            {
                "topic": proven.topic,
                "signed_by": proven.public_key,
                "signed_at": proven.signed_at.isoformat(timespec="milliseconds"),
                "type": type(proven.message).__name__,
                "message": to_json(proven.message),
            }
        )
    if failed:
        raise CheckFailed(f"{failed} of {len(lines)} are not proven.")
