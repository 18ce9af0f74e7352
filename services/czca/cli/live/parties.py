"""czca parties, which shows and changes the party register."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

import czca
from czca.cli.exits import show_answers
from czca.cli.json_lines import AsJson, print_json
from czca.cli.options import Actor, Broker, Timeout, actor_of
from czca.cli.terminal import print_table, say, warn

InRegion = Annotated[
    str | None, typer.Option(metavar="NAME", help="Only in this region. Default: in each that it concerns.")
]
Reason = Annotated[str | None, typer.Option(metavar="TEXT", help="Why. It is kept for the audit.")]
Change = dict[str, Any]
"""The arguments of `Client.change_parties` that say what changes."""


def _name_option(help: str) -> object:
    return typer.Option(metavar="PARTY", help=help)


def parties(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Parties to add or to change, in TOML. Others stay.")
    ] = None,
    suspend: Annotated[
        str | None, _name_option("Refuse its messages, and leave its bids out of open auctions.")
    ] = None,
    reinstate: Annotated[str | None, _name_option("End its suspension.")] = None,
    remove: Annotated[
        str | None, _name_option("Take it out of the register. Its accepted bids stay.")
    ] = None,
    signatures: Annotated[
        str | None, typer.Option(metavar="required|optional", help="Whether every message must be signed.")
    ] = None,
    region: InRegion = None,
    reason: Reason = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only ask whether it would be accepted.")
    ] = False,
    as_json: AsJson = False,
    actor: Actor = None,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """List the party register, or change it. A change acts at once."""
    from czca.formats.cases.party_files import read_parties
    from czca.service.parties import merged, named

    given = [each for each in (file, suspend, reinstate, remove, signatures) if each is not None]
    if len(given) > 1:
        raise typer.BadParameter("give one change at a time.")
    if signatures not in (None, "required", "optional"):
        raise typer.BadParameter("write required or optional.", param_hint="--signatures")
    if not given:
        _print_registers(czca.Client(broker).registers(region=region), as_json)
        return
    listed: list[czca.Party] = []
    if file:
        own_region, listed = read_parties(file)
        if region not in (None, own_region):
            raise typer.BadParameter(f"the file's region is {own_region}.", param_hint="--region")
        _check_names(czca.Client(broker), own_region, listed, is_confirmed=region is not None)
        region = own_region

    def change_of(register: czca.PartyRegister) -> tuple[str, Change] | None:
        if file:
            differing = merged(register, listed)
            names = ", ".join(party.name for party in differing[:10]) + " and more" * (len(differing) > 10)
            return (f"the entries of {names}", {"parties": differing}) if differing else ("", {})
        if signatures:
            return f"signatures are {signatures}", {"requires_signatures": signatures == "required"}
        if (party := named(register, str(given[0]))) is None:
            return None
        if remove:
            return f"{party.name} is removed", {"removed": [party.name]}
        state = "suspended" if suspend else "reinstated"
        return f"{party.name} is {state}", {"parties": [replace(party, suspended=bool(suspend))]}

    change_registers(czca.Client(broker), change_of, region, reason, actor, timeout, dry_run=dry_run)


def change_registers(
    client: "czca.Client",
    change_of: "Callable[[czca.PartyRegister], tuple[str, Change] | None]",
    region: str | None,
    reason: str | None,
    actor: str | None,
    timeout_s: float,
    *,
    dry_run: bool = False,
) -> None:
    """`change_of` gives None for a register that it does not concern, and no change if none is needed."""
    if not reason:
        raise typer.BadParameter("say why, for the audit.", param_hint="--reason")
    registers = {region: client.parties(region)} if region else client.registers()
    found = {name: wanted for name, register in registers.items() if (wanted := change_of(register))}
    if not found:
        raise czca.CaseError("No register has that party or key. `czca parties` lists them.")
    answers = []
    for name, (what, change) in found.items():
        if not change:
            say(f"The register of {name} says that already.")
            continue
        answer = client.change_parties(
            name,
            **change,
            version=registers[name].version,
            actor=actor_of(actor),
            reason=reason,
            dry_run=dry_run,
            timeout_s=timeout_s,
        )
        answers.append((f"in {name}, {what}{' (a dry run, so nothing has changed)' * dry_run}", answer))
    show_answers(answers)
    if answers and not dry_run:
        say("A restore would undo this until the next run of `czca archive`.")


def _check_names(client: "czca.Client", region: str, listed: "list[czca.Party]", is_confirmed: bool) -> None:
    """A mistyped region would get a register of its own, and leave the right one as it was."""
    from czca.market.value_checks import quoted
    from czca.market.zones import zone_name
    from czca.streaming.client.settings import USUAL_REGIONS

    books = [gate.rules for gate in client.auctions(region=region)]
    books += (each.in_force.cooperation.rules for each in client.rules(region=region))
    if not (books or is_confirmed or region in USUAL_REGIONS or client.parties(region).version):
        raise czca.CaseError(
            f"region: {quoted(region)} has no register, auction or cooperation. Correct it. If the region is "
            "new, name it with --region too."
        )
    zones = {zone for rules in books for zone in rules.zones}
    for party in listed if zones else ():
        for zone in (each for each in party.zones if zone_name(each, zones) not in zones):
            warn(f"{party.name}: no auction of {region} has had the zone {quoted(zone)}.")


def _print_registers(registers: "dict[str, czca.PartyRegister]", as_json: bool) -> None:
    from czca.streaming.avro.readable import to_json

    if as_json:
        for region, register in registers.items():
            print_json({"region": region, **to_json(register)})
        return
    if not registers:
        say("There is no party register, so the service believes every sender's name.")
    for region, register in registers.items():
        signatures = "required" if register.requires_signatures else "optional"
        say(f"{region}, version {register.version}: signatures are {signatures}.")
        if register.parties:
            headings = ("Party", "Role", "State", "Zones", "Other names", "TSO or BSPs", "Keys")
            print_table(headings, map(_row, register.parties))


def _row(party: "czca.Party") -> tuple[str, ...]:
    lists = (party.zones, party.names[1:], [party.tso] if party.tso else party.bsps, list(_keys(party)))
    return party.name, party.role, "suspended" if party.suspended else "active", *map(", ".join, lists)


def _keys(party: "czca.Party") -> Iterator[str]:
    from czca.market.periods import local_text

    for key in party.keys:
        if key.holds_at(datetime.now(UTC)):
            yield key.public_key + (f" until {local_text(key.valid_until)}" if key.valid_until else "")
