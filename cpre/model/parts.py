"""A part of a model as a model of its own."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cpre.arrays import Indices, Mask, indices_of
from cpre.model.family import OBJECTIVE, Family
from cpre.model.model import Linear, Model
from cpre.model.names import SelectedNames

ABSENT = -2


def renumbering(kept: Indices, size: int) -> Indices:
    """New numbers by old ones: ABSENT for what is not kept. Entry -1 keeps the objective's row number."""
    numbers = np.full(size + 1, ABSENT, np.int32)
    numbers[kept] = np.arange(len(kept), dtype=np.int32)
    numbers[-1] = OBJECTIVE
    return numbers


def part_of(model: Model, variables: Indices, rows: Indices, linear: Linear, families: Iterable[Family]) -> Model:
    """These variables and rows, in this order, with the given linear entries and terms, which use no others.

    The part has no objective constant, and defined quantities are ordinary variables and rows in it.
    """
    column, row = renumbering(variables, model.variable_count), renumbering(rows, model.row_count)
    renumbered = Linear(row.take(linear.rows), column.take(linear.columns), linear.values)
    terms = (replace(each, variables=column.take(each.variables), rows=row.take(each.rows)) for each in families)
    return numbered_part(model, variables, rows, renumbered, terms)


def terms_with(family: Family, variables: Mask) -> Mask:
    """Those that have one of these."""
    found = np.zeros(len(family), bool)
    for column in family.variables.T:
        found |= variables[column]
    return found


def on_variables(model: Model, variables: Mask) -> Model:
    """Without the terms and linear entries that have none of these. The numbering stays."""
    terms = [terms_with(family, variables) for family in model.families]
    return _with_only(model, variables.take(model.linear.columns), terms)


def in_rows(model: Model, rows: Mask) -> Model:
    """The same for these rows."""
    rows = np.append(rows, False)
    return _with_only(model, rows.take(model.linear.rows), [rows.take(family.rows) for family in model.families])


def _with_only(model: Model, entries: Mask, terms: list[Mask]) -> Model:
    picked = ((family, mask) for family, mask in zip(model.families, terms, strict=True) if mask.any())
    families = tuple(family if mask.all() else family.take(mask) for family, mask in picked)
    linear = model.linear if entries.all() else model.linear.take(indices_of(entries))
    return replace(model, linear=linear, families=families)


def numbered_part(model: Model, variables: Indices, rows: Indices, linear: Linear, families: Iterable[Family]) -> Model:
    """The same, from entries and terms that are in the part's numbers already."""
    return Model(
        lower=model.lower[variables],
        upper=model.upper[variables],
        start=model.start[variables],
        cost=model.cost[variables],
        offset=0.0,
        row_lower=model.row_lower[rows],
        row_upper=model.row_upper[rows],
        row_offset=model.row_offset[rows],
        linear=linear,
        families=tuple(family for family in families if len(family)),
        variable_names=SelectedNames(model.variable_names, variables),
        row_names=SelectedNames(model.row_names, rows),
        name=model.name,
        maximize=model.maximize,
    )
