"""Nonlinear operations on forms. Short operands are written into the terms; long ones become defined quantities."""

from collections.abc import Iterator, Sequence

import numpy as np

from cpre.arrays import Integers
from cpre.errors import InputError
from cpre.formats.yaml.assembly import Assembly, NotFinite
from cpre.formats.yaml.forms import ZERO, Form, Part, interleaved
from cpre.formats.yaml.members import Members, runs
from cpre.formats.yaml.terms import Operation, TermsBuilder, operation_of
from cpre.model import Operator

LONG = 40  # an operand with more variables than this would make a large dense block of second derivatives
FEW_UNEVEN_PARTS = 4  # each part that only some rows have can double the number of shapes


def combine(operation: Operation, operands: Sequence[Form], assembly: Assembly) -> Form:
    size = operands[0].size
    if not size:
        return Form(0)
    operands = [shortened(operand, assembly) for operand in operands]
    pieces = (
        (rows, _uniform(operation, operands if len(rows) == size else [operand.take(rows) for operand in operands]))
        for rows in _groups_of_one_shape(operands, size)
    )
    return interleaved(pieces, size)


def binary(operator: Operator, left: Form, right: Form, assembly: Assembly) -> Form:
    """As `combine`, except that a product stays linear in the rows where a factor has no variables."""
    if operator != Operator.MULTIPLY or (left.bulk.all() and right.bulk.all()):
        return combine(operation_of(operator), [left, right], assembly)
    plain_left, plain_right = left.bulk == 0, right.bulk == 0
    pieces = []
    for mask, factor, other in ((plain_left, left, right), (plain_right & ~plain_left, right, left)):
        rows = np.flatnonzero(mask)
        pieces.append((rows, other.take(rows).scaled(factor.take(rows).constant)))
    rows = np.flatnonzero(~plain_left & ~plain_right)
    pieces.append((rows, combine(operation_of(operator), [left.take(rows), right.take(rows)], assembly)))
    return interleaved(pieces, left.size)


def reduced(operator: Operator, form: Form, owners: Integers, size: int, assembly: Assembly) -> Form:
    """Combines the rows of each owner. Neighbours pair off in rounds, so a long product is a shallow tree."""
    counts = np.bincount(owners, minlength=size)
    while counts.max(initial=0) > 1:
        starts, lengths = np.cumsum(counts) - counts, counts
        counts = (counts + 1) // 2
        owners, pairs = runs(0, counts)
        first = starts[owners] + 2 * pairs
        has_partner = 2 * pairs + 1 < lengths[owners]
        paired, single = np.flatnonzero(has_partner), np.flatnonzero(~has_partner)
        joined = binary(operator, form.take(first[paired]), form.take(first[paired] + 1), assembly)
        form = interleaved([(paired, joined), (single, form.take(first[single]))], len(owners))
    return form.placed(owners, size)


def shortened(form: Form, assembly: Assembly) -> Form:
    if (is_long := form.bulk > LONG).any() and assembly.may_define(form):
        long, short = np.flatnonzero(is_long), np.flatnonzero(~is_long)
        defined = Form.of_variables(len(long), assembly.define(form.take(long)))
        form = interleaved([(long, defined), (short, form.take(short))], form.size)
    return form.compacted() if sum(part.rows is not None for part in form.parts) > FEW_UNEVEN_PARTS else form


def _groups_of_one_shape(operands: Sequence[Form], size: int) -> Iterator[Integers]:
    """Rows get the same shape if they have as many entries in every part."""
    counts = [count for operand in operands for count in operand.counts if np.ndim(count)]
    if not (uneven := tuple(count for count in counts if count.min() < count.max())):
        yield np.arange(size)
        return
    _, groups = Members(uneven).distinct()
    order = np.argsort(groups.astype(np.min_scalar_type(groups.max())), kind="stable")  # a radix sort, up to 16 bits
    yield from np.split(order, np.cumsum(np.bincount(groups))[:-1])


def _uniform(operation: Operation, operands: Sequence[Form]) -> Form:
    builder, size = TermsBuilder(), operands[0].size
    terms = builder.terms(operation(builder, *(_written(operand, builder) for operand in operands)))
    if terms.variables:
        return Form(size, ZERO, (Part(terms),))
    values = terms.shape.evaluate((), terms.constants)[-1]
    if np.isnan(values).any():
        raise InputError("where this has no variables its value is undefined, as 0/0 and sqrt(-1) are")
    return Form(size, values)


def _written(form: Form, builder: TermsBuilder) -> int:
    """The step that gives the form's value."""
    result = None
    for part in _slots(form):
        step, weights = builder.include(part.terms), part.weights
        subtract = result is not None and (weights == -1).all()
        if not subtract and (weights != 1).any():
            if not np.isfinite(weights).all():
                raise NotFinite
            step = builder.apply(Operator.MULTIPLY, builder.data(weights), step)
        result = (
            step if result is None else builder.apply(Operator.SUBTRACT if subtract else Operator.ADD, result, step)
        )
    # Alone, an infinite operand can make sense, as in min(x, inf).
    if (np.isnan(form.constant) if result is None else ~np.isfinite(form.constant)).any():
        raise NotFinite
    if result is None:
        return builder.data(form.constant)
    return builder.apply(Operator.ADD, result, builder.data(form.constant)) if np.any(form.constant) else result


def _slots(form: Form) -> Iterator[Part]:
    """The form's parts, cut so that each has one entry in every row."""
    for part in form.parts:
        count = 1 if part.rows is None else len(part.rows) // form.size
        if count == 1:
            yield part
        else:
            yield from (part.select(np.arange(slot, count * form.size, count), None) for slot in range(count))
