"""Feasibility restoration: the same barrier method, on the violation's 1-norm."""

from collections.abc import Callable, Generator

from cpre.methods.method import Progress
from cpre.methods.schur.barrier import Monotone
from cpre.methods.schur.measures import Errors, Merit
from cpre.methods.schur.newton import Newton
from cpre.methods.schur.search import LineSearch
from cpre.methods.stopping import Stop

VIOLATION_CEILING = 1e8  # of the restoration problem's own filter


def restore(
    newton: Newton, errors: Errors, barrier: float, tol: float, suffices: Callable[[Merit, Errors], bool]
) -> Generator[Progress, None, bool]:
    """Yield each iterate until one `suffices`, judged by the main problem's Merit; False if none does.

    The caller ends the phase. Raises Stop at a local minimum of the violation.
    """
    pieces, first, floor = newton.pieces, max(barrier, errors.primal_error), 1e-3 * tol
    newton.forget()
    search = LineSearch(newton, pieces.errors("begin_restoration", first), VIOLATION_CEILING)
    rule = Monotone(search, first)
    while True:
        if rule.lower_barrier(floor):
            search.errors = pieces.errors("set_proximal_weight", rule.barrier**0.5)
        moved, errors = rule.iterate(rule.barrier), search.errors
        if (merit := pieces.main_merit()).is_finite and suffices(merit, errors):
            return True
        if not moved or search.is_stuck or (rule.barrier <= floor and errors.overall(0.0) <= tol):
            if errors.user_violation > tol and errors.overall(0.0) <= 100 * tol:
                raise Stop("infeasible", "No feasible point was found: the violation is at a local minimum.")
            return False
        yield Progress(errors.user_objective, errors.user_violation, errors.overall(0.0))
