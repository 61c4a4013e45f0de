"""From the solver's answer to a proof that a person can read and verify.py accepts.

An interior-point solver spreads its weights over all inequalities, and is right to about nine digits. So the weights
are first made few, and then polished until the identity holds to rounding.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from epbench.model.arrays import Vector
from epbench.proving.program import DELTA, ONE, Goal, Mask, Program
from epbench.proving.terms import NamedVector
from epbench.proving.verify import MARGIN

# Making the weights few
_REWEIGHTINGS = 3
_COST_OFFSET = 1e-3  # it keeps the cost of a zero weight finite
_SMALL_WEIGHTS = (1e-3, 1e-5, 1e-8, -1.0)  # weights up to each are dropped, until a proof remains; the last keeps all
_MOST_REMOVALS = 60  # each try costs a program or two
_MOST_GROWTH = 3  # of the largest weight, as the price of a larger δ
_DELTA_ERROR = 1e-6  # the solver's δ is raised by this share, so that 0.0999999… is not rounded down to 0.099

# Polishing them
_LEAST_EIGENVALUE = -1e-6  # an answer that misses by more is not worth polishing
_ZERO_WEIGHT = 1e-9  # the solver's accuracy
_ZERO_EIGENVALUES = (1e-6, 1e-4, 1e-8, 1e-10)  # the rank of a matrix is unknown, so each threshold is tried
_MOST_NEWTON_STEPS = 40
_CONVERGED = 2e-15  # a miss of this share of the largest weight is rounding
_SINGULAR = 1e-9  # R is not unique, so a Newton step ignores singular values below this share of the largest
_ACCEPTED_MISS = MARGIN / 10

# Writing the squares. Anything smaller than these is rounding, far below the verifier's margin.
_ZERO_SQUARE = 1e-15
_ZERO_COEFFICIENT = 1e-14
_ZERO_COEFFICIENT_OF_P = 1e-12


class SumOfSquares(NamedTuple):
    weights: dict[Hashable, float]  # of the unknowns and multipliers that are not 0
    squares: list[list[tuple[float, NamedVector]]]  # for each goal, Σ weight·‖vector‖²


class _Factored(NamedTuple):
    """Weights of the scaled columns, for which the matrix of each goal is R·Rᵀ."""

    weights: Vector
    roots: list[Vector]  # each goal's R

    @property
    def support(self) -> Mask:
        return self.weights != 0


def refine(program: Program) -> SumOfSquares | None:
    """For a feasible program. None if its answer cannot be made accurate."""
    assert program.best is not None
    # Half of the best δ leaves room to drop inequalities.
    delta = None if program.delta_place is None else round_down(program.best.objective / 2)
    sparse = _sparse_weights(program, program.best.weights, delta)
    found = _without_small_weights(program, sparse, delta)
    if found is None:
        return None
    found = _without_needless_weights(program, found, sparse, delta)
    if delta is not None:
        found = _with_largest_delta(program, found)
    weights = {}
    for key, weight in zip(program.keys, found.weights / program.scale, strict=True):
        if weight:
            weights[key] = float(f"{weight:.15g}")
    squares = [_squares(goal, root) for goal, root in zip(program.goals, found.roots, strict=True)]
    return SumOfSquares(weights, squares)


def round_down(value: float, digits: int = 1) -> float:
    """To so many significant digits."""
    exponent = math.floor(math.log10(max(value, 1e-12)))
    unit = 10.0 ** (exponent - digits + 1)
    return float(f"{math.floor(value / unit) * unit:.12g}")


def _always_used(program: Program) -> Mask:
    return program.mask([ONE, DELTA])


def _sparse_weights(program: Program, weights: Vector, delta: float | None) -> Vector:
    """Reweighted ℓ1: minimise Σ |w_k| / (|w_k of the round before| + offset), which drives small weights to 0."""
    every_column = np.ones(weights.size, dtype=bool)
    costs = np.ones(weights.size)
    for _ in range(_REWEIGHTINGS):
        cheapest = program.solve(every_column, costs, delta)
        if cheapest is not None:
            weights = cheapest.weights
            costs = 1 / (abs(weights) + _COST_OFFSET)
    return weights


def _without_small_weights(program: Program, weights: Vector, delta: float | None) -> _Factored | None:
    for small in _SMALL_WEIGHTS:
        support = (abs(weights) > small) | _always_used(program)
        found = _solve_accurately(program, support, delta)
        if found is not None:
            return found
    return None


def _without_needless_weights(program: Program, found: _Factored, sparse: Vector, delta: float | None) -> _Factored:
    """Try to do without each column, beginning with those that have the least weight in `sparse`."""
    candidates = np.flatnonzero(found.support & ~_always_used(program))
    for k in sorted(candidates, key=lambda k: abs(sparse[k]))[:_MOST_REMOVALS]:
        support = found.support
        if support[k]:
            support[k] = False
            found = _solve_accurately(program, support, delta) or found
    return found


def _with_largest_delta(program: Program, found: _Factored) -> _Factored:
    """The largest δ that the same inequalities allow gives the proof that a person would write."""
    largest = program.solve(found.support)
    if largest is None:
        return found
    delta = round_down(largest.objective * (1 + _DELTA_ERROR), digits=2)
    better = _solve_accurately(program, found.support, delta)
    if better is not None and abs(better.weights).max() <= _MOST_GROWTH * abs(found.weights).max():
        return better
    return found


def _solve_accurately(program: Program, used: Mask, delta: float | None) -> _Factored | None:
    """Polish the smallest weights, or else those with the most room."""
    smallest = program.solve(used, np.ones(used.size), delta)
    if smallest is not None:
        polished = _polish(program, smallest.weights, used)
        if polished is not None:
            return polished
    roomiest = program.solve(used, None, delta)
    if roomiest is None or roomiest.objective < _LEAST_EIGENVALUE:
        return None
    return _polish(program, roomiest.weights, used)


def _polish(program: Program, start: Vector, used: Mask) -> _Factored | None:
    """Take the solver's nine digits to rounding. A multiplier that turns negative on the way is dropped."""
    always = _always_used(program)
    free = used & ~always & (abs(start) > _ZERO_WEIGHT)
    for zero in _ZERO_EIGENVALUES:
        weights = start * (free | always)
        roots = [_root(block @ weights, zero) for block in program.blocks]
        found = _gauss_newton(program, weights, roots, free)
        if found is None:
            continue
        negative = (found.weights < 0) & ~program.signed
        if negative.any():
            return _polish(program, start, used & ~negative)
        return found
    return None


