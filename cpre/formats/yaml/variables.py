"""A variable's declaration: its members, bounds and start."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpre.errors import InputError
from cpre.formats.yaml import syntax
from cpre.formats.yaml.bounds import dropped_bound, require_reachable
from cpre.formats.yaml.data import Data
from cpre.formats.yaml.document import Entries, Listing, Scalar, Value, is_empty, keywords, scalar
from cpre.formats.yaml.domains import domain
from cpre.formats.yaml.frame import Frame
from cpre.formats.yaml.labels import Column
from cpre.formats.yaml.members import MISSING, Members
from cpre.formats.yaml.outline import Statement
from cpre.formats.yaml.parameters import DataReader, drawing
from cpre.formats.yaml.tokens import PLAIN_NUMBER

DEFAULTS = {"lower": -np.inf, "upper": np.inf, "start": 0.0, "fixed": np.nan}
REMARKS = ("unit", "units", "description", "doc", "comment")  # for whoever reads the file
KEYS = (*DEFAULTS, "bounds", "typical", *REMARKS)
CONTINUOUS = "cpre has only continuous variables: remove this key, and give `lower` and `upper`"
FOREIGN_KEYS = dict.fromkeys(("integer", "binary", "type", "domain", "within"), CONTINUOUS)
FOREIGN_KEYS |= dict.fromkeys(("index", "over", "shape", "indices"), "put indices after the name, as in x[i in 1..n]")


class Variable(NamedTuple):
    members: Members
    lower: Column
    upper: Column
    start: Column
    typical: Scalar | None


def read_variable(statement: Statement, data: Data, reader: DataReader, seed: int) -> Variable:
    given = _entries(statement.value)
    frame, members = domain(statement.clauses, data) if statement.clauses else (data.top, Members())

    def values(key: str) -> Column:
        if (value := given.get(key)) is None:
            return np.float64(DEFAULTS[key])
        if isinstance(value, Scalar):
            return _computed(value, key, statement, frame, members, data)
        return _looked_up(replace(statement, value=value), members, DEFAULTS[key], data, reader)

    lower, upper = values("lower"), values("upper")
    if "fixed" in given:
        is_free = np.isnan(fixed := values("fixed"))
        cause = "the `fixed` value is outside the bounds: correct one of them"
        frame.require(is_free | ((lower <= fixed) & (fixed <= upper)), cause, given["fixed"].line)
        lower, upper = np.where(is_free, lower, fixed), np.where(is_free, upper, fixed)
    require_reachable(lower, upper, frame)
    if warning := dropped_bound(lower, upper, frame):
        data.doubts.warn(statement.line, f"in {statement.name}: {warning}")
    with drawing(data, seed, statement.name):
        start = values("start")
    if "fixed" in given and "start" not in given:
        start = np.where(is_free, start, fixed)
    frame.require(np.isfinite(start), "the start value is not finite")
    typical = scalar(given["typical"], "one expression") if "typical" in given else None
    return Variable(members, frame.full(lower), frame.full(upper), frame.full(start), typical)


def _entries(declaration: Value) -> dict[str, Value]:
    """With `bounds` spelled out."""
    if not isinstance(declaration, Entries) and not is_empty(declaration):
        example = "{lower: 0, upper: 10, start: 1}"
        raise InputError(f"say what each value is, as in {example}, with a space after each colon")
    given = keywords(declaration, "a variable's bounds and start", KEYS, FOREIGN_KEYS)
    given = {key: value for key, value in given.items() if not is_empty(value)}
    ways = [key for key in ("bounds", "lower", "upper") if key in given]
    if ways[1:] and ways[0] != "lower":
        raise InputError(f"`{ways[0]}` and `{ways[1]}` both give a bound: keep one", line=given[ways[1]].line)
    if isinstance(fixed := given.get("fixed"), Scalar) and fixed.text.lower() in ("true", "false", "yes", "no"):
        raise InputError("`fixed` takes the value itself, as in fixed: 3", line=fixed.line)
    if (bounds := given.get("bounds")) is not None:
        if not isinstance(bounds, Listing) or len(bounds.items) != 2:
            raise InputError("write both bounds, as in bounds: [0, inf]", line=bounds.line)
        given |= {key: end for key, end in zip(("lower", "upper"), bounds.items, strict=True) if not is_empty(end)}
    return given


def _computed(formula: Scalar, key: str, statement: Statement, frame: Frame, members: Members, data: Data) -> Column:
    if PLAIN_NUMBER.fullmatch(formula.text):
        return np.float64(formula.text)
    indices = tuple(syntax.Reference(formula.line, (), index) for index in frame.indices)

    def named(node: syntax.Node) -> Members | None:
        """The members of a parameter whose name alone stands for its value at the variable's own subscripts."""
        name = syntax.bare_name(node) or ""
        parameter = None if name in frame.indices else data.parameters.get(name)
        return parameter.members if parameter and parameter.members.width == members.width else None

    def completed(node: syntax.Node) -> syntax.Node:
        if type(node) is syntax.Choice:
            return syntax.Choice(node.line, (node.operands[0], *map(completed, node.operands[1:])))
        if isinstance(node, syntax.Reference):
            return replace(node, operands=node.operands if named(node) is None else indices, is_bound=key != "start")
        return node

    node = data.parser(formula, statement.clauses).expression(DEFAULTS[key])
    rows = np.arange(frame.size)
    if key == "fixed" and members.width and (known := named(node)) is not None and len(known) < len(members):
        # A value for no member may be misspelled, and then the one that was meant must not be left free.
        positions = members.find(known.columns)
        rows = rows if (positions == MISSING).any() else positions
    values = np.full(frame.size, DEFAULTS[key])
    values[rows] = data.number(completed(node), frame.take(rows) if len(rows) < frame.size else frame)
    return values


def _looked_up(statement: Statement, members: Members, default: float, data: Data, reader: DataReader) -> Column:
    """From a list, a mapping or a table. A member that a mapping leaves out keeps the default."""
    line = statement.value.line
    if not members.width:
        raise InputError("a variable without indices takes one expression here, not several values", line=line)
    given = reader.spelled_out(statement)
    if given.members.width != members.width:
        raise InputError("the variable and these values differ in their number of indices", line=line)
    positions = members.find(given.members.columns)
    if (positions == MISSING).any():
        stray = data.labels.subscripted(statement.name, given.members[int(np.argmax(positions == MISSING))])
        raise InputError(f"{stray} does not exist: correct or remove its value", line=line)
    values = np.full(len(members), default if given.default is None else given.default)
    values[positions] = data.numeric(given.values, Frame(data.labels, len(positions)), line)
    return values
