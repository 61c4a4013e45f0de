"""A quadratic program under the names of quadprog, OSQP or cvxopt, as the VI of its gradient."""

from typing import Any

import numpy as np

from epbench.errors import InputError
from epbench.formats.names import shape
from epbench.model.arrays import Matrix, Vector, dense, is_absent, is_sparse, matrix, vector
from epbench.model.problem import Problem

# These solvers write 1e20 for infinity, and files hold it less a finite shift.
_INFINITE = 0.999999e20
_SYMMETRY_TOLERANCE = 1e-9  # the largest relative difference from the transpose that passes without a word


def translate_qp(fields: dict[str, Any], members: list[dict[str, Any]], warnings: list[str]) -> bool:
    """Rewrite other solvers' fields as ours, in place. Returns whether the matrix is the Hessian of a QP."""
    own = members[0]
    solver = _solver_of(fields)
    matrices = {field for field in "PQM" if not is_absent(own.get(field))}
    only_P = len(members) == 1 and matrices == {"P"}
    is_qp = only_P or "H" in fields
    if only_P:
        own["M"] = _from_P(matrix("P", own.pop("P"), square=True), solver, fields, warnings)
    elif is_qp:
        own["M"] = _from_H(matrix("H", fields.pop("H"), square=True), warnings)
    if not is_qp and not solver:
        return False
    sides = shape(own.get("M", own.get("P")))
    n = sides[-1] if sides else 1
    # Beside G and h, b belongs to equalities.
    for field in ("lb", "l", "ub", "u", "h" if solver == "cvxopt" else "b"):
        if not is_absent(fields.get(field)):
            fields[field] = _bounds(field, fields[field], -np.inf if field in ("lb", "l") else np.inf)
    if fields.keys() & {"l", "u"}:
        if "G" in fields:
            raise InputError("It has both OSQP's l, u and cvxopt's G, h. Keep the constraints in one of the forms.")
        _from_osqp(fields, n)
    elif solver:
        _from_cvxopt(fields, n, only_P)
    return is_qp


def _solver_of(fields: dict[str, Any]) -> str | None:
    """The solver whose names the constraints have, if they are not quadprog's."""
    if "G" in fields:
        return "cvxopt"
    return "OSQP" if fields.keys() & {"l", "u"} else None


def convexity_note(problem: Problem) -> list[str]:
    if problem.monotonicity not in ("nonmonotone", None):
        return []
    found = "is not convex" if problem.monotonicity else "could not be shown to be convex"
    return [f"The QP {found}. The VI's solutions are its stationary points, which need not be minimisers."]


def _is_symmetric(square: Matrix) -> bool:
    return bool(abs(square - square.T).max() <= _SYMMETRY_TOLERANCE * abs(square).max())


def _from_H(H: Matrix, warnings: list[str]) -> Matrix:
    if not _is_symmetric(H):
        warnings.append("H is not symmetric, so (H + Hᵀ)/2 is used, as in quadprog. For the VI of Hx + f, write M, q.")
    return (H + H.T) / 2


def _from_P(P: Matrix, solver: str | None, fields: dict[str, Any], warnings: list[str]) -> Matrix:
    from scipy.sparse import csr_array, tril, triu

    lost_Q = "If Q is missing, add it; on a disk that ignores case, use Q_matrix.csv and q_vector.csv."
    if not solver and not is_absent(fields.get("A")):
        raise InputError(
            "It has P, A and b, but no Q and no G, h, so A x may be ≤ b or, as in cvxopt, = b. "
            f"For a QP, rename P to H, and name equalities Aeq, beq. {lost_Q}"
        )
    if _is_symmetric(P):
        if not solver:
            warnings.append(f"There is P but no Q, so this is read as the QP of ½ xᵀPx + qᵀx. {lost_Q}")
        return (P + P.T) / 2
    # OSQP reads only the upper triangle, and cvxopt only the lower.
    above = triu(csr_array(P), 1)
    below = tril(csr_array(P), -1)
    kept = above if solver == "OSQP" else below
    other = below if solver == "OSQP" else above
    if not solver or other.count_nonzero():
        raise InputError(
            "P is not symmetric, so it is not the matrix of a QP. Give the whole symmetric matrix or, for the VI of "
            f"Px + q, rename P to M. {lost_Q}"
        )
    warnings.append(f"P is triangular, so it is read as one half of a symmetric matrix, as in {solver}.")
    return P + (kept.T if is_sparse(P) else dense(kept.T))


