"""The members that a statement declares, and the order in which statements and members are computed."""

from collections.abc import Callable, Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

from cpre.errors import InputError
from cpre.formats.yaml import syntax
from cpre.formats.yaml.frame import Frame
from cpre.formats.yaml.labels import Spellings
from cpre.formats.yaml.loops import expand
from cpre.formats.yaml.members import Members, as_product
from cpre.formats.yaml.outline import Statement
from cpre.formats.yaml.schedules import circle_text
from cpre.formats.yaml.scope import Parameter, Scope
from cpre.formats.yaml.sets import members_of

Declared: TypeAlias = tuple[Statement, Members]


def domain(clauses: tuple[syntax.Clause, ...], scope: Scope) -> tuple[Frame, Members]:
    frame, _ = expand(clauses, scope.top, scope, "max_set_size")
    spellings: list[Spellings] = []
    titles: list[str] = []
    for clause in clauses:
        is_plain = isinstance(clause.source, syntax.Range | syntax.Enumeration)
        source = Members() if is_plain else members_of(clause.source, scope.top, scope)
        width = len(clause.targets) if clause.targets[1:] else len(frame.columns(clause.targets))
        own = source.spellings if len(source.spellings) == width else [{}] * width
        for title, spelling in zip(_titles(clause, source, width), own, strict=True):
            if syntax.AGAIN not in title:
                titles.append(title)
                spellings.append(spelling)
    members = Members(frame.columns(frame.indices), tuple(spellings), tuple(titles))
    if any(isinstance(clause.source, syntax.Enumeration) for clause in clauses):
        refuse_repeats(members, scope)
    return frame, as_product(members)


def computed_set(clauses: tuple[syntax.Clause, ...], member: syntax.Node | None, scope: Scope) -> Members:
    """The clauses' members, or the distinct values of an expression under them."""
    frame, members = domain(clauses, scope)
    if member is None:
        return members
    members = Members(tuple(map(frame.full, scope.columns(syntax.parts_of(member), frame))))
    return members.take(members.distinct()[0])


def _titles(clause: syntax.Clause, source: Members, width: int) -> Sequence[str]:
    """The indices' names, or failing those the set's own."""
    name = clause.targets[0]
    if name.startswith("index ") and syntax.AGAIN not in name:
        name = syntax.bare_name(clause.source) or name
    if len(clause.targets) == width:
        return name, *clause.targets[1:]
    is_titled = len(source.titles) == width and not source.titles[0].startswith("index ")
    return source.titles if is_titled else [f"{name} {number + 1}" for number in range(width)]


def tabulate(statement: Statement, body: syntax.Node, scope: Scope) -> None:
    """Makes a parameter of the formula's values."""
    frame, members = domain(statement.clauses, scope)
    scope.parameters[statement.name] = Parameter(members, frame.full(scope.value(body, frame)))


def refuse_repeats(members: Members, scope: Scope) -> None:
    if (repeat := members.first_repeat()) is not None:
        raise InputError(f"{scope.labels.subscripted('', members[repeat])} is listed twice: remove one")


def in_order(
    uses: Mapping[str, Collection[str]], statements: Mapping[str, Statement], is_formula: Callable[[str], bool]
) -> list[tuple[str, ...]]:
    """Groups of names, each after those that it uses. Indexed formulas that use each other are one group."""
    groups: dict[str, tuple[str, ...]] = {name: (name,) for name in uses}

    def may_recur(name: str, circle: Collection[str]) -> bool:
        clauses = statements[name].clauses
        return bool(clauses) and is_formula(name) and syntax.free_names(clauses, syntax.NO_NAMES).isdisjoint(circle)

    def refuse(circle: Sequence[str]) -> None:
        raise InputError(f"{circle_text(circle)}: break the circle", line=statements[circle[0]].line) from None

    for name, used in uses.items():
        if name in used and not statements[name].clauses:
            refuse([name, name])
    while True:
        graph = {
            group: sorted({groups[other] for name in group for other in uses[name] if other in uses} - {group})
            for group in groups.values()
        }
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            circle = [name for group in error.args[1][:0:-1] for name in group]
            if not all(may_recur(name, circle) for name in circle):
                refuse([*circle, circle[0]])
            groups |= dict.fromkeys(circle, tuple(sorted(circle)))
