import numpy as np
import pytest
from distribution_problems import BALLS, COUPLED, example, solve
from written_problems import HALF, two_variables

from cpre.kernels import Evaluator
from cpre.methods.pvd import functions
from cpre.workers import open_workers

ENERGY = "sum(1 / sqrt(sum((x[i, k] - x[j, k])^2 for k in 1..3)) for i in 1..n for j in i + 1..n)"
SQUARED_RADIUS = "sum(x[i, k]^2 for k in 1..3)"


def charges(count, *constraints, bounds=""):
    variables = f"variables:\n  x[i in 1..n, k in 1..3]:\n    start: random(-0.9, 0.9)\n{bounds}"
    listed = "".join(f"  {line}\n" for line in constraints)
    return f"params: {{n: {count}}}\n{variables}minimize: {ENERGY}\n" + (listed and f"constraints:\n{listed}")


def iterations(text, **options):
    result = solve(text, **options)
    assert result.status == "optimal", result.message
    return result.stages[0].iterations


def test_counter_example_needs_the_secondary_directions():
    result = solve(example("corner"), method="pvd", blocks=2, secondary_directions=False)
    assert result.status == "stalled"
    assert "secondary directions are off" in result.message
    assert result.x == pytest.approx([0.5, 1.5])
    assert iterations(example("corner"), method="pvd", blocks=2) == 1


def test_weaker_projection_tests_save_newton_steps():
    runs = [{"method": "pvd"}, {"method": "pvd-pg"}, {"method": "pvd-pg", "projection_test": "weak"}]
    stages = [solve(COUPLED, blocks=4, max_iterations=3, **options).stages[0] for options in runs]
    exact, published, weak = (stage.details["projection_steps"] for stage in stages)
    assert exact > published > weak


@pytest.mark.parametrize("spheres", [2, 4, 8, 16, 32, 64])
@pytest.mark.parametrize(
    ("method", "memory", "most"),
    [("pvd-sqp", 15, 35), ("pvd-sqp", 0, 35), ("pvd-nonmonotone", 0, 35), ("pvd-ssle", 0, 150)],
)
def test_first_sphere_problem(method, memory, most, spheres):
    result = solve(example("sphere1", p=spheres, v=3), method=method, memory=memory, max_iterations=most)
    assert (result.status, result.partition["blocks"]) == ("optimal", spheres)
    assert result.objective == pytest.approx(-spheres / 2, rel=1e-5)


PUBLISHED_ROWS = [
    ("sphere1", {"v": 4}), ("sphere1", {"v": 10}), *(("sphere2", {"v": 4, "mu": mu}) for mu in (1, 2, 4)),
    ("sphere3", {"v": 3}), ("sphere3", {"v": 4}),
]  # fmt: skip


@pytest.mark.parametrize(("name", "parameters"), PUBLISHED_ROWS, ids=str)
def test_published_table_of_the_block_sqp(name, parameters):
    for spheres in (2, 4, 8, 16, 32):
        assert iterations(example(name, p=spheres, **parameters), method="pvd-sqp") < 500


def test_multiplier_weights_speed_up_the_nonmonotone_method():
    weighted, published = (
        iterations(BALLS, method="pvd-nonmonotone", row_weights=rule) for rule in ("adaptive", "published")
    )
    assert weighted < published


