"""Writes cvxpy_estimates.json: small problems and their minimisers by CVXPY with Clarabel."""

import json
import math
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

# Shape, order, periodic, complex, share of the Fourier data kept, penalty.
CASES = [
    ((40,), 1, False, False, 1.0, "l1"),
    ((41,), 2, True, False, 1.0, "masked-l1"),
    ((40,), 3, False, True, 1.0, "l1"),
    ((30,), 0, False, True, 0.7, "l1"),
    ((40,), 2, False, False, 0.5, "mixed"),
    ((40,), 2, True, True, 1.0, "masked-l2"),
    ((150,), 2, False, True, 0.6, "masked-l1"),
    ((9, 8), 1, True, False, 0.6, "l1"),
    ((8, 9), 3, False, False, 1.0, "mixed"),
    ((7, 8), 2, False, True, 0.6, "masked-l1"),
    ((12, 11), 1, False, True, 0.6, "masked-l2"),
    ((4, 5, 4), 2, False, False, 0.7, "l1"),
]


def line_transform(n: int, order: int, periodic: bool) -> NDArray[Any]:
    """The polynomial annihilation matrix of one axis, from its definition."""
    matrix = np.zeros((n, n))
    difference = np.array([(-1) ** k * math.comb(order, k) for k in range(order + 1)])
    for cell in range(n if periodic else n - 1):
        start = cell - order // 2
        if not periodic:
            start = min(max(start, 0), n - 1 - order)
        points = start + np.arange(order + 1)
        matrix[cell, points % n] = difference / difference[points > cell].sum()
    return matrix


def transform(shape: tuple[int, ...], order: int, periodic: bool) -> NDArray[Any]:
    """One block of rows for each axis."""
    if order == 0:
        return np.eye(math.prod(shape))
    blocks = []
    for axis, n in enumerate(shape):
        before, after = np.eye(math.prod(shape[:axis])), np.eye(math.prod(shape[axis + 1 :]))
        blocks.append(np.kron(before, np.kron(line_transform(n, order, periodic), after)))
    return np.vstack(blocks)


def solve(index: int) -> dict[str, Any]:
    """Makes and solves one case. Its data are the unitary DFT of a noisy ramp with a step."""
    shape, order, periodic, is_complex, share, kind = CASES[index]
    rng = np.random.default_rng(index)
    n = math.prod(shape)
    position = np.linspace(0, 1, n)
    truth = (3 * (position > 0.4) + position) * (np.exp(2j * position) if is_complex else 1)
    axes = tuple(range(1, len(shape) + 1))
    model = np.fft.fftn(np.eye(n).reshape(n, *shape), axes=axes, norm="ortho").reshape(n, n).T
    data = (model @ truth + rng.normal(0, 0.5, (n, 2)) @ [1, 1j]).round(2)
    weights = 4.0 * ((rng.random(n) < share) | (np.arange(n) == 0))

    rows = transform(shape, order, periodic)
    mask = rng.random(len(rows)) > (0.1 if kind.startswith("masked") else 0)
    split = rng.random(len(rows))
    l1 = 2.0 * mask * {"masked-l2": 0, "mixed": split < 0.6}.get(kind, 1)
    l2 = 5.0 * mask * {"masked-l2": 1, "mixed": split > 0.4}.get(kind, 0)

    x = cp.Variable((2, n))
    residual_real = data.real - model.real @ x[0] + model.imag @ x[1]
    residual_imag = data.imag - model.imag @ x[0] - model.real @ x[1]
    edges = x @ rows.T
    objective = (
        0.5 * weights @ (cp.square(residual_real) + cp.square(residual_imag))
        + l1 @ cp.norm(edges, 2, axis=0)
        + 0.5 * l2 @ cp.sum(cp.square(edges), axis=0)
    )
    problem = cp.Problem(cp.Minimize(objective), [] if is_complex else [x[1] == 0])
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9)
    assert x.value is not None
    return {
        "shape": shape,
        "order": order,
        "periodic": periodic,
        "data": np.column_stack([data.real, data.imag]).tolist(),
        "weights": weights.tolist(),
        "l1": l1.tolist(),
        "l2": l2.tolist(),
        "x": x.value[: 1 + is_complex].ravel().round(7).tolist(),
    }


if __name__ == "__main__":
    lines = [json.dumps(solve(index), separators=(",", ":")) for index in range(len(CASES))]
    Path(__file__).with_suffix(".json").write_text("[\n" + ",\n".join(lines) + "\n]\n")
