"""Which faults a seed owes, as one list of (kind, phase) for each round."""

import random

from tests.support.faults.market import Phase
from tests.support.faults.strikes import KINDS

_PHASES = list(Phase)
SLOW_KINDS = {"pause worker": 3, "add worker": 3, "remove worker": 3, "kill leader": 2, "restart cluster": 2}
"""These take long to recover from, so a seed has them in this many phases. It has the others in all."""

SHORT_PLAN = [
    [
        ("kill worker", Phase.INTAKE),
        ("repeat inputs", Phase.INTAKE),
        ("late commit", Phase.GATE_CLOSURE),
        ("late abort", Phase.GATE_CLOSURE),
        ("kill leader", Phase.GATE_CLOSURE),
        ("kill worker", Phase.REPAIR),
        ("repeat inputs", Phase.REPAIR),
        ("late commit", Phase.REPAIR),
        ("kill solver", Phase.SOLVE),
        ("pause worker", Phase.RELEASE),
        ("add worker", Phase.RELEASE),
        ("delay topic", Phase.RELEASE),
        ("remove worker", Phase.SETTLEMENT),
        ("restart cluster", Phase.SETTLEMENT),
    ]
]


def long_plan(seed):
    """Five seeds in a row bring each kind to each phase. The first round has no slow kind beside its
    killed workers, so that their restarts can be timed. The second kills one amid other faults.
    """
    dice = random.Random(f"{seed} plan")
    rounds = [[], [("kill worker", dice.choice(_PHASES))]]
    for number, kind in enumerate(KINDS):
        for turn in range(SLOW_KINDS.get(kind, len(_PHASES))):
            phase = _PHASES[(seed + 2 * number + turn) % len(_PHASES)]
            which = 0 if kind == "kill worker" else 1 if kind in SLOW_KINDS else dice.randrange(2)
            rounds[which].append((kind, phase))
    return rounds
