import numpy as np
import pytest
import scipy.sparse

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


def test_singular_matrix_counts_its_zero_pivots():
    matrix = np.array([[1.0, 0, 1, 1, 0], [0, 1, 1, 1, 0], [1, 1, 0, 0, 0], [1, 1, 0, 0, 0], [0, 0, 0, 0, 0]])
    assert factorised(matrix)[1] == (1, 2)


def test_grid_has_little_fill():
    line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(100, 100))
    grid = scipy.sparse.tril(scipy.sparse.kronsum(line, line), format="coo")
    factorisation = Factorisation(grid.row.astype(np.int32), grid.col.astype(np.int32), 10_000)
    assert factorisation.factorise(grid.data) == (0, 0)
    assert factorisation.factor_entries < 400_000  # the natural order's band holds a million
