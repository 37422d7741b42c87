"""A SciPy or PyLops operator as a complex-linear forward model."""

import enum
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import Request

# Up to this size the operator is read into a matrix, so that sampling never calls Python.
MAX_MATRIX_COLUMNS = 512
MAX_MATRIX_ENTRIES = 1 << 22
# Loose enough for an operator that works in single precision.
LINEARITY_TOLERANCE = 1e-3


class Domain(enum.Enum):
    """What an operator does with a complex vector."""

    COMPLEX = enum.auto()
    """It is linear over the complex numbers."""
    EITHER = enum.auto()
    """It is a real matrix, which can be applied to each part in turn."""
    REAL = enum.auto()
    """It takes only real vectors, as a real FFT does."""
    PARTS = enum.auto()
    """It is linear in the two parts but not in their sum, as the adjoint of a real FFT is."""


class Operator:
    """Wraps anything that has `shape`, `matvec` and `rmatvec`, or a SciPy sparse matrix."""

    def __init__(self, operator: Any, options: dict[str, Any]) -> None:
        if hasattr(operator, "tocsr"):
            from scipy.sparse.linalg import aslinearoperator

            operator = aslinearoperator(operator)
        if not all(hasattr(operator, name) for name in ("shape", "matvec", "rmatvec")):
            raise ValueError(
                f"model: a name or a linear operator is needed, not {type(operator).__name__}; "
                'pass an array as model="matrix", matrix=array'
            )
        if "matrix" in options:
            raise ValueError("matrix: the model is already an operator; give one or the other")
        self._operator = operator
        self._samples, unknowns = map(int, operator.shape)
        shape = np.atleast_1d(options.get("shape", getattr(operator, "dims", unknowns)))
        self.shape: list[int] = shape.tolist()
        if math.prod(self.shape) != unknowns:
            raise ValueError(f"shape: {shape} does not fit the operator's {unknowns} columns")
        self._domain, self._gives_real = _examine(operator)
        if self._domain is Domain.PARTS and options.get("signal") == "real":
            self._domain = Domain.REAL
        if self._domain is Domain.REAL and options.get("signal") == "complex":
            raise ValueError("signal: this operator is linear only on a real unknown")

    @property
    def stacks_parts(self) -> bool:
        """Whether the pipeline sees a real unknown: the real parts, then the imaginary parts."""
        return self._domain is Domain.PARTS

    def settings(self) -> dict[str, Any]:
        """The options that the operator implies."""
        first, *others = self.shape
        shape = [2 * first if self.stacks_parts else first, *others]
        is_real = self._domain in (Domain.REAL, Domain.PARTS)
        return {"model": "matrix", "shape": shape} | ({"signal": "real"} if is_real else {})

    def attach(self, request: Request) -> None:
        """Makes this the request's forward model."""
        unknowns = math.prod(self.settings()["shape"])
        if unknowns > MAX_MATRIX_COLUMNS or self._samples * unknowns > MAX_MATRIX_ENTRIES:
            request.set_operator(self._samples, self._apply, self._adjoint)
            return
        matrix = np.column_stack([self._apply(unit) for unit in np.eye(unknowns) + 0j])
        probe = np.random.default_rng(0).normal(size=(unknowns, 2)) @ [1, 1j]
        if not _is_small(self._apply(probe) - matrix @ probe, matrix):
            raise ValueError("model: the operator is not linear, or gives NaN or infinity")
        request.set_array("matrix", matrix if matrix.imag.any() else matrix.real)

    def _apply(self, x: NDArray[Any]) -> NDArray[Any]:
        if self._domain is Domain.COMPLEX:
            return _vector(self._operator.matvec(x))
        result = self._real_apply(x.real)
        return result + 1j * self._real_apply(x.imag) if x.imag.any() else result

    def _adjoint(self, y: NDArray[Any]) -> NDArray[Any]:
        if self._domain is Domain.COMPLEX:
            return _vector(self._operator.rmatvec(y))
        # Im(Aᴴy) is Re(Aᴴ(-iy)).
        return self._real_adjoint(y) + 1j * self._real_adjoint(-1j * y)

    def _real_apply(self, x: NDArray[Any]) -> NDArray[Any]:
        """Ax, for a real x."""
        if self.stacks_parts:
            real, imaginary = np.split(x, 2)
            x = real + 1j * imaginary
        return _vector(self._operator.matvec(x.copy()))

    def _real_adjoint(self, y: NDArray[Any]) -> NDArray[Any]:
        """Re(Aᴴy), which is all that the adjoint of an operator on real vectors gives."""
        x = _vector(self._operator.rmatvec((y.real if self._gives_real else y).copy()))
        return np.concatenate([x.real, x.imag]) if self.stacks_parts else x.real


def _examine(operator: Any) -> tuple[Domain, bool]:
    """An operator's domain, and whether it gives only real vectors there.

    Its `dtype` cannot say, because a real FFT is declared as real by some and as complex by others.
    """
    probe = np.random.default_rng(0).normal(size=operator.shape[1])
    of_real = _vector(operator.matvec(probe.copy()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            of_imaginary = _vector(operator.matvec(1j * probe))
        except (TypeError, ValueError, RuntimeError):
            of_imaginary = np.zeros_like(of_real)
    keeps_real = not of_real.imag.any()
    is_all_real = keeps_real and not of_imaginary.imag.any()
    is_linear = _is_small(of_imaginary - 1j * of_real, of_real)
    drops_imaginary = _is_small(of_imaginary, of_real)
    declares_real = np.dtype(getattr(operator, "dtype", complex)).kind != "c"
    # A real operator may mangle a complex vector, but would not turn an imaginary one real.
    if declares_real and keeps_real and (drops_imaginary or not is_all_real):
        return Domain.EITHER, True
    if is_linear:
        return Domain.COMPLEX, False
    return (Domain.REAL if drops_imaginary else Domain.PARTS), is_all_real


def _is_small(error: NDArray[Any], reference: NDArray[Any]) -> bool:
    return bool(np.linalg.norm(error) <= LINEARITY_TOLERANCE * np.linalg.norm(reference))


def _vector(values: Any) -> NDArray[Any]:
    """A copy, since an operator may return its own buffer."""
    return np.array(values, dtype=complex).ravel()
