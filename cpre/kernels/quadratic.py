"""Dense quadratic forms as symmetric matrices. A term costs some ten memory accesses, and a matrix entry one.

The products of long rows fall into connected groups of variables. Where a row has a good share of all products of a
group, they become x'Qx / 2 with a packed lower triangle Q. The derivatives' patterns stay those of the terms.
"""

from functools import cached_property

import numpy as np

from cpre.arrays import Floats, Indices, Integers, Mask, indices_of
from cpre.model import Family, Model, Operator, Shape
from cpre.native import LANES, Record, load, native, spread, store, total
from cpre.sparse.rows import _root, number_trees, numbered, offsets

LEAST_TERMS = 128  # in a matrix
LEAST_SHARE = 0.15  # of its triangle
LEAST_TOTAL = 4096  # of the terms in long rows; with fewer, looking for matrices costs more than they save
NOT_A_MONOMIAL = (-1, -1, -1)
NO_PLACES = np.empty(0, np.int64)


def factors_of(shape: Shape) -> tuple[int, ...]:
    """The variable columns, if the shape is their product times constants."""

    def apply(operator: Operator, *operands: tuple[int, ...]) -> tuple[int, ...]:
        if not any(operands):
            return ()
        if operator in (Operator.MULTIPLY, Operator.SQUARE):
            return (operands[0] + operands[-1])[: len(NOT_A_MONOMIAL)]
        is_scaling = operator == Operator.NEGATE or (operator == Operator.DIVIDE and not operands[1])
        return operands[0] if is_scaling else NOT_A_MONOMIAL

    return tuple(shape.fold(lambda step: (step.left,) if step.operator == Operator.VARIABLE else (), apply)[-1])


class Tables(Record):
    """Group g has variables[starts[g]:starts[g + 1]]. The matrices come in order of their groups."""

    starts: Indices
    variables: Indices
    groups: Indices
    rows: Indices
    entries: Floats
    work: Floats


class Products(Record):
    """A family whose terms are two of their variables' product, times constants."""

    variables: Indices
    width: int
    first: int  # the columns of those two
    second: int
    rows: Indices
    places: Integers  # in the entries, or -1 for a term that stays one


