"""Minimises x'Gx/2 - b'x + lambda |Lx|_1 with CVXPY and Clarabel, PyProximal and SigPy.

Each first-order method gets the exact proximal map of the data term, the best of several step sizes
and an oracle that stops it at the goal. Neither the tuning nor the oracle is timed.
"""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import pylops
import pyproximal
import scipy.fft
import scipy.sparse
import sigpy
from numpy.typing import NDArray

import exchange

Vector = NDArray[np.float64]
# Runs for a number of iterations, showing each iterate to the callback if there is one.
Method = Callable[[int, Callable[[Vector], None] | None], Vector]

# Freeing one large block makes glibc keep memory, sparing NumPy page faults on every temporary.
np.empty(30 << 20, np.uint8)

inputs = exchange.load()
SHAPE = tuple(int(n) for n in inputs["shape"])
WEIGHT, NORM_SQUARED, ALLOWED_GAP = inputs["scalars"]
B = inputs["back_projection"]
INDICES = inputs["columns"].astype(np.int32), inputs["row_starts"].astype(np.int32)
L = scipy.sparse.csr_array((inputs["values"], *INDICES))
L_T = L.T.tocsr()
FULLY_SAMPLED = inputs["spectrum"].size == 1
GAIN = inputs["spectrum"].mean()
SPECTRUM = GAIN if FULLY_SAMPLED else inputs["spectrum"].reshape(SHAPE)[..., : SHAPE[-1] // 2 + 1]
MAX_ITERATIONS = 30_000 if FULLY_SAMPLED else 3000
# The repeated rows at an open boundary raise the norm a little above the periodic one.
STEP_PRODUCT = 0.98 / NORM_SQUARED


def filtered(x: Vector, symbol: Any) -> Vector:
    """Multiplies by a symbol in Fourier space, or by a scalar."""
    if FULLY_SAMPLED:
        return symbol * x
    return scipy.fft.irfftn(symbol * scipy.fft.rfftn(x.reshape(SHAPE)), SHAPE).ravel()


def objective(x: Vector) -> float:
    """Up to a constant."""
    return float(x @ (0.5 * filtered(x, SPECTRUM) - B) + WEIGHT * np.abs(L @ x).sum())


GOAL = objective(inputs["reference"]) + ALLOWED_GAP
START = B / inputs["spectrum"].max()


class DataTerm(pyproximal.ProxOperator):
    """x'Gx/2 - b'x, with its proximal map planned for one step size."""

    def __init__(self, step: float) -> None:
        super().__init__(None, False)
        self.symbol, self.shift = 1 / (1 + step * SPECTRUM), step * B

    def __call__(self, x: Vector) -> float:
        return 0.0

    def prox(self, x: Vector, tau: float) -> Vector:
        return filtered(x + self.shift, self.symbol)


class DualTerm(pyproximal.ProxOperator):
    """The smooth part of the dual of the fully sampled problem."""

    def __init__(self) -> None:
        super().__init__(None, True)

    def __call__(self, multipliers: Vector) -> float:
        return 0.0

    def primal(self, multipliers: Vector) -> Vector:
        return (B - L_T @ multipliers) / GAIN

    def grad(self, multipliers: Vector) -> Vector:
        return -(L @ self.primal(multipliers))


def pyproximal_primal_dual(step: float, iterations: int, callback: Any) -> Vector:
    """Chambolle and Pock's method."""
    operator = pylops.FunctionOperator(L.dot, L_T.dot, *L.shape)
    terms = DataTerm(step), pyproximal.L1(WEIGHT), operator
    solve = pyproximal.optimization.primaldual.PrimalDual
    return solve(*terms, START, step, STEP_PRODUCT / step, niter=iterations, callback=callback)


def pyproximal_dual_fista(iterations: int, callback: Any) -> Vector:
    """FISTA on the dual, which is smooth when every frequency is sampled."""
    dual = DualTerm()
    multipliers = pyproximal.optimization.primal.ProximalGradient(
        dual,
        pyproximal.Box(-WEIGHT, WEIGHT),
        np.zeros(L.shape[0]),
        tau=GAIN * STEP_PRODUCT,
        niter=iterations,
        acceleration="fista",
        callback=callback and (lambda multipliers: callback(dual.primal(multipliers))),
    )
    return dual.primal(multipliers)


def sigpy_primal_dual(step: float, iterations: int, callback: Any) -> Vector:
    """The same method as PyProximal's, which SigPy's total variation reconstruction runs."""
    x, data = START.copy(), DataTerm(step)
    method = sigpy.alg.PrimalDualHybridGradient(
        lambda _, multipliers: np.clip(multipliers, -WEIGHT, WEIGHT),
        lambda tau, x: data.prox(x, tau),
        L.dot,
        L_T.dot,
        x,
        np.zeros(L.shape[0]),
        step,
        STEP_PRODUCT / step,
    )
    for _ in range(iterations):
        method.update()
        if callback:
            callback(x)
    return x


def iterations_to_goal(method: Method, limit: int) -> tuple[int, float]:
    """The iterations that reach the goal, or else `limit`, and the distance from it then."""
    count, distance = 0, np.inf

    class Reached(Exception):
        pass

    def watch(x: Vector) -> None:
        nonlocal count, distance
        count += 1
        if count % 10 == 0 and (distance := max(objective(x) - GOAL, 0)) == 0:
            raise Reached

    with contextlib.suppress(Reached):
        method(limit, watch)
    return count, distance


def best_step() -> tuple[float, int]:
    """Walks by factors of two towards the step that needs the fewest iterations."""
    step = 1 / (16 * GAIN)
    scores = {step: iterations_to_goal(partial(sigpy_primal_dual, step), MAX_ITERATIONS)}
    for factor in (0.5, 2.0):
        while (trial := step * factor) not in scores:
            scores[trial] = iterations_to_goal(partial(sigpy_primal_dual, trial), scores[step][0])
            if scores[trial] < scores[step]:
                step = trial
    return step, scores[step][0]


def fastest(runs: list[Callable[[], Any]]) -> tuple[Any, float]:
    """The result and time of the quickest run. Short runs are repeated."""
    timings = [exchange.timed(run) for run in runs * (3 if FULLY_SAMPLED else 1)]
    return min(timings, key=lambda timing: timing[1])


def clarabel() -> tuple[Vector, float]:
    """The solver's time, without CVXPY's compilation, at the loosest tolerance that is enough."""
    x = cp.Variable(B.size)
    misfit = GAIN / 2 * cp.sum_squares(x - B / GAIN)
    problem = cp.Problem(cp.Minimize(misfit + WEIGHT * cp.norm1(L @ x)))
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
    for tolerance in 10.0 ** np.arange(-4, -10, -0.5):
        options = {"tol_gap_rel": tolerance, "tol_feas": tolerance, "max_threads": 1}
        solution, seconds = fastest(
            [partial(chain.solve_via_data, problem, data, False, False, options)]
        )
        problem.unpack_results(solution, chain, inverse)
        if objective(x.value) <= GOAL:
            break
    return x.value, seconds


def main() -> None:
    """Saves each peer's answer and time."""
    step, iterations = best_step()
    runs: list[Callable[[], Any]] = [partial(pyproximal_primal_dual, step, iterations, None)]
    results = {"sigpy": fastest([partial(sigpy_primal_dual, step, iterations, None)])}
    if FULLY_SAMPLED:
        results["clarabel"] = clarabel()
        count, distance = iterations_to_goal(pyproximal_dual_fista, MAX_ITERATIONS)
        if distance == 0:
            runs.append(partial(pyproximal_dual_fista, count, None))
    results["pyproximal"] = fastest(runs)
    for name, (x, seconds) in results.items():
        exchange.save(**{name: x, f"{name}_seconds": seconds})


if __name__ == "__main__":
    main()
