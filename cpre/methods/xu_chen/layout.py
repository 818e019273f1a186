"""What each block needs of the model, and which blocks can be solved at the same time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpre.arrays import Floats, Indices, Mask, indices_of
from cpre.methods.xu_chen.partitioned import Partitioned
from cpre.model import Model, Point
from cpre.model.parts import part_of


@dataclass(frozen=True, eq=False)
class Layout:
    """A block's place in the whole."""

    variables: Indices
    held: Indices  # the other blocks' variables in its nonlinear terms
    local_rows: Indices
    global_rows: Indices
    border: Indices  # the places of its global rows among all global rows

    @cached_property
    def seen(self) -> Indices:
        return np.concatenate([self.variables, self.held])

    @cached_property
    def rows(self) -> Indices:
        return np.concatenate([self.local_rows, self.global_rows])

    def own(self, point: Point) -> Point:
        return Point(point.x[self.variables], point.duals[self.rows], point.bound_duals[self.variables])


def cut_out(problem: Partitioned, block: int) -> tuple[Layout, Model]:
    """The block's layout, and the model over `seen` and `rows` of just the terms that have a variable of the block.

    The global rows' constants stay with the coordinator.
    """
    model, own = problem.model, problem.variable_block == block
    linear = model.linear.take(own[model.linear.columns])
    families = [family.take(own.take(family.variables).any(axis=1)) for family in model.families]
    seen, touched = np.zeros(model.variable_count, bool), np.zeros(model.row_count + 1, bool)
    touched[linear.rows] = True
    for family in families:
        seen[family.variables], touched[family.rows] = True, True
    border = indices_of(touched[problem.global_rows])
    local_rows = indices_of(problem.row_block == block)
    layout = Layout(indices_of(own), indices_of(seen & ~own), local_rows, problem.global_rows[border], border)
    part = part_of(model, layout.seen, layout.rows, linear, families)
    part.row_offset[len(local_rows) :] = 0
    return layout, part


def rounds_of(problem: Partitioned, layouts: list[Layout], *, may_share_rows: bool) -> list[list[int]]:
    """The blocks in groups. No two of a group meet in a nonlinear term, nor in a global row unless that is allowed."""
    rounds: list[list[int]] = []
    taken: list[Mask] = []
    for block, layout in enumerate(layouts):
        partners = set(np.unique(problem.variable_block[layout.held]).tolist())
        for members, rows in zip(rounds, taken, strict=True):
            if partners.isdisjoint(members) and (may_share_rows or not rows[layout.border].any()):
                break
        else:
            members, rows = [], np.zeros(len(problem.global_rows), bool)
            rounds.append(members)
            taken.append(rows)
        members.append(block)
        rows[layout.border] = True
    return rounds


def concurrent_blocks(layouts: list[Layout], rounds: list[list[int]], global_count: int) -> Floats:
    """For each global row, the most blocks that move it at the same time; at least 1."""
    borders = (np.concatenate([layouts[block].border for block in members]) for members in rounds)
    return np.maximum.reduce([np.ones(global_count), *(np.bincount(b, minlength=global_count) for b in borders)])
