"""How much work a proof may take. It is counted in nodes, which are the same on every machine."""

from czca.clearing.solver.program import Program

PROOF_WORK = 3_000_000
"""Nodes of branch and bound, times the entries of the matrix, with which a node's cost grows."""
FEWEST_NODES = 200


def proof_nodes(program: Program) -> int:
    """For each of the program's independent parts."""
    return max(FEWEST_NODES, PROOF_WORK // max(1, len(program.values)))
