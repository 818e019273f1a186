"""A model as a text .nl file."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from cpre.arrays import Floats, Indices
from cpre.formats.files import write_whole
from cpre.formats.nl.layout import Layout, Order, lay_out
from cpre.formats.nl.opcodes import Opcode
from cpre.formats.nl.templates import PREFIXES
from cpre.model import Model, Names, Operator

BOUND_FORMS = np.array(["0 {0} {1}\n", "1 {1}\n", "2 {0}\n", "3\n", "4 {0}\n"], object)


def write(model: Model, path: str | Path, names: bool = True) -> Order:
    """Write the file, and with `names` its .col and .row files. Each appears whole or not at all."""
    path, layout, listings = Path(path), lay_out(model), {}
    if names:
        rows = _listed(model.row_names, layout.order.rows)
        objective = next(name for name in ("objective" + "_" * k for k in range(len(rows) + 1)) if name not in rows)
        listings = {".row": [*rows, objective], ".col": _listed(model.variable_names, layout.order.variables)}
    longest = [max(map(len, map(str.encode, listings.get(key, []))), default=0) for key in (".row", ".col")]
    _save(path, chain([_header(model, layout, longest)], _segments(model, layout)))
    for extension, listed in listings.items():
        _save(path.with_suffix(extension), ["\n".join(listed), "\n"])
    return layout.order


def _listed(names: Names, order: Indices) -> list[str]:
    every = [name.replace("\n", " ").replace("\r", " ") for name in names]
    return list(map(every.__getitem__, order.tolist()))


def _save(path: Path, parts: Iterable[str]) -> None:
    write_whole(path, (part.encode(errors="replace") for part in parts))


def _header(model: Model, layout: Layout, longest_names: list[int]) -> str:
    variables, rows = layout.order
    lower, upper = model.row_lower[rows], model.row_upper[rows]
    ranges = (np.isfinite(lower) & np.isfinite(upper) & (lower != upper)).sum()
    jacobian = (layout.pattern.rows < len(rows)).sum()
    lines: dict[str, Iterable[Any]] = {
        "options": ("g3", 1, 1, 0),
        "variables, constraints, objectives, ranges, equations": (
            len(variables), len(rows), 1, ranges, (lower == upper).sum(),
        ),
        "nonlinear constraints, objectives": (layout.nonlinear_rows, int(layout.nonlinear_objective)),
        "network constraints": (0, 0),
        "nonlinear variables in constraints, objectives, both": layout.nonlinear_variables,
        "network variables, functions, arithmetic, flags": (0, 0, 0, 1),
        "discrete variables": (0, 0, 0, 0, 0),
        "nonzeros in the Jacobian, the gradient": (jacobian, len(layout.pattern.rows) - jacobian),
        "longest names of constraints, variables": longest_names,
        "defined variables": (len(layout.definitions), 0, 0, 0, 0),
    }  # fmt: skip
    return " ".join(f"{' '.join(map(str, counts))}\t# {meaning}\n" for meaning, counts in lines.items())


def _segments(model: Model, layout: Layout) -> Iterator[str]:
    variables, rows = layout.order
    if model.start_bound_duals is not None:
        duals = model.start_bound_duals[variables]
        yield _values("S4 {} ipopt_zL_in\n", model.dual_sign * np.minimum(duals, 0))
        yield _values("S4 {} ipopt_zU_in\n", model.dual_sign * np.maximum(duals, 0))
    yield _functions(model, layout)
    if model.start_duals is not None:
        yield _values("d{}\n", model.dual_sign * model.start_duals[rows])
    yield _values("x{}\n", model.start[variables])
    yield _bounds("r", (model.row_lower - model.row_offset)[rows], (model.row_upper - model.row_offset)[rows])
    yield _bounds("b", model.lower[variables], model.upper[variables])
    pattern = layout.pattern
    column_ends = np.cumsum(np.bincount(pattern.columns[pattern.rows < len(rows)], minlength=len(variables)))[:-1]
    yield f"k{len(column_ends)}\n" + "".join(_formatted("{}\n", column_ends))
    filled, counts = np.unique(pattern.rows, return_counts=True)
    titles = _formatted("J{} {}\n", filled, counts)
    if len(rows) in filled:
        titles[-1] = f"G0 {counts[-1]}\n"
    yield _grouped([titles, _formatted("{} {}\n", pattern.columns, pattern.values)], [filled, pattern.rows])


def _functions(model: Model, layout: Layout) -> str:
    """The V, C and O segments."""
    variables, rows = map(len, layout.order)
    definitions = len(layout.definitions)
    ranks = np.argsort(layout.definitions)
    variable_places = np.append(np.argsort(layout.order.variables), variables + ranks)
    places = np.concatenate([definitions + np.argsort(layout.order.rows), [definitions + rows], ranks])
    offsets = np.append(model.sense * model.offset, model.row_offset[rows:])
    texts, owners = [_formatted("n{}\n", offsets[offsets != 0])], [places[rows + np.flatnonzero(offsets)]]
    for template, fields, functions, weights in layout.batches:
        fields = [variable_places[field] if field.dtype.kind == "i" else field for field in fields]
        factor = "" if (weights == 1).all() else f"{PREFIXES[Operator.MULTIPLY]}n{{{len(fields)}}}\n"
        texts.append(_formatted(factor + template.number, *fields, weights))
        owners.append(places[functions])
    titles = _formatted("V{} 0 0\n", variables + np.arange(definitions)) + _formatted("C{}\n", np.arange(rows))
    titles.append(f"O0 {int(model.maximize)}\n")
    counts, kinds = np.unique(np.bincount(np.concatenate(owners), minlength=len(titles)), return_inverse=True)
    short = ("n0\n", "", PREFIXES[Operator.ADD])
    sums = np.array([short[count] if count < len(short) else f"o{Opcode.SUM}\n{count}\n" for count in counts], object)
    every = np.arange(len(titles))
    return _grouped([titles, sums[kinds].tolist(), *texts], [every, every, *owners])


def _formatted(template: str, *columns: Any) -> list[str]:
    return list(map(template.format, *(column.tolist() for column in columns)))


def _grouped(texts: list[list[str]], keys: list[Any]) -> str:
    """The texts by rising key, and otherwise in the order given."""
    order = np.argsort(np.concatenate(keys), kind="stable")
    return "".join(np.fromiter(chain.from_iterable(texts), object, len(order))[order].tolist())


def _values(title: str, values: Floats) -> str:
    given = np.flatnonzero(values)
    return title.format(len(given)) + "".join(_formatted("{} {}\n", given, values[given])) if len(given) else ""


def _bounds(letter: str, lower: Floats, upper: Floats) -> str:
    forms = BOUND_FORMS[np.where(lower == upper, 4, np.isinf(lower) + 2 * np.isinf(upper))]
    return f"{letter}\n" + "".join(map(str.format, forms, lower.tolist(), upper.tolist())) if len(lower) else ""
