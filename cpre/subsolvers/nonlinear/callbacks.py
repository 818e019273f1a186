"""Compiled kernels as CasADi functions. No exception may cross CasADi, which would print it and go on."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import casadi
import numpy as np

from cpre.arrays import Floats, Indices
from cpre.kernels import Evaluation
from cpre.model import Point
from cpre.subsolvers.nonlinear.interface import NO_HOOKS, Functions, Hooks

dense = casadi.Sparsity.dense


class Trap:
    """Keeps the first exception of a solve until CasADi has returned."""

    def __init__(self) -> None:
        self.error: BaseException | None = None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The function's result, or None once anything has been caught."""
        try:
            return function(*arguments) if self.error is None else None
        except BaseException as error:
            self.error = error
            return None

    @contextmanager
    def armed(self) -> Iterator[None]:
        """CasADi runs pending signal handlers itself, and would swallow what they raise."""
        numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        handlers = {number: handler for number in numbers if callable(handler := signal.getsignal(number))}
        for number, handler in handlers.items():
            signal.signal(number, partial(self.call, handler))
        try:
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            error, self.error = self.error, None
            if error is not None:
                raise error


class _Callback(casadi.Callback):
    """Once the trap holds an exception every result is NaN, which soon ends any solver."""

    def __init__(
        self,
        name: str,
        inputs: dict[str, Any],
        outputs: dict[str, Any],
        compute: Callable[..., Sequence[Any]],
        trap: Trap,
        aborted: float = np.nan,
    ) -> None:
        super().__init__()
        self.inputs, self.outputs = list(inputs.items()), list(outputs.items())
        self.compute, self.trap, self.aborted = compute, trap, aborted
        self.zeros = [np.zeros(sparsity.nnz()) for sparsity in inputs.values()]
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self.inputs)

    def get_n_out(self) -> int:
        return len(self.outputs)

    def get_name_in(self, index: int) -> str:
        return self.inputs[index][0]

    def get_name_out(self, index: int) -> str:
        return self.outputs[index][0]

    def get_sparsity_in(self, index: int) -> Any:
        return self.inputs[index][1]

    def get_sparsity_out(self, index: int) -> Any:
        return self.outputs[index][1]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        given = [np.frombuffer(each) if each else zeros for each, zeros in zip(arguments, self.zeros, strict=True)]
        computed = self.trap.call(self.compute, *given)
        for position, buffer in enumerate(results):
            if buffer:
                np.frombuffer(buffer)[:] = self.aborted if computed is None else computed[position]
        return 0


def _sparsity(rows: Indices, columns: Indices, row_count: int, column_count: int) -> tuple[Any, Any]:
    """CasADi's sorted compressed columns, and the order in which they list these entries."""
    order = np.argsort(columns.astype(np.int64) * row_count + rows, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(columns, minlength=column_count))])
    return casadi.Sparsity(row_count, column_count, starts.tolist(), rows[order].tolist()), order


class Oracle:
    """The functions that CasADi's solvers ask for, by their names there. One evaluation serves all calls at a point."""

    def __init__(self, functions: Functions) -> None:
        self.functions, self.trap, self.hooks = functions, Trap(), NO_HOOKS
        self._x: Floats | None = None
        self._values: tuple[float, Floats]
        self._evaluation: Evaluation | None = None
        first, second = functions.jacobian_pattern, functions.hessian_pattern
        size, row_count = first.column_count, first.row_count
        jacobian, self._jacobian_order = _sparsity(first.rows, first.columns, row_count, size)
        upper_triangle, self._hessian_order = _sparsity(second.columns, second.rows, size, size)
        x, f, g, p = dense(size), dense(1), dense(row_count), dense(0)
        point, weighted = {"x": x, "p": p}, {"x": x, "p": p, "lam_f": f, "lam_g": g}
        function = partial(_Callback, trap=self.trap)
        self.problem = function("nlp", point, {"f": f, "g": g}, lambda x, _: self.values(x))
        self.by_name = {
            name: function(name, inputs, outputs, compute)
            for name, inputs, outputs, compute in (
                ("nlp_f", point, {"f": f}, lambda x, _: self.values(x)),
                ("nlp_g", point, {"g": g}, lambda x, _: self.values(x)[1:]),
                ("nlp_grad_f", point, {"f": f, "grad_f_x": x}, self._gradient),
                ("nlp_jac_g", point, {"g": g, "jac_g_x": jacobian}, self._jacobian),
                ("nlp_hess_l", weighted, {"triu_hess_gamma_x_x": upper_triangle}, self._hessian),
            )
        }
        iterate = {"x": x, "f": f, "g": g, "lam_x": x, "lam_g": g, "lam_p": p}
        self.on_iteration = function("on_iteration", iterate, {"stop": f}, self._iterate, aborted=1.0)

    @contextmanager
    def solving(self, hooks: Hooks) -> Iterator[None]:
        self.hooks, self._x = hooks, None
        with self.trap.armed(), np.errstate(all="ignore"):
            yield

    def values(self, x: Floats) -> tuple[float, Floats]:
        if not self._is_latest(x):
            self._values, self._evaluation = self.functions.values(x), None
            self._x = x.copy()
        return self._values

    def evaluate(self, x: Floats) -> Evaluation:
        if self._evaluation is None or not self._is_latest(x):
            self._evaluation = self.functions.evaluate(x)
            self._x, self._values = x.copy(), (self._evaluation.objective, self._evaluation.rows)
        return self._evaluation

    def _is_latest(self, x: Floats) -> bool:
        return self._x is not None and bool((x == self._x).all())

    def _gradient(self, x: Floats, _: Floats) -> tuple[float, Floats]:
        evaluation = self.evaluate(x)
        return evaluation.objective, evaluation.gradient

    def _jacobian(self, x: Floats, _: Floats) -> tuple[Floats, Floats]:
        if self.hooks.poll:
            self.hooks.poll()
        evaluation = self.evaluate(x)
        return evaluation.rows, evaluation.jacobian.take(self._jacobian_order)

    def _hessian(self, x: Floats, _: Floats, weight: Floats, duals: Floats) -> tuple[Floats]:
        return (self.functions.hessian(x, float(weight[0]), duals).take(self._hessian_order),)

    def _iterate(self, x: Floats, _f: Floats, _g: Floats, bound_duals: Floats, duals: Floats, _: Floats) -> tuple[int]:
        if self.hooks.iterate:
            self.hooks.iterate(Point(x.copy(), duals.copy(), bound_duals.copy()), self.evaluate(x))
        return (0,)
