"""Pieces that nothing couples, solved by `schur` side by side: each with its own barrier and step lengths."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpre.kernels import Evaluator
from cpre.methods.interior_point import InteriorPoint
from cpre.methods.method import Method, Progress, Task
from cpre.model import Model, Point
from cpre.partition import Partition, Structure, independent_partition
from cpre.partition.blocks import single_block
from cpre.reformulations.shares import TreeOrder
from cpre.reformulations.split import whole_tree
from cpre.settings import Settings
from cpre.termination.stopping import Clock, Stop
from cpre.workers import LocalWorkers

MOST_GROUPS = 8  # of pieces; each has a fixed cost for each iteration


class _Group:
    def __init__(self, model: Model, start: Point, warm: bool, settings: Settings) -> None:
        partition = single_block(model.variable_count, model.row_count, 1)
        self.method = InteriorPoint(Task(Evaluator(model), partition, start, warm, settings, LocalWorkers(), Clock()))
        self.iterations = self.method.iterations()

    def advance(self) -> Progress | Stop:
        try:
            return next(self.iterations)
        except Stop as stop:
            return stop

    def point(self) -> Point:
        return self.method.point()


class IndependentParts(Method):
    iteration_limit = InteriorPoint.iteration_limit
    is_second_order = True
    infeasible: int | None = None  # the group whose duals show it

    @classmethod
    def partition(cls, structure: Structure, settings: Settings, workers: int) -> Partition:
        return independent_partition(structure, max(MOST_GROUPS, workers))

    def iterations(self) -> Iterator[Progress]:
        task = self.task
        with task.clock.phase("compile"):
            self._place()
        latest = [Progress(0.0, np.inf, np.inf)] * len(self.groups)
        ended: dict[int, Stop] = {}
        while True:
            # A group rests once it is a candidate. If all are and the optimality test still says no, all go on.
            running = [number for number in range(len(latest)) if number not in ended]
            due = [number for number in running if not latest[number].candidate]
            if (not due and any(not latest[number].candidate for number in ended)) or not running:
                raise self._ending(ended, latest)
            chosen = set(due or running)
            answers = self.groups.call_some(_Group.advance, dict.fromkeys(chosen, ()))
            for number in sorted(chosen):
                if not isinstance(answer := answers[number], Stop):
                    latest[number] = answer
                elif answer.status == "infeasible":
                    self.infeasible = number
                    raise answer
                else:
                    ended[number] = answer
                    latest[number] = replace(
                        latest[number], candidate=latest[number].candidate and answer.status == "stalled"
                    )
            yield Progress(
                task.model.offset + sum(progress.objective for progress in latest),
                max(progress.violation for progress in latest),
                max(progress.stationarity for progress in latest),
                all(progress.candidate for progress in latest),
            )

    def _place(self) -> None:
        task = self.task
        parts = whole_tree(Structure(task.model), task.partition).leaves()
        self.order = TreeOrder.of([part.share for part in parts])
        arguments = [(part.model, part.share.part(task.start), task.warm, task.settings) for part in parts]
        self.groups = task.workers.place(_Group, arguments)

    def _ending(self, ended: dict[int, Stop], latest: list[Progress]) -> Stop:
        infeasible = [stop for number, stop in ended.items() if latest[number].violation > self.task.settings.tol]
        return (infeasible or list(ended.values()))[0]

    def point(self) -> Point:
        parts = self.groups.call(_Group.point)
        if self.infeasible is not None:
            parts = [replace(part, duals=part.duals * (number == self.infeasible)) for number, part in enumerate(parts)]
        return self.order.joined(parts)
