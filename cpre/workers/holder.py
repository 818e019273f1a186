"""The objects of one worker, and what can be asked of them."""

import pickle
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from cpre.workers.interface import Plan, Visit

Span: TypeAlias = tuple[int, int]  # a node, as the range of its leaves; a group has only leaves


class Request(NamedTuple):
    action: Literal["place", "call", "place_node", "derive", "visit", "clear"]
    group: int
    subject: Any  # the factory, with the group that it derives from if any; or the method's name
    leaves: int
    workers: int  # over which the leaves are spread


class Failure:
    """An exception in the place of an answer. So one object's does not stop the next, however they are spread."""

    def __init__(self, error: Exception) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        """With a note of where it arose, or as a stand-in if it would not survive pickling."""
        import traceback

        try:
            copy: Exception = pickle.loads(pickle.dumps(self.error))
        except Exception:
            copy = RuntimeError(f"{type(self.error).__name__}: {self.error}")
        if origin := "".join(traceback.format_tb(self.error.__traceback__)):
            copy.add_note(f"Raised in a worker:\n{origin}")
        return Failure, (copy,)


class Begun(NamedTuple):
    """A node that waits for its children's answers."""

    steps: Visit[Any]
    calls: dict[Span, Any]  # the arguments of each child

    def finish(self, answers: list[Any]) -> Any:
        for answer in answers:
            if isinstance(answer, Failure):
                return answer
        try:
            self.steps.send(answers)
        except StopIteration as end:
            return end.value
        except Exception as error:
            return Failure(error)
        return Failure(AssertionError("a node may call its children only once"))


class Holder:
    def __init__(self) -> None:
        self._objects: dict[tuple[int, Span], tuple[Any, Sequence[Span]]] = {}  # with their children

    def answer(self, request: Request, node: Span, arguments: Any) -> Any:
        """For a node whose leaves are all here."""
        begun = self.begin(request, node, arguments)
        if not isinstance(begun, Begun):
            return begun
        return begun.finish([self.answer(request, *call) for call in begun.calls.items()])

    def begin(self, request: Request, node: Span, arguments: Any) -> Any:
        """A group's object answers at once, and a tree's is Begun."""
        action, key, subject = request.action, (request.group, node), request.subject
        try:
            if action == "clear":
                return self._objects.clear()
            if action == "place":
                self._objects[key] = subject(*arguments), ()
                return None
            if action == "place_node":
                children = _children(node, plan := arguments.ready())
                steps = self._place_node(key, subject, plan, children)
            elif action == "derive":
                held, children = self._objects[subject[1], node]
                self._objects[key] = subject[0](held), children
                steps = _visit_all(children)
            else:
                held, children = self._objects[key]
                steps = getattr(held, subject)(*arguments)
                if action == "call":
                    return steps
            return Begun(steps, dict(zip(children, next(steps), strict=True)))
        except Exception as error:
            return Failure(error)

    def _place_node(self, key: tuple[int, Span], factory: Any, plan: Any, children: Sequence[Span]) -> Visit[None]:
        yield plan.children
        self._objects[key] = factory(*plan.arguments), children


def _visit_all(children: Sequence[Span]) -> Visit[None]:
    yield [()] * len(children)


def _children(node: Span, plan: Plan) -> Sequence[Span]:
    if not plan.children:
        return ()
    middle = node[0] + plan.children[0].leaves
    return (node[0], middle), (middle, node[1])