def _root(entries: Vector, zero: float) -> Vector:
    """R with R·Rᵀ = the matrix of these entries, without its eigenvalues up to `zero`."""
    size = math.isqrt(len(entries))
    values, vectors = np.linalg.eigh(entries.reshape(size, size))
    kept = values > zero
    return vectors[:, kept] * np.sqrt(values[kept])


def _gauss_newton(program: Program, weights: Vector, roots: list[Vector], free: Mask) -> _Factored | None:
    """Solve equations·w = 0 and block·w = R·Rᵀ, for the free weights and each R. Any R·Rᵀ is semidefinite."""
    from scipy.linalg import block_diag

    table = np.vstack([program.equations, *program.blocks])
    equations = len(program.equations)
    for _ in range(_MOST_NEWTON_STEPS):
        products = [(root @ root.T).ravel() for root in roots]
        miss = table @ weights - np.concatenate([np.zeros(equations), *products])
        largest_miss = abs(miss).max(initial=0)
        if largest_miss <= _CONVERGED * abs(weights).max():
            break
        in_roots = block_diag(np.zeros((equations, 0)), *map(_derivative, roots))
        jacobian = np.hstack([table[:, free], -in_roots])
        change = np.linalg.lstsq(jacobian, -miss, rcond=_SINGULAR)[0]
        weights[free] += change[: free.sum()]
        ends = np.cumsum([root.size for root in roots])
        root_changes = np.split(change[free.sum() :], ends[:-1])
        roots = [root + part.reshape(root.shape) for root, part in zip(roots, root_changes, strict=True)]
    return _Factored(weights, roots) if largest_miss <= _ACCEPTED_MISS else None


def _derivative(root: Vector) -> Vector:
    """∂(R·Rᵀ)_ij / ∂R_kl = I_ik·R_jl + I_jk·R_il, with a row for each ij and a column for each kl."""
    half = np.einsum("ik,jl->ijkl", np.eye(len(root)), root)
    return (half + half.transpose(1, 0, 2, 3)).reshape(len(root) ** 2, root.size)


def _squares(goal: Goal, root: Vector) -> list[tuple[float, NamedVector]]:
    """Σ (R·Rᵀ)_rs·⟨b_r, b_s⟩ = Σ_k ‖Σ_r R_rk·b_r‖². R is made triangular, so that later squares have fewer vectors."""
    from scipy.linalg import qr

    rows = (goal.directions.moving @ root).T
    if not rows.size:
        return []
    triangle, order = qr(rows, mode="r", pivoting=True)
    rows = triangle[:, np.argsort(order)]
    return [_square(goal, row) for row in rows if abs(row).max() ** 2 > _ZERO_SQUARE]


def _square(goal: Goal, row: Vector) -> tuple[float, NamedVector]:
    """As weight·‖vector‖², in the problem's own units. The leading vector has the coefficient 1."""
    window = goal.window
    lead = abs(row).argmax()
    coefficients = row / row[lead] * goal.sizes[lead] / goal.sizes
    vector = {}
    for k, name in enumerate(window.basis):
        if abs(row[k]) > _ZERO_COEFFICIENT:
            vector[name] = float(coefficients[k])
    # The program has p at the origin. A reader needs it written out.
    total = sum(weight * window.point_weight(name) for name, weight in vector.items())
    if abs(total) > _ZERO_COEFFICIENT_OF_P:
        vector["p"] = -total
    return float((row[lead] / goal.sizes[lead]) ** 2), vector
