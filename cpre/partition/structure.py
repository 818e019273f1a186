"""Which variables meet in which constraints and objective terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpre.arrays import Floats, Indices, Integers, Mask
from cpre.model import OBJECTIVE, Model
from cpre.native import native
from cpre.partition.blocks import UNPLACED
from cpre.partition.propagation import claim_variables, row_blocks
from cpre.sparse import Pattern
from cpre.sparse.rows import (
    NOTHING,
    Table,
    _columns_of,
    connected,
    count_lines,
    filled,
    gathered,
    share_out,
    table_rows,
    without,
)  # fmt: skip

PROBES = 63  # components whose partners in the objective are counted, one bit each
DENSE_SHARE = 0.5  # of all pairs of components


@dataclass(frozen=True, eq=False)
class Components:
    """The component of each variable and row, numbered by their first variables. A row without variables is in 0."""

    count: int
    variable_labels: Indices
    row_labels: Indices


class Structure:
    """A model's sparsity. Each property is computed when first asked for."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def tables(self) -> list[Table]:
        """The row and the variables of each linear entry, and then of each family's terms."""
        linear = self.model.linear
        entries = np.ascontiguousarray(linear.rows), np.ascontiguousarray(linear.columns)[:, None]
        return [entries, *((family.rows, family.variables) for family in self.model.families)]

    @cached_property
    def incidence(self) -> Pattern:
        """The variables of each row, once each and in no order."""
        return gathered(self.tables, self.model.row_count, self.model.variable_count)

    @cached_property
    def coupling_terms(self) -> list[Pattern]:
        """The objective's families with several variables to a term."""
        return self._terms(of_objective=True, narrowest=2)

    @cached_property
    def row_terms(self) -> list[Pattern]:
        """The rows' families with several variables to a term."""
        return self._terms(of_objective=False, narrowest=2)

    @cached_property
    def components(self) -> Components:
        """The connected components of the graph of variables and rows, defined ones included, the objective aside."""
        return self._components([self.incidence])

    @cached_property
    def independent_components(self) -> Components:
        """The components that neither a row nor an objective term joins: each is a problem of its own."""
        return self._components([self.incidence, *self.coupling_terms]) if self.coupling_terms else self.components

    @cached_property
    def user_component_count(self) -> int:
        """Components as the user wrote the model: an expression that only the objective uses joins nothing."""
        model = self.model
        if not model.defined:
            return self.components.count
        reached = filled(model.row_count)
        reached[-model.defined :] = UNPLACED
        claim_variables(self.incidence, model.defined, reached, filled(model.variable_count, UNPLACED))
        rows = without(self.incidence, emptied=reached == UNPLACED)
        labels, _ = connected([rows], model.variable_count)
        return int(labels[: -model.defined].max(initial=-1)) + 1

    @cached_property
    def dense_objective(self) -> bool:
        """Whether objective terms couple most pairs of components, and touch each variable several times in doing so.

        One pass over the terms finds the partners of a few evenly spaced components.
        """
        count = self.components.count
        if count < 3 or not self.coupling_terms:
            return False
        probes = min(count, PROBES)
        bits, partners = np.zeros(count, np.int64), np.zeros(count, np.int64)
        bits[np.arange(probes) * count // probes] = 1 << np.arange(probes)
        labels = self.components.variable_labels
        entries = sum(mark_partners(terms, labels, bits, partners) for terms in self.coupling_terms)
        pairs = int(np.bitwise_count(partners & ~bits).sum())
        return entries >= 2 * self.model.variable_count and pairs > DENSE_SHARE * probes * (count - 1)

    @cached_property
    def work(self) -> Floats:
        """Each variable's share of the nonzeros and terms, plus 1."""
        return self.work_without(NOTHING)

    def work_without(self, linking: Mask) -> Floats:
        """The same, where the linking variables take none."""
        work, row_work = np.ones(self.model.variable_count), self.incidence.sizes
        work[np.flatnonzero(linking)] = 0
        for family in self.model.families:
            count_lines(family.rows, 1, row_work)
        share_out(self.incidence, row_work, linking, work)
        for terms in self._terms(of_objective=True, narrowest=1):
            share_out(terms, filled(terms.row_count, 1), linking, work)
        return work

    def _components(self, groups: list[Pattern]) -> Components:
        labels, count = connected(groups, self.model.variable_count)
        return Components(
            count, labels, row_blocks(self.incidence, labels) if count > 1 else filled(self.model.row_count)
        )

    def _terms(self, of_objective: bool, narrowest: int) -> list[Pattern]:
        families = [family for family in self.model.families if family.variables.shape[1] >= narrowest]
        picked = ((family.variables, (family.rows == OBJECTIVE) == of_objective) for family in families)
        size = self.model.variable_count
        return [table_rows(table if terms.all() else table[terms], size) for table, terms in picked if terms.any()]


@native
def mark_partners(terms: Pattern, labels: Indices, bits: Integers, partners: Integers) -> int:
    """Give each component the bits of those it shares a term with. Returns the entries of terms that cross."""
    entries = 0
    for term in range(len(terms.starts) - 1):
        variables = _columns_of(terms, term)
        present, crosses = 0, 0
        for variable in variables:
            present |= bits[labels[variable]]
            crosses |= labels[variable] ^ labels[variables[0]]
        if crosses != 0:
            entries += len(variables)
        if present != 0:
            for variable in variables:
                partners[labels[variable]] |= present
    return entries
