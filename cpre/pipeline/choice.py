"""The runs that begin a stage. `auto` chooses them from structure alone."""

from dataclasses import dataclass, replace

import numpy as np

from cpre.methods.convexity import degree_of
from cpre.methods.registry import method_named
from cpre.partition import Structure
from cpre.partition.blocks import Partition
from cpre.pipeline.formulation import Formulation, formulation_at
from cpre.pipeline.runs import Origin, Run
from cpre.reformulations.units import Rule
from cpre.settings import Settings, with_values

FIRST_TRY_ITERATIONS = 600  # a run that needs more is usually lost, and another rule is the better bet
LARGEST_PIECE = 0.55  # of the variables; a larger piece is worth splitting itself
SMALL_COMPONENT = 32  # variables; `lbfgs` keeps a dense matrix for each component
DENSE_VARIABLES = 100  # with fewer, the dense Hessian is cheap and Newton's method is surer


@dataclass(frozen=True, eq=False)
class Choice:
    structure: Structure  # of the presolved model
    settings: Settings
    origin: Origin
    blocks: Partition | None  # the user's own

    def _run(self, name: str, reason: str, **changes: object) -> Run:
        settings, origin = with_values(self.settings, changes), self.origin
        return Run(name, method_named(name), settings, reason, origin.formulation, origin.start, origin, self.blocks)

    def _formulation(self, settings: Settings, rule: Rule = "cautious") -> Formulation:
        return formulation_at(self.origin.formulation.presolved, self.origin.start.x, settings, rule)

    def _trial(self, reason: str, **changes: object) -> Run:
        limit = FIRST_TRY_ITERATIONS if self.settings.max_iterations is None else self.settings.max_iterations
        run = self._run("schur", reason, max_iterations=limit, **changes)
        return replace(run, is_trial=self.settings.max_iterations is None)

    def first(self) -> Run:
        if self.settings.method != "auto":
            return self._run(self.settings.method, "it was asked for")
        if _suits_limited_memory(self.structure):
            return self._run("lbfgs", "the constraints are separable and the objective couples them densely")
        return self.newton_steps()

    def newton_steps(self) -> Run:
        run = self._trial("Newton steps suit a model of this structure")
        run = replace(run, gives_up_early=run.is_trial)
        if not _is_solved_apart(self.structure, self.settings, self.blocks):
            return run
        from cpre.methods.interior_point.independent import IndependentParts

        count = self.structure.independent_components.count
        reason = f"the model falls into {count} independent pieces, which it solves apart"
        return replace(run, method=IndependentParts, reason=reason)

    def other_barrier_rule(self) -> Run:
        from cpre.methods.interior_point import barrier_rule

        other = "monotone" if barrier_rule(self.structure.model, self.settings) == "adaptive" else "adaptive"
        return self._run("schur", f"the {other} barrier rule may do better", barrier_update=other)

    def stated_units(self) -> Run | None:
        """Also without the scaling by gradients, which a steep start misleads."""
        if self.settings.scaling != "auto":
            return None
        run = self._trial("the model's own units may do better", scaling="stated")
        return replace(run, formulation=self._formulation(run.settings))

    def thorough_units(self) -> Run | None:
        formulation = self._formulation(self.settings, "thorough")
        if not formulation.has_other_units(self.origin.formulation):
            return None
        run = self._trial("units near each quantity's size may do better")
        return replace(run, formulation=formulation)

    def last_resort(self) -> Run:
        """In the user's own units, in case those that cpre chose are the trouble."""
        formulation = self._formulation(self.settings, "stated")
        return replace(self._run("ipopt", "it is the last resort"), formulation=formulation)


def begins_with_schur(structure: Structure, settings: Settings, blocks: Partition | None) -> bool:
    """Whether the first run is of that method on one partition. It can be told before the units are known."""
    if settings.method != "auto":
        return settings.method == "schur"
    return not (_suits_limited_memory(structure) or _is_solved_apart(structure, settings, blocks))


def _suits_limited_memory(structure: Structure) -> bool:
    """A quadratic program does not: its Hessian is no larger than its terms, and few Newton steps solve it."""
    model = structure.model
    if model.variable_count < DENSE_VARIABLES or not structure.dense_objective:
        return False
    if model.has_linear_rows and all(degree_of(family.shape) <= 2 for family in model.families):
        return False
    return bool(np.bincount(structure.components.variable_labels).max() <= SMALL_COMPONENT)


def _is_solved_apart(structure: Structure, settings: Settings, blocks: Partition | None) -> bool:
    """Variables that stand alone do not count: they cost an interior point method nothing."""
    if blocks is not None or settings.blocks is not None or (pieces := structure.independent_components).count < 2:
        return False
    sizes = np.bincount(pieces.variable_labels)
    even = sizes.max() <= LARGEST_PIECE * sizes.sum() or not structure.model.is_large
    return bool(even and np.count_nonzero(sizes > 1) > 1)
