"""Finds the columns that tie MTUs together."""

import numpy as np

from czca.clearing.solver.program import Indices, Mask, Program, connect


def families(program: Program) -> Indices:
    """A label for each column, shared by the bids that groups and parents join."""
    about_bids = program.row_mtu[program.rows] < 0
    return connect(program.rows[about_bids], program.columns[about_bids], program.width)


def spanning_columns(program: Program, family: Indices) -> Mask:
    """Those of blocks, and of bids whose groups or parents reach into another MTU."""
    first, last = first_and_last_mtu(program, family)
    return np.asarray(last > first)


def first_and_last_mtu(program: Program, family: Indices) -> tuple[Indices, Indices]:
    """For each column, those that its family reaches."""
    mtus = program.row_mtu[program.rows]
    timed = mtus >= 0
    first, last = np.full(program.width, np.iinfo(np.intp).max), np.full(program.width, -1)
    np.minimum.at(first, family[program.columns[timed]], mtus[timed])
    np.maximum.at(last, family[program.columns[timed]], mtus[timed])
    return first[family], last[family]
