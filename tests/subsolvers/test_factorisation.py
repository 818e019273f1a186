import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import splu

from cpre.subsolvers.factorisation import Factorisation


def saddle_point(seed, variables, rows, density):
    """Indefinite, with many zeros on the diagonal, one dense row, and full rank."""
    random = np.random.default_rng(seed)
    hessian = scipy.sparse.random_array((variables, variables), density=density, rng=random).toarray()
    jacobian = scipy.sparse.random_array((rows, variables), density=density, rng=random).toarray()
    jacobian[:, :rows] += 2 * np.eye(rows)
    jacobian[0] += random.uniform(size=variables)
    diagonal = np.where(np.arange(variables) < rows, 0, random.choice([-3.0, 2.0], variables))
    return np.block([[hessian + hessian.T + np.diag(diagonal), jacobian.T], [jacobian, np.zeros((rows, rows))]])


def factorised(matrix, threshold=0.1, **options):
    rows, columns = (index.astype(np.int32) for index in np.nonzero(np.tril(matrix)))
    factorisation = Factorisation(rows, columns, len(matrix), **options)
    return factorisation, factorisation.factorise(matrix[rows, columns], threshold)


SHAPES = [(1, 1, 1.0), (6, 3, 0.3), (40, 25, 0.05), (90, 60, 0.5), (300, 200, 0.004), (300, 100, 0.02)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(4))
def test_solution_and_inertia_against_lapack(seed, shape):
    matrix = saddle_point(seed, *shape)
    partners = np.arange(len(matrix), dtype=np.int32)
    partners[shape[0] :] = np.arange(shape[1])
    factorisation, inertia = factorised(matrix, partners=partners if seed % 2 else None)
    assert inertia == (np.sum(np.linalg.eigvalsh(matrix) < 0), 0)
    right_side = np.cos(np.arange(len(matrix)))
    assert factorisation.solve(right_side) == pytest.approx(np.linalg.solve(matrix, right_side), rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_schur_complement_completes_the_solve(shape):
    matrix = saddle_point(7, *shape)
    kept = np.random.default_rng(0).permutation(len(matrix))[: 1 + len(matrix) // 4].astype(np.int32)
    factorisation, inertia = factorised(matrix, kept=kept)
    remaining = factorisation.remaining
    assert remaining[-len(kept) :].tolist() == kept.tolist()
    complement = np.zeros((len(remaining), len(remaining)))
    complement[np.triu_indices(len(remaining))] = factorisation.complement
    complement += np.triu(complement, 1).T
    assert inertia.negative + np.sum(np.linalg.eigvalsh(complement) < 0) == np.sum(np.linalg.eigvalsh(matrix) < 0)
    vector = np.ones(len(matrix))
    factorisation.forward(vector)
    vector[remaining] = np.linalg.solve(complement, vector[remaining])
    factorisation.backward(vector)
    assert matrix @ vector == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("scale", [1, 1e-6])
@pytest.mark.parametrize("seed", range(3))
def test_cliques_are_added_to_the_entries(seed, scale):
    random, matrix = np.random.default_rng(seed), saddle_point(seed, 150, 60, 0.002)
    units = np.where(random.random(210) < 0.5, scale, 1)
    matrix *= np.outer(units, units)
    rows, columns = (index.astype(np.int32) for index in np.nonzero(np.tril(matrix)))
    cliques = [random.permutation(210)[:count].astype(np.int32) for count in (40, 0, 1, 23)]
    values = [matrix[rows, columns]]
    for clique in cliques:
        block = random.normal(size=(len(clique),) * 2) * np.outer(units[clique], units[clique])
        matrix[np.ix_(clique, clique)] += block + block.T
        values.append((block + block.T)[np.triu_indices(len(clique))])
    factorisation, unscaled = Factorisation(rows, columns, 210, cliques=cliques), matrix / np.outer(units, units)
    for equilibrates in (False, True):
        factorisation._equilibrates = equilibrates
        assert factorisation.factorise(np.concatenate(values)) == (np.sum(np.linalg.eigvalsh(unscaled) < 0), 0)
        assert unscaled @ (units * factorisation.solve(units)) == pytest.approx(1, abs=1e-6)


def test_blocks_without_a_border_leave_an_empty_matrix():
    nothing = np.empty(0, np.int32)
    factorisation = Factorisation(nothing, nothing, 0, nothing, nothing, cliques=[nothing, nothing])
    assert factorisation.factorise(np.empty(0)) == (0, 0)
    assert factorisation.complement.size == factorisation.solve(np.empty(0)).size == 0


def test_singular_matrix_counts_its_zero_pivots():
    matrix = np.array([[1.0, 0, 1, 1, 0], [0, 1, 1, 1, 0], [1, 1, 0, 0, 0], [1, 1, 0, 0, 0], [0, 0, 0, 0, 0]])
    assert factorised(matrix)[1] == (1, 2)


def test_grid_has_little_fill():
    line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(100, 100))
    grid = scipy.sparse.tril(scipy.sparse.kronsum(line, line), format="coo")
    factorisation = Factorisation(grid.row.astype(np.int32), grid.col.astype(np.int32), 10_000)
    assert factorisation.factorise(grid.data) == (0, 0)
    assert factorisation.factor_entries < 400_000  # the natural order's band holds a million


def grid_system(side, dimensions=2, seed=0):
    """[H, A'; A, 0] for a Laplacian A and an H with zeros, so that pivots are paired, swapped and delayed."""
    random = np.random.default_rng(seed)
    laplacian = line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    for _ in range(dimensions - 1):
        laplacian = scipy.sparse.kronsum(laplacian, line)
    hessian = scipy.sparse.diags_array(random.choice([0, 1e-3, 1, -1], side**dimensions))
    return scipy.sparse.block_array([[hessian, laplacian], [laplacian, None]], format="csr")


def of_sparse(matrix, **options):
    lower = scipy.sparse.tril(matrix, format="coo")
    return Factorisation(lower.row.astype(np.int32), lower.col.astype(np.int32), matrix.shape[0], **options), lower.data


@pytest.mark.parametrize(("side", "dimensions"), [(110, 2), (16, 3)])
@pytest.mark.parametrize("paired", [False, True])
def test_threads_change_no_bit(side, dimensions, paired):
    matrix, count = grid_system(side, dimensions), side**dimensions
    partners, right_side, solutions = np.tile(np.arange(count, dtype=np.int32), 2), np.cos(np.arange(2 * count)), []
    for threads in (1, 2, 5):
        factorisation, values = of_sparse(matrix, partners=partners if paired else None, threads=threads)
        assert (factorisation.threads > 1) == (threads > 1)
        assert factorisation.factorise(values) == (count, 0)  # whatever H is, since A is regular
        solutions.append(factorisation.solve(matrix @ right_side))
    assert solutions[0] == pytest.approx(right_side, abs=1e-6)
    assert np.array_equal(solutions[0], solutions[1]) and np.array_equal(solutions[0], solutions[2])


def test_two_threads_share_a_long_chain():
    chain = scipy.sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(60_000,) * 2, format="csr")
    (factorisation, values), solution = of_sparse(chain, threads=2), np.cos(np.arange(60_000))
    assert (factorisation.threads, factorisation.factorise(values)) == (2, (0, 0))
    assert np.abs(factorisation.solve(chain @ solution) - solution).max() < 1e-12


