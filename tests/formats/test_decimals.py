import numpy as np
from nl_samples import model_of, with_expressions

HARD = """0 -0.0 +1 .5 5. 1e5 1E+22 1e23 9007199254740993 9007199254740992.5 4.9e-324 2.2250738585072011e-308 0e999
1.7976931348623157e308 0.000000000000000000000000000001 123456789012345678901234567890 0.99999999999999994
0.99999999999999995 1.0000000000000001 1.00000000000000011102230246251565404236316680908203125
1e-99999999999999999999"""


def test_numbers_are_rounded_as_python_rounds_them():
    generator = np.random.default_rng(0)
    sizes = generator.normal(size=20_000) * 10.0 ** generator.integers(-12, 18, 20_000)
    halfway = (f"{2**52 + int(k)}.{tail}" for k in generator.integers(2**52, size=500) for tail in ("5", "49", "51"))
    texts = [*HARD.split(), *halfway, *(form % size for size in sizes for form in ("%.17g", "%.18g", "%.6f", "%.15e"))]
    texts += [f"{size:.{places}f}" for size in sizes[:300] for places in range(27)]
    model = model_of(with_expressions(1, "n0", [f"n{text}" for text in texts]))
    assert model.row_offset.tolist() == list(map(float, texts))


def test_infinite_bounds():
    model = model_of(with_expressions(1, "n0").replace(b"b\n3", b"b\n0 -Infinity inf"))
    assert (model.lower[0], model.upper[0]) == (-np.inf, np.inf)
