"""Norms and eigenvalues, from which a problem's constants and monotonicity follow."""

import math
from bisect import bisect_left

import numpy as np

from epbench.model.arrays import Matrix, dense, is_sparse

ZERO = 1e-12  # an eigenvalue below this share of the matrix's size is rounding
_NORM_TOLERANCE = 1e-4  # asked of Lanczos for a norm, which only sets default steps
_LOWEST_TOLERANCE = 1e-3  # and for the lowest eigenvalue, as a share of the matrix's size
_RANK_TOLERANCE = 1e-10
_AFFORDABLE_FACTORS = 2e10  # floating-point operations


def spectral_norm(square: Matrix) -> float:
    """The 2-norm; for a sparse matrix, an iterative estimate rounded up by its tolerance."""
    if not is_sparse(square):
        return float(np.linalg.norm(square, 2))
    estimate = _largest_eigenvalue(square.T @ square, _NORM_TOLERANCE)
    return math.sqrt(estimate * (1 + _NORM_TOLERANCE))


def largest_row_sum(square: Matrix) -> float:
    """A cheap measure of a matrix's size, and a bound on its eigenvalues."""
    return float(abs(square).sum(axis=1).max())


def smallest_eigenvalue(square: Matrix, normals: Matrix | None = None) -> float:
    """Of the symmetric part, on the null space of `normals`. Exactly 0 if it is within rounding of that.

    For a sparse matrix it is a bound of the right sign, or NaN where the sign is too costly to find.
    """
    symmetric = (square + square.T) / 2
    size = largest_row_sum(square)
    if normals is not None:
        from scipy.linalg import null_space

        basis = null_space(dense(normals), rcond=_RANK_TOLERANCE)
        if not basis.size:
            return size or 1.0  # on a single point, any modulus holds
        symmetric = basis.T @ (symmetric @ basis)
    if is_sparse(symmetric):
        return _sparse_lowest(symmetric, size) if size else 0.0
    value = float(np.linalg.eigvalsh(symmetric)[0])
    return value if abs(value) > ZERO * size else 0.0


def _sparse_lowest(symmetric: Matrix, size: float) -> float:
    from scipy.sparse import eye_array

    flipped = size * eye_array(symmetric.shape[0]) - symmetric
    estimate = size - _largest_eigenvalue(flipped, _LOWEST_TOLERANCE)
    uncertainty = 2 * _LOWEST_TOLERANCE * size
    if estimate > 2 * uncertainty:
        return estimate - uncertainty
    if estimate < -ZERO * size:
        return estimate
    # Lanczos cannot resolve an eigenvalue near 0, but the pivots of a shifted matrix show on which side it lies.
    if _factorising_work(symmetric) <= _AFFORDABLE_FACTORS:
        return _lowest_by_pivots(symmetric, size)
    gershgorin = float((2 * symmetric.diagonal() - abs(symmetric).sum(axis=1)).min())
    return max(gershgorin, 0.0) if gershgorin >= -ZERO * size else math.nan


def _factorising_work(symmetric: Matrix) -> float:
    """The sum of the squared widths of the rows, in an order that makes the band narrow."""
    from scipy.sparse import eye_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    order = reverse_cuthill_mckee(symmetric.tocsr(), symmetric_mode=True)
    banded = (symmetric.tocsr()[order][:, order] + eye_array(order.size)).tocsr()
    row_starts = banded.indptr[:-1].clip(max=banded.nnz - 1)
    first_columns = np.minimum.reduceat(banded.indices, row_starts)
    widths = np.arange(order.size) - first_columns
    return float((widths.astype(float) ** 2).sum())


def _lowest_by_pivots(symmetric: Matrix, size: float) -> float:
    """The power of ten next to the lowest eigenvalue, on the side of 0."""
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import splu

    def has_eigenvalue_below(shift: float) -> bool:
        shifted = (symmetric - shift * eye_array(symmetric.shape[0])).tocsc()
        try:
            factors = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        except RuntimeError:
            return True
        return bool((factors.U.diagonal() <= 0).any() or (factors.perm_r != factors.perm_c).any())

    positive = list(size * np.logspace(-12, -2, 11))  # from ZERO up to what Lanczos resolves
    negative = [-shift for shift in reversed(positive)]
    shifts = negative + positive
    first_above = bisect_left(shifts, True, key=has_eigenvalue_below)
    if first_above < len(negative):
        return float(shifts[first_above])
    if first_above == len(negative):
        return 0.0
    return float(shifts[first_above - 1])


def _largest_eigenvalue(semidefinite: Matrix, tolerance: float) -> float:
    from scipy.sparse.linalg import eigsh

    if not semidefinite.count_nonzero():
        return 0.0
    start = np.random.default_rng(0).standard_normal(semidefinite.shape[0])
    return float(eigsh(semidefinite, k=1, which="LA", v0=start, tol=tolerance, return_eigenvectors=False)[0])
