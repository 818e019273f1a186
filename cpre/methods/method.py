"""What a method is given, and what the driver asks of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from cpre.arrays import Floats
from cpre.kernels import Evaluation, Evaluator
from cpre.model import Model, Point, Sizes
from cpre.partition import Structure
from cpre.partition.blocks import Partition
from cpre.settings import Settings
from cpre.termination.optimality import OptimalityTest
from cpre.termination.running import RunningTest
from cpre.termination.stopping import Clock
from cpre.workers import Workers

if TYPE_CHECKING:
    from cpre.pieces import Piece, Pieces


@dataclass(frozen=True)
class StepFigures:
    """How an interior point method came to an iterate, in the units of the model that it was given."""

    primal_infeasibility: float
    dual_infeasibility: float
    barrier: float
    norm: float  # of the Newton direction
    regularisation: float
    primal_length: float
    dual_length: float
    trials: int  # of the line search
    in_restoration: bool


@dataclass(frozen=True)
class Progress:
    """One iteration, as the method sees it. A `candidate` asks for the optimality test on the user's model."""

    objective: float
    violation: float
    stationarity: float
    candidate: bool = False
    step: StepFigures | None = None
    is_at_rest: bool = False  # an exact Newton step no longer moves the point


@dataclass(frozen=True)
class IpoptVariant:
    """How the method `ipopt` is to run. Its reruns differ in this."""

    tightening: float = 1.0  # of the target
    relaxation: float = 1.0  # of the bounds, as a share of the usual one
    resumes: bool = False  # from the end of the run before, and not from the user's start
    scales: bool = True
    is_adaptive: bool = False  # the barrier rule
    is_widened: bool = False  # the equalities, by the tolerance


@dataclass(frozen=True, eq=False)
class Task:
    """A presolved and scaled model: it has at least one variable, none fixed, and it is defined at `start`."""

    evaluator: Evaluator
    partition: Partition
    start: Point
    warm: bool  # the duals of `start` come from an earlier solve
    settings: Settings
    workers: Workers
    clock: Clock  # call `check` inside long steps; book set-up under `phase("compile")`
    observe: Callable[[Progress], None] = lambda progress: None  # in place of `yield`, inside another solver's callback
    details: dict[str, Any] = field(default_factory=dict)  # figures for the stage's entry in the report
    sizes: Sizes | None = None  # the typical ones
    cores: int = 1  # that may be used here; a factorisation's threads take those that the workers leave idle
    penalty_factor: float = 1.0  # on a method's first penalties; a rerun after WeakPenalties raises it
    variant: IpoptVariant = field(default_factory=IpoptVariant)
    pieces: "Callable[[], Pieces[Piece]] | None" = (
        None  # of the model, if the workers can make them from what they have
    )
    # For a point and its objective that are no iterate, such as a subproblem's that diverged. It may raise Stop.
    check_bounded: Callable[[Floats, float], None] = lambda x, objective: None

    @property
    def model(self) -> Model:
        return self.evaluator.model

    @cached_property
    def test(self) -> OptimalityTest:
        return OptimalityTest(self.evaluator, self.sizes)

    @cached_property
    def _running_test(self) -> RunningTest:
        return RunningTest(self.test, self.settings.tol)

    def progress_at(self, point: Point, evaluation: Evaluation | None = None) -> Progress:
        residuals = self._running_test.residuals(point, evaluation)
        candidate = residuals.optimal(self.settings.tol)
        return Progress(residuals.objective, residuals.infeasibility, residuals.stationarity, candidate)

    def count(self, key: str, amount: int = 1) -> None:
        """Add to a figure of the stage, which may have several runs."""
        self.details[key] = self.details.get(key, 0) + amount


class Method(ABC):
    """Limits, time, interrupts, history and the verdict belong to the driver. A method prints nothing."""

    iteration_limit: ClassVar[int]
    is_second_order: ClassVar[bool] = False  # so that more digits than `tol` asks for cost few iterations
    takes_pieces: ClassVar[bool] = False  # it uses those of the task

    def __init__(self, task: Task) -> None:
        self.task = task

    @classmethod
    @abstractmethod
    def partition(cls, structure: Structure, settings: Settings, workers: int) -> Partition:
        """The blocks to use when the user gave none. `workers` is how many there can be."""

    @classmethod
    def worker_count(cls, structure: Structure, partition: Partition, settings: Settings, available: int) -> int:
        """How many workers pay, when the user named no count."""

        return min(available, partition.block_count) if structure.model.is_large else 1

    @abstractmethod
    def iterations(self) -> Iterator[Progress]:
        """Yield the start, then each iterate, and go on even after a candidate. End only by raising Stop.

        NotApplicable must come before the first yield.
        """

    @abstractmethod
    def point(self) -> Point:
        """The latest iterate. It is also asked for after Stop, once the start has been yielded or observed."""

    def is_convex_here(self) -> bool:
        """Whether the method's own Newton matrix shows that the latest iterate is no saddle, which spares a check."""
        return False
