"""The members that a statement declares, and the order in which statements and members are computed."""

from collections.abc import Collection, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np

from cpre.arrays import Integers
from cpre.errors import InputError
from cpre.formats.yaml import syntax
from cpre.formats.yaml.data import Data
from cpre.formats.yaml.frame import Frame
from cpre.formats.yaml.labels import Spellings
from cpre.formats.yaml.loops import expand
from cpre.formats.yaml.members import Members
from cpre.formats.yaml.outline import Statement


def domain(clauses: tuple[syntax.Clause, ...], data: Data) -> tuple[Frame, Members]:
    frame, _ = expand(clauses, data.top, data, "max_set_size")
    spellings: list[Spellings] = []
    for clause in clauses:
        source = data.sets.get(syntax.bare_name(clause.source) or "", Members())
        width = len(frame.columns(clause.targets))
        spellings += source.spellings if len(source.spellings) == width else [{}] * width
    members = Members(frame.columns(frame.indices), tuple(spellings))
    if any(isinstance(clause.source, syntax.Enumeration) for clause in clauses):
        refuse_repeats(members, data)
    return frame, members


def refuse_repeats(members: Members, data: Data) -> None:
    if (repeat := members.first_repeat()) is not None:
        raise InputError(f"{data.labels.subscripted('', members[repeat])} is listed twice: remove one")


def in_order(uses: Mapping[str, Collection[str]], statements: Mapping[str, Statement]) -> list[str]:
    """Each name after those that it uses. An indexed statement may use itself, as a recurrence."""
    graph = {
        name: sorted(other for other in used if other in uses and (other != name or not statements[name].clauses))
        for name, used in uses.items()
    }
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        cause = f"{circle[0]} depends on itself ({' uses '.join(circle[:12])})"
        raise InputError(f"{cause}: break the circle", line=statements[circle[0]].line) from None


def stages(name: str, body: syntax.Node, frame: Frame) -> Iterator[Integers]:
    """The rows of a recurrence in groups: along an index that every use of itself shifts, else one by one."""
    uses = [node for node in body.walk() if isinstance(node, syntax.Reference) and node.name == name]
    for place, index in enumerate(frame.indices):
        subscripts = [use.operands[place] for use in uses if len(use.operands) == len(frame.indices)]
        if all(index in subscript.names and not syntax.bare_name(subscript) for subscript in subscripts):
            order, starts, _ = Members(frame.columns([index])).matches(frame.columns([index]))
            yield from np.split(order, np.unique(starts)[1:])
            return
    yield from np.arange(frame.size).reshape(-1, 1)
