"""What lets one piece speak for the whole model: the others' parts of sums, of values and of derivatives."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from cpre.arrays import Floats, Indices, Integers, Mask, distinct, union
from cpre.kernels import Evaluation, Evaluator, Pattern
from cpre.model.whole import Array, JointProperty, NeedsWholeModel, Value, Whole
from cpre.pieces.lockstep import Exchange, Reduction, Together
from cpre.reformulations.shares import Share
from cpre.sparse.rows import connected, table_rows

BITS_PER_ROUND = 9  # of the 63 that order floats without a sign


class Joint(Whole):
    def __init__(self, share: Share, places: Sequence[Indices]) -> None:
        self.share, self.variable_numbers, count = share, share.variables, len(share.variables)
        self.own_variables, self.own_rows = slice(share.own_variables), slice(share.own_rows)
        self._variable_places = [each[each < count] for each in places]
        self._row_places = [each[each >= count] - np.int32(count) for each in places]

    def require(self) -> NoReturn:
        raise NeedsWholeModel

    def combined(self, value: Value, operation: Callable[[Any, Any], Any]) -> Value:
        return Reduction(value, operation).wait()

    def by_variable(self, parts: Array, operation: np.ufunc = np.add) -> Array:
        self._of_variables(parts, operation).wait()
        return parts

    def by_row(self, parts: Array, operation: np.ufunc = np.add) -> Array:
        self._of_rows(parts, operation).wait()
        return parts

    def summed(self, value: Value, by_variable: Floats, by_row: Floats) -> Value:
        """All three in one round, the arrays in place."""
        pauses = Reduction(value, np.add), self._of_variables(by_variable, np.add), self._of_rows(by_row, np.add)
        return Together(pauses).wait()[0]

    def _of_variables(self, parts: Array, operation: np.ufunc) -> Exchange:
        return Exchange(parts, self.share.own_variables, self._variable_places, operation)

    def _of_rows(self, parts: Array, operation: np.ufunc) -> Exchange:
        return Exchange(parts, self.share.own_rows, self._row_places, operation)

    def by_group(self, groups: Indices, parts: Sequence[Floats], operations: Sequence[np.ufunc]) -> None:
        """Each piece lists pairs of border entries that it joins, and all find the components of those pairs."""
        share, count = self.share, len(self.share.variables)
        first_variable, first_row = (share.own_variables, share.own_rows) if share.node.size == 1 else (0, 0)
        keys = np.append(
            2 * share.variables[first_variable:].astype(np.int64), 2 * share.rows[first_row:] + np.int64(1)
        )
        entries = np.append(groups[first_variable:count], groups[count + first_row :])
        crossing, firsts, kinds = np.unique(entries, return_index=True, return_inverse=True)
        known, pairs = np.unique(
            self.combined(np.column_stack([keys, keys[firsts][kinds]]), np.append), return_inverse=True
        )
        labels, total = connected([table_rows(pairs.astype(np.int32).reshape(-1, 2), len(known))], len(known))
        places = labels[np.searchsorted(known, keys[firsts])]
        for values, operation in zip(parts, operations, strict=True):
            table = np.full(total, np.nan if operation.identity is None else operation.identity, float)
            operation.at(table, places, values[crossing])
            values[crossing] = self.combined(table, operation)[places]

    def lower_median(self, own: Floats) -> float:
        """By counting the values below ever closer probes. Such floats are in the order of their bits."""
        if not (count := self.total(len(own))):
            return 0.0
        keys, found = np.sort(own).view(np.int64), np.int64(0)
        for shift in reversed(range(0, 63, BITS_PER_ROUND)):
            probes = found + (np.arange(1 << BITS_PER_ROUND) << shift)
            found = probes[self.combined(np.searchsorted(keys, probes), np.add) <= (count - 1) // 2][-1]
        return float(found.view(np.float64))


class JointEvaluator(Evaluator):
    """Values and first derivatives of the whole model on a piece's variables and rows. It has no Hessian."""

    def __init__(self, local: Evaluator, whole: Joint) -> None:
        part, self._local, self._whole = local.model, local, whole
        offset = whole.summed(part.offset, cost := part.cost.copy(), row_offset := part.row_offset.copy())
        super().__init__(replace(part, cost=cost, row_offset=row_offset, offset=offset, whole=whole), local.fixed)

    @property
    def jacobian_pattern(self) -> Pattern:
        return self._local.jacobian_pattern

    def values(self, x: Floats) -> tuple[float, Floats]:
        objective, rows = self._local.values(x)
        return float(self._whole.total(objective)), self._whole.by_row(rows)

    def evaluate(self, x: Floats) -> Evaluation:
        """A Jacobian entry to which several pieces add is whole in one of them, and zero in the others."""
        at, whole, (entries, places, is_held) = self._local.evaluate(x), self._whole, self._common_entries
        sums = np.zeros(len(is_held) + 1)
        sums[places], sums[-1] = at.jacobian[entries], at.objective
        sums = whole.summed(sums, at.gradient, at.rows)
        at.jacobian[entries] = np.where(is_held[places], sums[places], 0.0)
        return replace(at, objective=float(sums[-1]))

    def lagrangian_gradient(self, evaluation: Evaluation, duals: Floats) -> Floats:
        of_rows = self.jacobian_pattern.transposed_times(evaluation.jacobian, duals)
        return evaluation.gradient + self._whole.by_variable(of_rows)

    @JointProperty
    def _common_entries(self) -> tuple[Integers, Integers, Mask]:
        """This piece's, their places among those of all pieces, and which of all it holds.

        Where an entry is in two pieces, the lower one has neither its row nor its variable as its own.
        """
        whole, share, pattern = self._whole, self._whole.share, self.jacobian_pattern
        entries = np.arange(pattern.starts[share.own_rows if share.node.size == 1 else 0], len(pattern))
        rows, columns = np.searchsorted(pattern.starts, entries, "right") - 1, pattern.columns[entries]
        keys = share.rows[rows].astype(np.int64) << 32 | share.variables[columns]
        common = whole.combined(distinct(keys[(rows >= share.own_rows) & (columns >= share.own_variables)]), union)
        places = np.searchsorted(common, keys)
        is_common = np.append(common, -1)[places] == keys
        label, holders = share.node.first << 32 | share.node.last, np.full(len(common), -1)
        holders[places[is_common]] = label
        return entries[is_common], places[is_common], whole.combined(holders, np.maximum) == label
