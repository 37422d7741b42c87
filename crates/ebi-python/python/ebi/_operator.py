"""A SciPy or PyLops operator as a complex-linear forward model."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import Request

# Up to this size the operator is read into a matrix, so that sampling never calls Python.
MAX_MATRIX_COLUMNS = 512
MAX_MATRIX_ENTRIES = 1 << 22
# Loose enough for an operator that works in single precision.
LINEARITY_TOLERANCE = 1e-3


class Operator:
    """Wraps anything that has `shape`, `matvec` and `rmatvec`, or a SciPy sparse matrix."""

    def __init__(self, operator: Any) -> None:
        if hasattr(operator, "tocsr"):
            from scipy.sparse.linalg import aslinearoperator

            operator = aslinearoperator(operator)
        if not all(hasattr(operator, name) for name in ("shape", "matvec", "rmatvec")):
            raise ValueError(
                f"model: a name or a linear operator is needed, not {type(operator).__name__}; "
                'pass an array as model="matrix", matrix=array'
            )
        self._operator = operator
        self._samples, self._unknowns = map(int, operator.shape)
        self._is_real = np.dtype(getattr(operator, "dtype", complex)).kind != "c"
        # PyLops's mark for operators, such as real FFTs, that take only a real unknown.
        self._needs_real_unknown = not self._is_real and not getattr(operator, "clinear", True)

    def settings(self, options: dict[str, Any]) -> dict[str, Any]:
        """The options, with those that the operator implies filled in."""
        if "matrix" in options:
            raise ValueError("matrix: the model is already an operator; give one or the other")
        shape = np.atleast_1d(options.get("shape", getattr(self._operator, "dims", self._unknowns)))
        if math.prod(shape.tolist()) != self._unknowns:
            raise ValueError(f"shape: {shape} does not fit the operator's {self._unknowns} columns")
        implied = {"model": "matrix", "shape": shape}
        if self._needs_real_unknown:
            if options.get("signal") == "complex":
                raise ValueError("signal: this operator is linear only on a real unknown")
            implied["signal"] = "real"
        return options | implied

    def attach(self, request: Request) -> None:
        """Makes this the request's forward model."""
        entries = self._samples * self._unknowns
        if self._unknowns > MAX_MATRIX_COLUMNS or entries > MAX_MATRIX_ENTRIES:
            request.set_operator(self._samples, self._apply, self._adjoint)
            return
        matrix = np.column_stack([self._apply(unit) for unit in np.eye(self._unknowns) + 0j])
        probe = np.random.default_rng(0).normal(size=(self._unknowns, 2)) @ [1, 1j]
        error = np.linalg.norm(self._apply(probe) - matrix @ probe)
        if not error <= LINEARITY_TOLERANCE * np.linalg.norm(matrix):
            raise ValueError("model: the operator is not linear, or gives NaN or infinity")
        request.set_array("matrix", matrix if matrix.imag.any() else matrix.real)

    def _apply(self, x: NDArray[Any]) -> NDArray[Any]:
        if self._is_real or self._needs_real_unknown:
            return _by_parts(self._operator.matvec, x)
        return _vector(self._operator.matvec(x))

    def _adjoint(self, y: NDArray[Any]) -> NDArray[Any]:
        adjoint = self._operator.rmatvec
        if self._is_real:
            return _by_parts(adjoint, y)
        if self._needs_real_unknown:
            # It returns only Re(Aᴴy), and Im(Aᴴy) is Re(Aᴴ(-iy)).
            return _vector(adjoint(y.copy())).real + 1j * _vector(adjoint(-1j * y)).real
        return _vector(adjoint(y))


def _vector(values: Any) -> NDArray[Any]:
    """A copy, since an operator may return its own buffer."""
    return np.array(values, dtype=complex).ravel()


def _by_parts(product: Callable[[NDArray[Any]], Any], vector: NDArray[Any]) -> NDArray[Any]:
    """Real operators often drop imaginary parts, so each part goes through alone."""
    result = _vector(product(vector.real.copy()))
    if vector.imag.any():
        result += 1j * _vector(product(vector.imag.copy()))
    return result
