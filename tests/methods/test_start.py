import math

import pytest
from known_answers import solved


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("variables: {x: , y: }\nminimize: (x - 3)^2 + (y - 4)^2\nconstraints: [sqrt(x^2 + y^2) <= 1]", 16),
        ("variables:\n  x[i in 1..50]:\nminimize: sum(x[i] - log(x[i]) for i in 1..50)", 50),
        ("variables: {x: , y: }\nminimize: x - log(x - 70) - y - log(-y - 5)", 71 + 6),
        ("variables: {x: {lower: 0}, y: {lower: 0}}\nminimize: x * log(x) + y * log(y)", -2 / math.e),
        ("variables: {x: {start: 1}, y: {start: 1}}\nminimize: 1 / (x - y)^2 + (x - y)^2 + y^2", 2),
        ("variables: {x: {start: 30}}\nminimize: asin(x)^2", 0),
    ],
)
def test_undefined_start_is_moved(text, optimum):
    result = solved(text, method="schur")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-5))


def test_nowhere_defined_names_constraint_and_operation():
    result = solved("variables: {x: , y: }\nconstraints: {rate: log(-1 - x^2) + y <= 3}")
    assert result.status == "failed"
    assert "constraint rate" in result.message
    assert "log(-1)" in result.message
