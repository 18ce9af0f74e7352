"""Which faults a seed owes, as one list of (kind, phase) for each round."""

from tests.support.faults.market import Phase
from tests.support.faults.strikes import KINDS

_PHASES = list(Phase)
SLOW_KINDS = {
    **dict.fromkeys(("pause worker", "cut off worker", "add worker", "remove worker"), 3),
    **dict.fromkeys(("kill leader", "cut off leader", "restart cluster"), 2),
}
"""These take long to recover from, so a seed has them in this many phases. It has the others in all."""
AWAY = {"pause worker", "cut off worker", "remove worker"}
OF_BROKERS = ("restart cluster", "cut off leader", "kill leader")
"""Only one of these strikes in a phase, since two brokers of three must remain."""

SHORT_PLAN = [
    [
        ("kill worker", Phase.INTAKE),
        ("repeat inputs", Phase.INTAKE),
        ("late commit", Phase.GATE_CLOSURE),
        ("late abort", Phase.GATE_CLOSURE),
        ("kill leader", Phase.GATE_CLOSURE),
        ("delay network", Phase.INTAKE),
        ("cut off leader", Phase.REPAIR),
        ("kill worker", Phase.REPAIR),
        ("repeat inputs", Phase.REPAIR),
        ("late commit", Phase.REPAIR),
        ("kill solver", Phase.SOLVE),
        ("pause worker", Phase.RELEASE),
        ("cut off worker", Phase.RELEASE),
        ("add worker", Phase.RELEASE),
        ("delay topic", Phase.RELEASE),
        ("remove worker", Phase.SETTLEMENT),
        ("restart cluster", Phase.SETTLEMENT),
    ]
]


def long_plan(seed):
    """Six seeds in a row bring each kind to each phase. The first round has no slow kind beside its
    killed workers, so that their restarts can be timed. The second has all kinds.
    """
    rounds = [[], []]
    for number, kind in enumerate(KINDS):
        for turn in range(SLOW_KINDS.get(kind, len(_PHASES))):
            phase = _PHASES[(seed + 2 * number + number // 3 + turn) % len(_PHASES)]
            for faults in rounds[kind in SLOW_KINDS :]:
                faults.append((kind, phase))
    return rounds
