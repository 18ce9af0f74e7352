"""The rules, by stage. A rule is a function that yields its violations, and its decorator lists it here."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Generic, TypeVar

from czca.market.columns import Mask

if TYPE_CHECKING:
    from czca.verifier.axes import MtuViolation
    from czca.verifier.day_ahead import DayAhead
    from czca.verifier.outcome import Outcome
    from czca.verifier.volumes import Volumes

Subject = TypeVar("Subject")
Violation = TypeVar("Violation", bound=str)
Rule = Callable[[Subject], Iterator[Violation]]

SecondsLeft = Callable[[], float]
"""It raises an error once there are none."""


class Stage(list[Rule[Subject, Violation]], Generic[Subject, Violation]):
    def rule(self, rule: Rule[Subject, Violation]) -> Rule[Subject, Violation]:
        self.append(rule)
        return rule

    def violations(self, subject: Subject, seconds_left: SecondsLeft) -> Iterator[Violation]:
        for rule in self:
            seconds_left()
            yield from rule(subject)


Cap = Callable[["Outcome", int], Mask]
"""Marks the bids that would be above it, if each alone had so many more MW."""
CAPS: dict[Cap, str] = {}
"""What may be accepted at most. The lottery and the merit order pass over a bid that has no room left."""


def cap(words: str) -> Callable[[Cap], Cap]:
    """The words follow "... MW are accepted, more than"."""

    def listed(rule: Cap) -> Cap:
        CAPS[rule] = words
        return rule

    return listed


VOLUMES: "Stage[Outcome, str]" = Stage()
"""What is accepted of the bids, and what the result says of its own volumes."""
LIMITS: "Stage[Volumes, MtuViolation]" = Stage()
"""What must hold within each MTU. A better move counts only if it keeps these rules too."""
DAY_AHEAD: "Stage[DayAhead, str]" = Stage()
ACCOUNTS: "Stage[Outcome, str]" = Stage()
"""Reasons and money."""
CHOICES: "Stage[Outcome, str]" = Stage()
"""That nothing better was left. These rules, and those on prices, may assume sound volumes."""
PRICES: "Stage[Outcome, str]" = Stage()
REPORTS: "Stage[Outcome, str]" = Stage()
"""The tables and columns that repeat or explain a result. They are read only if all else is sound."""
