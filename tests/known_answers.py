"""Small problems whose solutions are published or have closed forms, and a way to solve them."""

from yaml_problems import problem_of

from cpre.pipeline import run

# Hock and Schittkowski's problem 71; the duals are those of IPOPT's manual, in the sign of a derivative.
HS71 = """
variables:
  x[i in 1..4]: {lower: 1, upper: 5, start: 1 if i == 1 or i == 4 else 5}
minimize: x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3]
constraints:
  product: prod(x[i] for i in 1..4) >= 25
  sphere: sum(x[i]^2 for i in 1..4) == 40
"""


def solved(text, start=None, parameters=None, **options):
    return run(problem_of(text, options=options, **(parameters or {})), start=start)


def by_name(result):
    """Values, duals and bound duals."""
    variables, rows = list(result.variable_names), list(result.constraint_names)
    parts = (variables, result.x), (rows, result.duals), (variables, result.bound_duals)
    return [dict(zip(names, values.tolist(), strict=True)) for names, values in parts]
