"""Subsolvers by the names that users give."""

import os
import shutil
from collections.abc import Callable
from functools import partial

import casadi

from cpre.errors import InputError
from cpre.kernels import Evaluator
from cpre.subsolvers.nonlinear.interface import NonlinearSolver
from cpre.subsolvers.nonlinear.ipopt import Ipopt
from cpre.subsolvers.nonlinear.symbolic import OPTIONS, SymbolicSolver

Subsolver = Callable[[Evaluator], NonlinearSolver]


def subsolver_named(name: str) -> Subsolver:
    """CasADi's solver of this name if there is one, else the executable. The result can be sent to a worker."""
    if name.lower() == "ipopt":
        return Ipopt
    if name.lower() in OPTIONS and casadi.has_nlpsol(name.lower()):
        return partial(SymbolicSolver, name.lower())
    if path := shutil.which(os.path.expanduser(name)):
        from cpre.subsolvers.nonlinear.executable import Executable

        return partial(Executable, os.path.abspath(path))
    known = ", ".join(["ipopt", *filter(casadi.has_nlpsol, OPTIONS)])
    raise InputError(f"subsolver {name!r} is not found: give one of {known}, or an AMPL solver's name on PATH or path")