class Matrices:
    """`rest` are the model's other terms. Slots are a matrix's variables, and cells a group's triangle."""

    def __init__(self, model: Model) -> None:
        self.rest, self.count = model.families, 0
        if sum(map(len, model.families)) < LEAST_TOTAL:
            return
        self._products: dict[Family, Products] = {}
        mixed_terms = np.zeros(model.row_count + 1, np.int32)
        for family in model.families:
            if len(columns := factors_of(family.shape)) == 2:
                (first, second), table = columns, family.variables
                self._products[family] = Products(
                    table.reshape(-1), table.shape[1], first, second, family.rows, NO_PLACES
                )
                if first != second:
                    count_terms(family.rows, mixed_terms)
        is_long = mixed_terms >= LEAST_TERMS
        if is_long.any():
            labels = numbered(model.variable_count)
            if sum(join_factors(products, is_long, labels) for products in self._products.values()) >= LEAST_TOTAL:
                self._build(model, is_long, labels, number_trees(labels))

    def _build(self, model: Model, is_long: Mask, labels: Indices, count: int) -> None:
        """A row's terms in a group have the key group * len(is_long) + row + 1."""
        sizes, span = np.bincount(labels, minlength=count), len(is_long)
        runs = [_runs_of_keys(products, is_long, labels) for products in self._products.values()]
        keys, lengths = np.concatenate(runs).T
        found, kinds = np.unique(keys, return_inverse=True)
        counts, triangles = np.bincount(kinds, lengths), sizes[found // span] * (sizes[found // span] + 1) // 2
        is_dense = (counts >= LEAST_TERMS) & (counts >= LEAST_SHARE * triangles)
        found, triangles, self.count = found[is_dense], triangles[is_dense], int(is_dense.sum())
        if not self.count:
            return
        used, groups = np.unique(found // span, return_inverse=True)
        variables = indices_of(np.isin(labels, used))
        variables = variables[np.argsort(labels[variables], kind="stable")]
        starts = offsets(sizes[used].astype(np.int32))
        local = np.zeros(model.variable_count, np.int32)
        local[variables] = np.arange(len(variables)) - np.repeat(starts[:-1], sizes[used])
        rows, entries = (found % span - 1).astype(np.int32), np.zeros(triangles.sum())
        work = np.zeros(max(triangles.max(), 2 * sizes[used].max()))
        self.tables = Tables(starts, variables, groups.astype(np.int32), rows, entries, work)
        self._others: dict[Family, Family] = {}
        for family, products in self._products.items():
            products.places = np.empty(len(family), np.int64)
            place_terms(products, labels, span, local, found, np.cumsum(triangles) - triangles)
            self._others[family] = family.take(products.places < 0)
        self.rest = tuple(filter(len, (self._others.get(family, family) for family in model.families)))
        self._fill()

    def _fill(self) -> None:
        self.tables.entries[:] = 0
        for family, products in self._products.items():
            values = family.shape.evaluate(np.ones(products.width), family.constants.T)[-1]
            add_coefficients(products, family.weights * values, self.tables.entries)

    def reload(self) -> None:
        """Take up constants and weights that were changed in place."""
        if self.count:
            self._fill()
            for family, others in self._others.items():
                is_outside = self._products[family].places < 0
                others.constants[:], others.weights[:] = family.constants[is_outside], family.weights[is_outside]

    @cached_property
    def _structure(self) -> tuple[Mask, Mask]:
        """Which slots and cells some term has."""
        tables = self.tables
        sizes = np.diff(tables.starts).astype(np.int64)
        has_entry = np.zeros(len(tables.entries) + 1, bool)  # the last takes the place -1
        for products in self._products.values():
            has_entry[products.places] = True
        slots, cells = np.zeros(sizes[tables.groups].sum(), bool), np.zeros((sizes * (sizes + 1) // 2).sum(), bool)
        mark_structure(tables, has_entry, slots, cells)
        return slots, cells

    def slots(self) -> tuple[Indices, Indices]:
        """The row and the variable of each. The variable is -1 if no term of that row has it."""
        tables = self.tables
        sizes = np.diff(tables.starts)[tables.groups]
        places = np.arange(sizes.sum()) + np.repeat(tables.starts[tables.groups] - offsets(sizes)[:-1], sizes)
        return np.repeat(tables.rows, sizes), np.where(self._structure[0], tables.variables[places], -1)

    def cells(self) -> tuple[Mask, Indices, Indices]:
        """Those that some term has, with their rows and columns in the Hessian."""
        present = self._structure[1]
        rows, columns = np.empty((2, np.count_nonzero(present)), np.int32)
        list_cells(self.tables, present, rows, columns)
        return present, rows, columns


def _runs_of_keys(products: Products, is_long: Mask, labels: Indices) -> Integers:
    """A key and a count in each line. Equal keys mostly stand together, so there are few runs to sort."""
    runs = np.empty(2 * list_runs(products, is_long, labels, NO_PLACES), np.int64)
    list_runs(products, is_long, labels, runs)
    return runs.reshape(-1, 2)


class MatrixBatch:
    """`positions` say where the derivative of each slot goes, or for a Hessian of each cell; -1 if nowhere."""

    may_fail = needs_care = False

    def __init__(self, matrices: Matrices, positions: Indices, is_hessian: bool = False) -> None:
        self.tables, self.positions = matrices.tables, positions
        self._kernel = add_hessians if is_hessian else add_values

    def reload(self) -> None:
        """The matrices are shared, and are reloaded once."""

    def run(self, x: Floats, by_row: Floats, derivatives: Floats) -> None:
        self._kernel(self.tables, self.positions, x, by_row, derivatives)

    def run_with_care(self, x: Floats, by_row: Floats, derivatives: Floats, fixed: Mask) -> None:
        self.run(x, by_row, derivatives)


@native
def count_terms(rows: Indices, counts: Indices) -> None:
    begin = 0
    for end in range(1, len(rows) + 1):
        if end == len(rows) or rows[end] != rows[begin]:
            counts[rows[begin] + 1] += end - begin
            begin = end


@native
def _first(products: Products, term: int) -> int:
    return products.variables[term * products.width + products.first]


@native
def _second(products: Products, term: int) -> int:
    return products.variables[term * products.width + products.second]


@native
def join_factors(products: Products, is_long: Mask, parents: Indices) -> int:
    """Unite the two variables of each term in a long row, as `number_trees` needs it. Gives the number of terms."""
    count = 0
    for term in range(len(products.rows)):
        if is_long[products.rows[term] + 1]:
            first, second = _first(products, term), _second(products, term)
            if parents[first] != parents[second]:
                first, second = _root(parents, first), _root(parents, second)
                parents[max(first, second)] = min(first, second)
            count += 1
    return count


@native
def _key(products: Products, labels: Indices, span: int, term: int) -> int:
    return labels[_first(products, term)] * span + products.rows[term] + 1


@native
def list_runs(products: Products, is_long: Mask, labels: Indices, runs: Integers) -> int:
    """Of the terms in long rows. If `runs` is empty, they are only counted."""
    count, latest, length = 0, -1, 0
    for term in range(len(products.rows)):
        if is_long[products.rows[term] + 1]:
            key = _key(products, labels, len(is_long), term)
            if key != latest:
                count, latest, length = count + 1, key, 0
            length += 1
            if len(runs):
                runs[2 * count - 2], runs[2 * count - 1] = key, length
    return count


@native
def place_terms(
    products: Products, labels: Indices, span: int, local: Indices, matrix_keys: Integers, starts: Integers
) -> None:
    matrix, latest = 0, -1
    for term in range(len(products.rows)):
        key = _key(products, labels, span, term)
        if key != latest:
            matrix, end, latest = 0, len(matrix_keys), key
            while end - matrix > 1:
                middle = (matrix + end) // 2
                if matrix_keys[middle] <= key:
                    matrix = middle
                else:
                    end = middle
        first, second = local[_first(products, term)], local[_second(products, term)]
        place = starts[matrix] + max(first, second) * (max(first, second) + 1) // 2 + min(first, second)
        products.places[term] = place if matrix_keys[matrix] == key else -1


@native
def add_coefficients(products: Products, coefficients: Floats, entries: Floats) -> None:
    for term in range(len(coefficients)):
        if products.places[term] >= 0:
            is_square = _first(products, term) == _second(products, term)
            entries[products.places[term]] += coefficients[term] * (1 + int(is_square))


@native
def mark_structure(tables: Tables, has_entry: Mask, slots: Mask, cells: Mask) -> None:
    for matrix in range(len(tables.rows)):
        group = tables.groups[matrix]
        size, cell = tables.starts[group + 1] - tables.starts[group], 0
        for i in range(size):
            in_row = False
            for j in range(i + 1):
                cells[cell + j] |= has_entry[cell + j]
                slots[j] |= has_entry[cell + j]
                in_row |= has_entry[cell + j]
            slots[i] |= in_row
            cell += i + 1
        slots, has_entry = slots[size:], has_entry[cell:]
        if _is_last_of_group(tables, matrix):
            cells = cells[cell:]


@native
def _is_last_of_group(tables: Tables, matrix: int) -> bool:
    return matrix + 1 == len(tables.groups) or tables.groups[matrix + 1] != tables.groups[matrix]


@native
def list_cells(tables: Tables, present: Mask, rows: Indices, columns: Indices) -> None:
    cell, count = 0, 0
    for group in range(len(tables.starts) - 1):
        variables = tables.variables[tables.starts[group] : tables.starts[group + 1]]
        for i in range(len(variables)):
            for j in range(i + 1):
                if present[cell + j]:
                    rows[count], columns[count] = variables[i], variables[j]
                    count += 1
            cell += i + 1


@native
def add_values(tables: Tables, positions: Indices, x: Floats, by_row: Floats, derivatives: Floats) -> None:
    """And the gradients, if there are positions."""
    entries = tables.entries
    for matrix in range(len(tables.rows)):
        group = tables.groups[matrix]
        variables = tables.variables[tables.starts[group] : tables.starts[group + 1]]
        size, value = len(variables), 0.0
        point, gradient = tables.work[:size], tables.work[size : 2 * size]
        for i in range(size):
            point[i] = x[variables[i]]
            below = _dot_and_add(entries[:i], point, point[i], gradient)
            gradient[i] = below + entries[i] * point[i]
            value += point[i] * (below + 0.5 * entries[i] * point[i])
            entries = entries[i + 1 :]
        by_row[tables.rows[matrix] + 1] += value
        if len(positions):
            _scatter(gradient, positions, derivatives)
            positions = positions[size:]


@native
def _dot_and_add(line: Floats, point: Floats, factor: float, gradient: Floats) -> float:
    """Add factor * line to the gradient, and give line'point."""
    sums, factors, whole = spread(0.0), spread(factor), len(line) - len(line) % LANES
    for j in range(0, whole, LANES):
        entries = load(line, j)
        sums = sums + entries * load(point, j)
        store(gradient, j, load(gradient, j) + factors * entries)
    result = total(sums)
    for j in range(whole, len(line)):
        result += line[j] * point[j]
        gradient[j] += factor * line[j]
    return result


@native
def _scatter(values: Floats, positions: Indices, derivatives: Floats) -> None:
    for place in range(len(values)):
        if positions[place] >= 0:
            derivatives[positions[place]] += values[place]


@native
def add_hessians(tables: Tables, positions: Indices, x: Floats, multipliers: Floats, derivatives: Floats) -> None:
    entries, is_first = tables.entries, True
    for matrix in range(len(tables.rows)):
        group, factor = tables.groups[matrix], multipliers[tables.rows[matrix] + 1]
        size = tables.starts[group + 1] - tables.starts[group]
        cells = tables.work[: size * (size + 1) // 2]
        if is_first:
            cells[:] = 0
        for cell in range(len(cells)):
            cells[cell] += factor * entries[cell]
        entries, is_first = entries[len(cells) :], _is_last_of_group(tables, matrix)
        if is_first:
            _scatter(cells, positions, derivatives)
            positions = positions[len(cells) :]