def test_schur_complement_of_many_tasks_against_superlu():
    matrix = grid_system(70)
    kept = np.random.default_rng(0).permutation(4900)[:20].astype(np.int32)
    kept = np.append(kept, kept + 4900)
    factorisation, values = of_sparse(matrix, kept=kept, threads=2)
    assert len(factorisation.tree.task_starts) > 3
    for _ in range(2):  # the second is equilibrated
        factorisation.factorise(values)
        rest = factorisation.remaining
        inner = np.setdiff1d(np.arange(9800), rest)
        coupling = matrix[inner][:, rest].toarray()
        expected = matrix[rest][:, rest] - coupling.T @ splu(matrix[inner][:, inner].tocsc()).solve(coupling)
        assert factorisation.complement == pytest.approx(expected[np.triu_indices(len(rest))], rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("size", [*range(1, 35), 97, 193, 411])
@pytest.mark.parametrize("diagonal", [0, 1e-3, 1])
def test_full_matrices_of_every_remainder(size, diagonal):
    matrix = np.random.default_rng(size).normal(size=(size + 1, size + 1))
    matrix += matrix.T
    matrix[np.diag_indices(size + 1)] *= diagonal
    factorisation, inertia = factorised(matrix, threads=2)
    assert inertia == (np.sum(np.linalg.eigvalsh(matrix) < 0), 0)
    assert matrix @ factorisation.solve(np.ones(size + 1)) == pytest.approx(1, abs=1e-8)


def test_delays_beyond_all_spare_memory():
    """Each of the many small fronts has a zero for its only pivot, and its partner in the last front."""
    count = 300
    matrix = np.block([[np.zeros((count, count)), np.eye(count)], [np.eye(count), np.ones((count, count))]])
    factorisation, inertia = factorised(matrix)
    assert inertia == (count, 0)
    assert matrix @ factorisation.solve(np.arange(2.0 * count)) == pytest.approx(np.arange(2 * count), abs=1e-7)


def test_stops_early_only_where_the_inertia_is_wrong():
    verdicts = []
    for seed in range(40):
        matrix = saddle_point(seed, 60, 35, 0.02)
        matrix[60:, 60:] = -np.diag(np.random.default_rng(seed).choice([0, 0, 0.1], 35))
        rows, columns = (index.astype(np.int32) for index in np.nonzero(np.tril(matrix) + np.eye(95)))
        factorisation = Factorisation(rows, columns, 95)
        for shift in (0, 2, 2.9, 3.1, 3.3, 4, 10):
            shifted = matrix + np.diag(np.repeat([shift, 0], [60, 35]))
            is_right = np.sum(np.linalg.eigvalsh(shifted) < 0) == 35
            assert (factorisation.factorise(shifted[rows, columns], 0.1, 60) == (35, 0)) == is_right
            assert factorisation.is_complete == is_right
            verdicts.append(is_right)
    assert 50 < sum(verdicts) < len(verdicts) - 50


def test_a_stopped_factorisation_tells_a_zero_pivot_and_refuses_to_solve():
    rows, columns = np.array([[0, 1, 2, 2], [0, 1, 0, 2]], np.int32)
    factorisation = Factorisation(rows, columns, 3)
    assert factorisation.factorise(np.array([1.0, 0, 1, 0]), first_constraint=2).zero == 1
    with pytest.raises(RuntimeError):
        factorisation.solve(np.ones(3))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_values_that_are_not_finite_leave_no_trace(bad):
    matrix = grid_system(12)
    factorisation, values = of_sparse(matrix)
    factorisation.factorise(np.where(np.arange(len(values)) % 50, values, bad))
    factorisation.solve(np.full(288, bad))
    assert factorisation.factorise(values) == (144, 0)
    assert matrix @ factorisation.solve(np.ones(288)) == pytest.approx(1, abs=1e-8)


def test_cube_is_dissected():
    """Eliminating in the order of minimum fill alone takes 2.4e9 operations here."""
    line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(28, 28))
    cube = scipy.sparse.kronsum(scipy.sparse.kronsum(line, line), line)
    factorisation, values = of_sparse(scipy.sparse.block_diag([cube, line]), kept=np.array([5, 9], np.int32))
    pivots, updates = np.diff(factorisation.tree.pivot_starts), np.diff(factorisation.tree.update_starts)
    assert np.sum((pivots + updates) ** 3 - updates**3) / 3 < 1.5e9
    assert factorisation.factorise(values) == (0, 0)


def test_delays_do_not_pile_up():
    """Least squares with the heat equation's matrix, whose variables have almost nothing on the diagonal."""
    side = 130
    line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    identity, before = scipy.sparse.eye_array(side), scipy.sparse.eye_array(side, k=-1)
    heat = scipy.sparse.kron(identity + before, line) + scipy.sparse.kron(identity - before, identity) / 300
    scaled = heat @ scipy.sparse.diags_array(np.repeat(0.02 ** np.linspace(0, 1, side), side)) / 2
    unit = scipy.sparse.eye_array(side**2)
    matrix = scipy.sparse.block_array([[1e-12 * unit, scaled.T], [scaled, -unit]], format="csr")
    factorisation, values = of_sparse(matrix, partners=np.tile(np.arange(side**2, dtype=np.int32), 2))
    factorisation.factorise(values, 1e-30)
    planned = factorisation.factor_entries
    assert factorisation.factorise(values, 1e-2) == (side**2, 0)
    assert planned < factorisation.factor_entries < 1.5 * planned
