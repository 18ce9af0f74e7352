"""A processor's copy of each declared cooperation's prequalified BSPs."""

from dataclasses import dataclass
from datetime import date

from czca.market.rules.cooperation import PrequalifiedVolume
from czca.messages.scheduling import CooperationDeclared, takes_effect
from czca.processor_contract import Context, Table


@dataclass(frozen=True, slots=True)
class Register:
    """The BSPs of a declared cooperation. If it lists none, all may bid."""

    prequalified: tuple[PrequalifiedVolume, ...]


@dataclass(frozen=True, slots=True)
class DatedRegister:
    """It holds from a delivery day on."""

    effective_from: date
    register: Register


@dataclass(frozen=True, slots=True)
class DatedRegisters:
    """In the order of their days."""

    versions: tuple[DatedRegister, ...]


REGISTERS = Table("registers", Register)
DATED_REGISTERS = Table("dated_registers", DatedRegisters)
"""Both are keyed by the cooperation's name."""
TABLES = (REGISTERS, DATED_REGISTERS)
MOST_DATED = 12


def take_declaration(context: Context, declared: CooperationDeclared) -> None:
    """The list cannot travel in the opening, which is public. The scheduler answers the declaration.

    A declaration replaces those that were to take effect on its day or later; an undated one, all.
    """
    cooperation, day = declared.cooperation, declared.effective_from
    if not takes_effect(declared):
        return
    name, register = cooperation.rules.name, Register(cooperation.prequalified)
    undated, dated = context.table(REGISTERS), context.table(DATED_REGISTERS)
    earlier = dated.pop(name, DatedRegisters(())).versions
    if day is None or name not in undated:
        undated[name] = register
        return
    versions = [*(each for each in earlier if each.effective_from < day), DatedRegister(day, register)]
    if len(versions) > MOST_DATED:
        undated[name] = versions.pop(0).register
    dated[name] = DatedRegisters(tuple(versions))


def register_of(context: Context, cooperation: str, first_day: date) -> Register | None:
    versions = context.table(DATED_REGISTERS).get(cooperation, DatedRegisters(())).versions
    found = (each.register for each in reversed(versions) if each.effective_from <= first_day)
    return next(found, context.table(REGISTERS).get(cooperation))
