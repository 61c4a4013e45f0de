"""Whether a polyhedron has a point."""

import numpy as np

from epbench.model.arrays import Vector
from epbench.model.rows import RELATIVE_ROUNDING, ROUNDING, Rows

_SECONDS = 5.0  # a set that takes longer to decide is accepted. If it is empty, the first projection says so
_LARGEST_PRESOLVE = 20_000  # variables. The solver's presolve does not watch the clock, and takes minutes on more
_INFEASIBLE = 2  # a status of linprog


def is_empty(rows: Rows, lb: Vector, ub: Vector, guesses: list[Vector]) -> bool:
    """A feasible guess saves the linear program."""
    matrix, upper, equalities = rows
    zero = np.zeros(lb.size)
    for guess in (*guesses, zero):
        point = np.clip(guess, lb, ub)
        excess = matrix @ point - upper
        excess[:equalities] = abs(excess[:equalities])
        if (excess <= ROUNDING * (abs(matrix) @ abs(point))).all():
            return False

    from scipy.optimize import linprog
    from scipy.sparse import csr_array, vstack

    # The solver's tolerance is absolute, so it looks for a move from the last point, in units of its excess.
    unit = excess.max()
    room = (upper - matrix @ point) / unit
    bounds = np.column_stack([lb - point, ub - point]) / unit
    exact = linprog(
        zero,
        A_ub=matrix[equalities:],
        b_ub=room[equalities:],
        A_eq=matrix[:equalities],
        b_eq=room[:equalities],
        bounds=bounds,
        options={"time_limit": _SECONDS, "presolve": lb.size <= _LARGEST_PRESOLVE},
    )
    if exact.status != _INFEASIBLE:
        return False

    # Rounding alone can empty a set with no interior, so it counts as empty only if a little slack does not help.
    slack = (ROUNDING + RELATIVE_ROUNDING * abs(upper)) / unit
    loosened = linprog(
        zero,
        A_ub=vstack([csr_array(matrix), -csr_array(matrix[:equalities])]),
        b_ub=np.concatenate([room + slack, (slack - room)[:equalities]]),
        bounds=bounds,
        options={"time_limit": _SECONDS, "presolve": False},
    )
    return bool(loosened.status == _INFEASIBLE)