def test_start_without_gradients_is_left():
    result = solve(example("sphere1", p=4, v=3).replace("random(-10, 10)", "0"), method="pvd-sqp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(-2, rel=1e-5))


ICOSAHEDRON = 49.165253058


@pytest.mark.parametrize(
    "constraints",
    [
        [f"on[i in 1..n]: {SQUARED_RADIUS} == 1"],
        [f"inside[i in 1..n]: {SQUARED_RADIUS} <= 1"],
        [f"shell[i in 1..n]: 0.5 <= {SQUARED_RADIUS} <= 1"],
        [f"on[i in 1..n]: {SQUARED_RADIUS} == 1", f"again[i in 1..n]: 3 * {SQUARED_RADIUS} == 3"],
        [
            f"on[i in 1..n if i > 4]: {SQUARED_RADIUS} == 1",
            f"inside[i in 1..4]: {SQUARED_RADIUS} <= 1",
            "near: x[1, 1] + x[2, 1] <= 3",
        ],
    ],
    ids=["equalities", "inequalities", "ranges", "dependent", "mixed shapes"],
)
def test_memory_finds_the_icosahedron(constraints):
    result = solve(charges(12, *constraints), method="pvd-sqp")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(ICOSAHEDRON)


def test_memory_with_bounds_alone_puts_four_charges_in_corners():
    result = solve(charges(4, bounds="    lower: -1\n    upper: 1\n"), method="pvd-sqp")
    assert result.status == "optimal"
    assert np.abs(result.x).tolist() == [1] * 12


def test_memory_copes_with_blocks_of_very_different_scales():
    assert iterations(charges(40, f"on[i in 1..n]: {SQUARED_RADIUS} == i^2"), method="pvd-sqp") < 500


def test_memory_stalls_on_an_objective_that_needs_second_derivatives():
    objective = "sum(1e6 * (x[i] - sin(i)) * (x[j] - sin(j)) / (i + j) for i in 1..60 for j in 1..60)"
    result = solve(f"variables:\n  x[i in 1..60]:\nminimize: {objective}", method="pvd-sqp", tol=1e-9)
    assert result.status == "stalled"
    assert result.stages[0].iterations < 2000


def test_memory_beats_block_curvature_and_needs_no_hessian(monkeypatch):
    monkeypatch.delattr(Evaluator, "_second")
    text = example("elec", n=100)
    assert solve(text, method="pvd-sqp", memory=0, max_iterations=iterations(text, method="pvd-sqp")).status == "limit"


def test_objective_in_chunks_gives_one_answer_on_any_number_of_workers(monkeypatch):
    monkeypatch.setattr(functions, "CHUNK_TERMS", 50)
    monkeypatch.setattr(functions, "CHUNK_TERMS_PER_VARIABLE", 0)
    with open_workers() as pool:
        one, two = (solve(example("elec", n=25), pool, method="pvd-sqp", workers=count) for count in (1, 2))
    assert (two.status, two.workers) == ("optimal", 2)
    assert two.objective == pytest.approx(243.81276)
    assert np.array_equal(one.x, two.x)


@pytest.mark.parametrize("seed", range(4))
def test_distant_start_does_not_line_the_spheres_up(seed):
    """Four spheres in a line are a singular minimum, to which a slow approach from outside leads."""
    assert iterations(example("sphere1", p=4, v=3), method="pvd-ssle", seed=seed) < 50


# The equalities leave only (-2, -3, -2, 2), where the bound on c and the inequality are active.
PINNED = """
variables: {a: , b: , c: {upper: -2}, d: }
minimize: a^2 - 2 * b + c + 1 + a + d
constraints:
  - a - 2 * b == 4
  - 3 * a + c - 3 * d == -14
  - -3 * a - 3 * b + c - 3 * d == 7
  - b - 3 * c - 2 * d == -1
  - a + b + 3 * d <= 1
"""


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        (two_variables("", "", "minimize: (x - 1e4)^2 + (y - 3e4)^2", "x + y <= 1e4"), 4.5e8),
        (two_variables(HALF, HALF, "maximize: 300 * x + 500 * y", "x + 2 * y <= 1e5", "x <= 5e4"), 2.75e7),
        (PINNED, 9),
    ],
    ids=["far minimum", "far vertex", "no interior"],
)
def test_nonmonotone_method_on_large_values_and_degenerate_rows(text, objective):
    result = solve(text, method="pvd-nonmonotone", max_iterations=100)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, rel=1e-6))