def _bounds(name: str, value: Any, infinity: float) -> Vector:
    if isinstance(value, list):
        value = [infinity if entry is None else entry for entry in value]  # jsonencode writes null for Inf
    bounds = vector(name, value, infinite=True)
    return np.where(abs(bounds) >= _INFINITE, np.copysign(np.inf, bounds), bounds)


def _rows(name: str, value: Any, n: int) -> Matrix:
    if n == 1 and len(shape(value)) == 1:
        value = np.reshape(value, (-1, 1))
    rows = matrix(name, value)
    if rows.shape[1] != n:
        raise InputError(f"Mismatched shapes: {name} has {rows.shape[1]} columns, but there are {n} variables.")
    return rows


def _from_cvxopt(fields: dict[str, Any], n: int, is_certain: bool) -> None:
    """G x ≤ h and A x = b. `is_certain` says that the objective has cvxopt's names too."""
    G, h = fields.pop("G"), fields.pop("h")
    if is_absent(G) != is_absent(h):
        raise InputError("G and h go together. Give both or neither.")
    if is_absent(G) and not is_certain:
        return
    if not is_absent(fields.get("A")) or not is_absent(fields.get("b")):
        if not is_absent(fields.get("Aeq")):
            raise InputError("It has G, A and Aeq, so A may be either kind. Put its rows into G, h or into Aeq, beq.")
        if is_absent(fields.get("A")) or is_absent(fields.get("b")):
            raise InputError("A and b go together. Give both or neither.")
        fields["Aeq"], fields["beq"] = fields.pop("A"), fields.pop("b")
    if not is_absent(G):
        fields["A"] = _rows("G", G, n)
        fields["b"] = vector("h (one entry for each row of G)", h, fields["A"].shape[0], infinite=True)


def _from_osqp(fields: dict[str, Any], n: int) -> None:
    """l ≤ A x ≤ u, as equalities, inequalities and bounds."""
    from scipy.sparse import csr_array, vstack

    given = {name: fields.pop(name, None) for name in ("A", "l", "u")}
    if is_absent(given["A"]):
        if not all(map(is_absent, given.values())):
            raise InputError("l and u bound the rows of A, which is empty. Name bounds on the variables lb and ub.")
        return
    A = csr_array(_rows("A", given["A"], n))
    A.eliminate_zeros()
    low = _side_of_rows("l", given["l"], A.shape[0], -np.inf)
    high = _side_of_rows("u", given["u"], A.shape[0], np.inf)
    crossed = np.flatnonzero((low > high) | (low == np.inf) | (high == -np.inf))
    if crossed.size:
        i = crossed[0]
        raise InputError(f"The feasible set is empty: row {i + 1} has l = {low[i]:g} and u = {high[i]:g}. Correct it.")
    # OSQP has no bounds on variables, so they come as rows of the identity.
    is_bound = (np.diff(A.indptr) == 1) & (A.sum(axis=1) == 1)
    variables = A.indices[A.indptr[:-1][is_bound]]
    fields["lb"] = _own_bounds(fields, "lb", n, -np.inf)
    fields["ub"] = _own_bounds(fields, "ub", n, np.inf)
    np.maximum.at(fields["lb"], variables, low[is_bound])
    np.minimum.at(fields["ub"], variables, high[is_bound])
    equal = ~is_bound & (low == high)
    is_inequality = ~is_bound & ~equal
    above = np.flatnonzero(is_inequality & np.isfinite(high))
    below = np.flatnonzero(is_inequality & np.isfinite(low))
    fields["A"] = vstack([A[above], -A[below]])
    fields["b"] = np.concatenate([high[above], -low[below]])
    if equal.any():
        if not is_absent(fields.get("Aeq")):
            raise InputError("It has equalities both in Aeq and as rows of A with l = u. Keep them in one place.")
        fields["Aeq"] = A[np.flatnonzero(equal)]
        fields["beq"] = high[equal]


def _side_of_rows(name: str, value: Any, count: int, infinity: float) -> Vector:
    if is_absent(value):
        return np.full(count, infinity)
    return vector(f"{name} (one entry for each row of A)", value, count, infinite=True)


def _own_bounds(fields: dict[str, Any], name: str, n: int, infinity: float) -> Vector:
    """The file's lb or ub, with an entry for each variable."""
    bounds = np.full(n, infinity)
    if not is_absent(fields.get(name)):
        size = n if fields[name].size > 1 else 1
        bounds[:] = vector(name, fields[name], size, infinite=True)
    return bounds
