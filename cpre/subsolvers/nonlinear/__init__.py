"""Solvers of nonlinear programs. Importing this package imports CasADi."""

from cpre.subsolvers.nonlinear.choice import Subsolver, subsolver_named
from cpre.subsolvers.nonlinear.interface import Bounds, Ending, Functions, Goal, Hooks, NonlinearSolver, Solution
from cpre.subsolvers.nonlinear.ipopt import Ipopt

__all__ = [
    "Bounds", "Ending", "Functions", "Goal", "Hooks", "Ipopt", "NonlinearSolver", "Solution", "Subsolver",
    "subsolver_named",
]  # fmt: skip
