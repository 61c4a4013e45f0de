"""Checked conversion of users' data, and the few matrix facts that the model needs."""

import math
from bisect import bisect_left
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epbench.errors import InputError

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = Any  # a dense array, or a SciPy CSR array
FLOAT = np.dtype(float)

# Sparse input with up to this many columns is stored dense, where the dense solver is faster (docs/speed.md).
DENSE_COLUMNS = 400


def norm(x: Vector) -> float:
    return math.sqrt(x.dot(x))


def is_sparse(value: object) -> bool:
    return hasattr(value, "tocsr")


def dense(value: Matrix) -> Vector:
    return value.toarray() if is_sparse(value) else value


def is_absent(value: Any) -> bool:
    """True for None and for MATLAB's `[]`."""
    if isinstance(value, list | tuple):
        return not value or (len(value) == 1 and value[0] is not None and is_absent(value[0]))
    return value is None or 0 in getattr(value, "shape", ())


def _numbers(name: str, value: Any, infinite: bool) -> Vector:
    try:
        raw = np.asarray(value)
        if raw.dtype.kind == "c":
            raise TypeError
        array = np.array(raw, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers only, in rows of equal length.") from None
    if np.isnan(array).any():
        raise InputError(f"{name} contains NaN or a missing entry. Replace it with a number.")
    if not infinite and np.isinf(array).any():
        raise InputError(f"{name} contains an infinite entry. Only the bounds lb, ub and b may be infinite.")
    return array


def scalar(name: str, value: Any, *, positive: bool = False) -> float:
    array = _numbers(name, value, infinite=False)
    if array.size != 1 or array.item() < 0 or (positive and array.item() == 0):
        raise InputError(f"{name} must be one {'positive' if positive else 'nonnegative'} number, not {value!r}.")
    return array.item()


def dimension(value: Any) -> int:
    if not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"n, the number of variables, must be a positive whole number, not {value!r}.")
    return int(value)


def vector(name: str, value: Any, n: int | None = None, *, infinite: bool = False) -> Vector:
    """A read-only copy of a row or a column, as a flat array."""
    array = _numbers(name, dense(value), infinite)
    if array.size == 0 or array.size != max(array.shape, default=1):
        raise InputError(f"{name} must be a vector, but its shape is {array.shape}.")
    if n is not None and array.size != n:
        raise InputError(f"Mismatched shapes: {name} has {array.size} entries, but needs {n}.")
    array = array.reshape(-1)
    array.flags.writeable = False
    return array


def matrix(name: str, value: Any, *, square: bool = False) -> Matrix:
    """A checked copy. A flat list is one row."""
    if is_sparse(value) and value.shape[-1] > DENSE_COLUMNS:
        from scipy.sparse import csr_array

        array = csr_array(value, copy=True)
        array.data = _numbers(name, array.data, infinite=False)
        array.sum_duplicates()
    else:
        array = np.atleast_2d(_numbers(name, dense(value), infinite=False))
        array.flags.writeable = False
    if array.ndim != 2 or 0 in array.shape or (square and array.shape[0] != array.shape[1]):
        raise InputError(f"{name} must be a {'square ' if square else ''}matrix, but its shape is {array.shape}.")
    return array


def spectral_norm(square: Matrix) -> float:
    """The 2-norm; for a sparse matrix, an iterative estimate rounded up by its tolerance."""
    if not is_sparse(square):
        return float(np.linalg.norm(square, 2))
    return math.sqrt(_largest_eigenvalue(square.T @ square, 1e-4) * (1 + 1e-4))


def smallest_eigenvalue(square: Matrix, normals: Matrix | None = None) -> float:
    """Of the symmetric part, on the vectors that the rows of `normals` annul. Exactly 0 within rounding of that.

    For a sparse matrix it is a bound of the right sign, or NaN where the sign is too dear to find.
    """
    symmetric = (square + square.T) / 2
    size = float(abs(square).sum(axis=1).max())
    if normals is not None:
        from scipy.linalg import null_space

        basis = null_space(dense(normals), rcond=1e-10)
        if not basis.size:
            return size or 1.0  # on a single point, any modulus holds
        symmetric = basis.T @ (symmetric @ basis)
    if is_sparse(symmetric):
        return _sparse_lowest(symmetric, size) if size else 0.0
    value = float(np.linalg.eigvalsh(symmetric)[0])
    return value if abs(value) > 1e-12 * size else 0.0


def _sparse_lowest(symmetric: Matrix, size: float) -> float:
    from scipy.sparse import eye_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee
    from scipy.sparse.linalg import splu

    identity = eye_array(symmetric.shape[0])
    value = size - _largest_eigenvalue(size * identity - symmetric, 1e-3)
    if value > 4e-3 * size:
        return value - 2e-3 * size
    if value < -1e-12 * size:
        return value
    # Lanczos cannot resolve an eigenvalue near 0, but the pivots of a shifted matrix show on which side it lies.
    order = reverse_cuthill_mckee(symmetric.tocsr(), symmetric_mode=True)
    banded = (symmetric.tocsr()[order][:, order] + identity).tocsr()
    widths = np.arange(order.size) - np.minimum.reduceat(banded.indices, banded.indptr[:-1].clip(max=banded.nnz - 1))
    if (widths.astype(float) ** 2).sum() > 2e10:
        margin = float((2 * symmetric.diagonal() - abs(symmetric).sum(axis=1)).min())
        return max(margin, 0.0) if margin >= -1e-12 * size else math.nan

    def is_below(shift: float) -> bool:
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
        try:
            factors = splu((symmetric - shift * identity).tocsc(), **options)
        except RuntimeError:
            return True
        return bool((factors.U.diagonal() <= 0).any() or (factors.perm_r != factors.perm_c).any())

    sides = size * np.logspace(-12, -2, 11)
    shifts = [*-sides[::-1], *sides]
    first = bisect_left(shifts, True, key=is_below)
    return 0.0 if first == sides.size else float(shifts[first if first < sides.size else first - 1])


def _largest_eigenvalue(semidefinite: Matrix, tolerance: float) -> float:
    from scipy.sparse.linalg import eigsh

    if not semidefinite.count_nonzero():
        return 0.0
    start = np.random.default_rng(0).standard_normal(semidefinite.shape[0])
    return float(eigsh(semidefinite, k=1, which="LA", v0=start, tol=tolerance, return_eigenvectors=False)[0])
