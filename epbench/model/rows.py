"""Linear constraints in the form that solvers can trust."""

from typing import Any, NamedTuple

import numpy as np

from epbench.errors import InputError
from epbench.model.arrays import Matrix, Vector, is_sparse

# What rounding leaves in a right-hand side: 0.1 + 0.2 − 0.3 is not 0, and a file may keep only ten digits.
ROUNDING = 1e-12
RELATIVE_ROUNDING = 1e-9


class Rows(NamedTuple):
    """matrix @ x ≤ upper, with equality in the first `equalities` rows. Every row has norm 1."""

    matrix: Matrix
    upper: Vector
    equalities: int

    @property
    def size(self) -> int:
        return self.upper.size


def unit_rows(n: int, A: Matrix | None, b: Vector | None, Aeq: Matrix | None, beq: Vector | None) -> Rows:
    """Scale each row, and drop those that say nothing. QP solvers ignore tiny rows and reject dependent equalities."""
    A, b = _scaled("A", n, A, b)
    Aeq, beq = _scaled("Aeq", n, Aeq, beq)
    if beq.size > 1 and not is_sparse(Aeq):
        Aeq, beq = _independent(Aeq, beq)
    if is_sparse(A) or is_sparse(Aeq):
        from scipy.sparse import csr_array, vstack

        return Rows(vstack([csr_array(Aeq), csr_array(A)], format="csr"), np.concatenate([beq, b]), beq.size)
    return Rows(np.vstack([Aeq, A]), np.concatenate([beq, b]), beq.size)


def _scaled(name: str, n: int, rows: Matrix | None, bounds: Vector | None) -> tuple[Matrix, Vector]:
    if rows is None or bounds is None:
        return np.zeros((0, n)), np.zeros(0)
    largest = abs(rows).max(axis=1)
    largest = largest.toarray().ravel() if is_sparse(largest) else largest
    excess_at_zero = abs(bounds) if name == "Aeq" else -bounds
    impossible = ((largest == 0) & (excess_at_zero > ROUNDING)) | (bounds == -np.inf)
    if impossible.any():
        row = np.flatnonzero(impossible)[0]
        raise InputError(
            f"The feasible set is empty: no point meets row {row + 1} of {name} with the bound {bounds[row]:g}. "
            "Correct or remove that row."
        )
    keep = np.flatnonzero((largest > 0) & (bounds < np.inf))
    # Dividing by the largest entry first keeps the squares from overflowing or vanishing.
    rows = rows[keep] * (1 / largest[keep, None])
    lengths = np.sqrt((rows * rows).sum(axis=1))
    rows = rows * (1 / lengths[:, None])
    if is_sparse(rows):
        rows = rows.tocsr()
    return rows, bounds[keep] / largest[keep] / lengths


def _independent(rows: Vector, bounds: Vector) -> tuple[Vector, Vector]:
    """An orthonormal set of equalities with the same solutions."""
    left, values, right = np.linalg.svd(rows, full_matrices=False)
    rank = int((values > ROUNDING * values[0]).sum())
    reduced = left[:, :rank].T @ bounds / values[:rank]
    gap = abs(rows @ (right[:rank].T @ reduced) - bounds).max()
    if gap > ROUNDING + RELATIVE_ROUNDING * np.linalg.norm(reduced):
        raise InputError(
            f"The feasible set is empty: the rows of Aeq x = beq contradict each other, by {gap:.2g}. "
            "Correct them. If that is rounding, give more digits, or remove the rows that follow from the others."
        )
    return right[:rank], reduced


def bounds_with_rows(lb: Vector, ub: Vector, rows: Any, upper: Vector, equalities: int) -> tuple[Vector, Vector]:
    """The bounds, tightened by each row of rows·y ≤ upper that has one entry. The first rows are equalities."""
    lb, ub = lb.copy(), ub.copy()
    single = np.flatnonzero((rows != 0).sum(axis=1) == 1)
    if not single.size:
        return lb, ub
    chosen = rows[single]
    which, columns = chosen.nonzero()
    entries = (np.ravel(chosen.sum(axis=1)) if is_sparse(chosen) else chosen.sum(axis=1))[which]
    limits = upper[single[which]] / entries
    is_equality = single[which] < equalities
    from_below, from_above = (entries < 0) | is_equality, (entries > 0) | is_equality
    np.maximum.at(lb, columns[from_below], limits[from_below])
    np.minimum.at(ub, columns[from_above], limits[from_above])
    return lb, ub
