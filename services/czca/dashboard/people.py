"""Who is at the screen."""

from dataclasses import dataclass
from enum import StrEnum

from czca.dashboard.state.records import Clearance


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    APPROVER = "approver"
    BSP = "bsp"


@dataclass(frozen=True, slots=True)
class Person:
    name: str
    roles: frozenset[Role]
    bsp: str | None = None
    """A person of a BSP sees only that BSP's own, whatever other roles the provider gives."""

    @property
    def clearance(self) -> Clearance:
        return Clearance.PUBLIC if self.bsp else Clearance.OPERATOR

    def __str__(self) -> str:
        return f"{self.name} ({self.bsp or ', '.join(sorted(self.roles))})"


TOKEN_HOLDER = Person("Token", frozenset([Role.VIEWER]))
