"""The lines at the top of every screen. They are green only if everything was checked just now."""

from dataclasses import dataclass

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Link, Tone
from czca.dashboard.state.records import Clearance
from czca.dashboard.views.attention import of_market, of_service
from czca.dashboard.views.readiness import readiness
from czca.dashboard.views.stages import OPEN, stage
from czca.dashboard.views.visit import Visit

TONES = {"critical": Tone.BAD, "warning": Tone.WARNING}


@dataclass(frozen=True, slots=True)
class Line:
    text: str
    tone: Tone
    link: Link | None = None


@dataclass(frozen=True, slots=True)
class Status:
    lines: tuple[Line, ...]
    is_in_doubt: bool
    """Nothing on the page may then be green."""


def status(visit: Visit, sign_in: str | None) -> Status:
    """`sign_in` is where a visitor who is signed out can do that."""
    snapshot, health = visit.snapshot, visit.health
    lines = [Line(each.text, TONES[each.severity]) for each in of_service(snapshot, health)]
    is_in_doubt = bool(lines)
    severities = [each.severity for each in of_market(snapshot, health)]
    severities += (each.severity for each in snapshot.incidents)
    if severities:
        critical = severities.count("critical")
        whose = "in what is published" if snapshot.clearance is Clearance.PUBLIC else "for a person"
        text = f"{words.counted(len(severities), 'matter')} {whose}"
        text += f", {critical:,} critical" if critical else ""
        tone = Tone.BAD if critical else Tone.WARNING if "warning" in severities else Tone.PLAIN
        lines.append(Line(f"{text}.", tone, Link("See them", "alerts")))
    if snapshot.clearance is Clearance.PUBLIC:
        if sign_in:
            lines.append(Line("Signed out: alerts are hidden.", Tone.WARNING, Link("Sign in", sign_in)))
        else:
            own = f", and what is {snapshot.bsp}'s own," if snapshot.bsp else ""
            lines.append(Line(f"Only what is published{own} is shown, and no alerts.", Tone.PLAIN))
        return Status(tuple(lines), is_in_doubt or bool(sign_in))
    if lines:
        return Status(tuple(lines), is_in_doubt)
    waiting = (r for r in snapshot.auctions if stage(r, snapshot.market_time(r)) in OPEN)
    tones = [readiness(each, snapshot, health).badge.tone for each in waiting]
    if unchecked := len(tones) - tones.count(Tone.GOOD):
        text = f"No alert is open. Not checked just now: {words.counted(unchecked, 'open auction')}."
        return Status((Line(text, Tone.WARNING if Tone.WARNING in tones else Tone.PLAIN),), False)
    return Status((Line("Nothing needs a person. Checked just now.", Tone.GOOD),), False)
