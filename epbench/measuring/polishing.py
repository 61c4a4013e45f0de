"""From a point to a verified solution near it, by algorithms that are none of those compared."""

import math
from collections import deque
from time import monotonic

import numpy as np

from epbench.errors import DomainError, EmptyIntersection, SolverError
from epbench.measuring.residual import Residual, slope_at
from epbench.model.arrays import Vector, dense, norm
from epbench.model.bifunctions import Bifunction
from epbench.model.convex_terms import MixedOperator
from epbench.model.general import ConvexBifunction
from epbench.model.problem import Problem
from epbench.solvers.interior import interior_step
from epbench.solvers.qp import DenseQP

SMALL, LARGE = 100, 1200  # variables up to which Newton's method goes first, and up to which it is tried at all
PATIENCE = 10.0  # seconds for a search that nobody asked for
_TROUBLE = (SolverError, DomainError, EmptyIntersection, np.linalg.LinAlgError)


class Polisher:
    """It has solvers of its own, so that its far-flung points spoil no warm start."""

    def __init__(self, problem: Problem, *, largest: float = LARGE) -> None:
        self.problem, self.residual = problem, Residual(problem)
        self._affine = all(f.affine() is not None for f in problem.bifunctions)
        self._deadline = math.inf
        self._ways = [self._accelerated]
        smooth = not isinstance(problem.bifunctions[0], ConvexBifunction | MixedOperator)
        if problem.N == 1 and smooth and problem.n <= largest and problem.feasible_set.polyhedron() is not None:
            self._ways.insert(problem.n > SMALL or bool(problem.conditions), self._newton)

    def __call__(self, x: Vector, seconds: float = math.inf) -> Vector | None:
        """None if none was found, or the seconds ran out."""
        self._deadline = monotonic() + seconds
        with np.errstate(all="ignore"):
            for way in self._ways:
                try:
                    y = self.residual.workspace.project(x)
                    # A nonlinear f may be far flatter where a round ends than where it began.
                    for _ in range(1 if self._affine else 8):
                        residual = self._near(y)
                        y = way(residual, y)
                        if self.accepts(y):
                            return y
                        if residual(y) > self.noise(y):
                            break
                except _TROUBLE:
                    continue
        return None

    def accepts(self, x: Vector) -> bool:
        try:
            return self._near(x)(x) <= self.noise(x)
        except _TROUBLE:
            return False

    def _near(self, x: Vector) -> Residual:
        exact = self._affine and self.problem.c1 == max(f.constant() or 0 for f in self.problem.bifunctions)
        return self.residual if exact else self.residual.near(x)

    def _size(self, x: Vector) -> float:
        # A point that ran off along a flat direction must not earn a looser test by its length.
        length = min(norm(x), max(100 * self.residual.scale, 1e-4 * norm(x)))
        return max(length, 1e-3 * norm(self.residual.inside), self.residual.workspace.size) or self.residual.scale

    def noise(self, x: Vector) -> float:
        return min(10 * self.residual.workspace.accuracy, 1e-6) * self._size(x)

    def _newton(self, residual: Residual, x: Vector) -> Vector:
        """Each step solves the linearised problem outright (Josephy–Newton), with a proximal term that fades."""
        (f,), polyhedron = self.problem.bifunctions, self.problem.feasible_set.polyhedron()
        assert polyhedron is not None
        form, identity = f.affine(), np.eye(x.size)
        # With these the steps are the proximal point method's, which converges however the residual moves.
        monotone = form is not None and self.problem.monotonicity in ("strongly-monotone", "monotone")
        skew = form is not None and abs(form[0] - form[0].T).max() > 0
        size, damping, failures = residual(x), 0.1 / residual.step, 0
        best, least = x, size
        for _ in range(300 if form is None else 60):
            if size <= 1e-15 * self._size(x) or failures > 8 or monotonic() > self._deadline:
                break
            slope = slope_at(f, x)
            jacobian = (_jacobian(f, x, slope) if form is None else dense(form[0])) + damping * identity
            try:
                if failures and self.problem.monotonicity != "nonmonotone":
                    y = interior_step(polyhedron, jacobian, slope, x)
                else:
                    y = DenseQP(polyhedron, jacobian, symmetric=False).solve(jacobian @ x - slope)
                new_size = residual(y)
            except _TROUBLE:
                y, new_size = x, math.inf
            # DAQP is far quicker, but gives up, or on a skew matrix loses digits, as the damping fades.
            failures += new_size == math.inf or (monotone and skew and not failures and damping * residual.step < 1e-6)
            if new_size < least:
                best, least = y, new_size
            # Under heavy damping a flat direction stalls too, far from the solution.
            if new_size > size / 2 and size <= 1e-13 * self._size(x) and damping * residual.step < 1e-10:
                break
            if new_size <= 2 * size or (monotone and new_size < math.inf):
                x, size, damping = y, new_size, max(damping / 8, 1e-15 / residual.step)
            else:
                damping *= 12
        return best

    def extragradient_move(self, start: Vector, step: float) -> tuple[Vector, bool]:
        """The move of a step for each bifunction and each condition in turn, and whether the step was short enough."""
        workspace = self.residual.workspace
        point, stable = start, True
        for f, argmin in zip(workspace.bifunctions, workspace.argmins, strict=True):
            y = argmin(f.section(point), point, step)
            z = argmin(f.section(y), point, step)
            point, stable = z, stable and norm(z - y) <= 0.95 * norm(y - point) + self.noise(y)
        for condition in self.residual.conditions:
            point = workspace.project(condition.relaxed(point))
        return point - start, stable

    def _accelerated(self, residual: Residual, x: Vector) -> Vector:
        """Anderson's extrapolation of extragradient steps, taken for each bifunction in turn. It needs no matrix."""
        workspace, step = residual.workspace, 0.7 * residual.step
        memory: deque[tuple[Vector, Vector]] = deque(maxlen=40 if x.size <= 5000 else 6)
        gap, stable = self.extragradient_move(x, step)
        for _ in range(min(max(30_000_000 // x.size, 60), 2000)):
            size = norm(gap)
            if size <= 1e-4 * self.noise(x) or not size < math.inf or monotonic() > self._deadline:
                break
            if not stable:
                step /= 2
                memory.clear()
                gap, stable = self.extragradient_move(x, step)
                continue
            y = workspace.project(_extrapolate(x, gap, memory)) if memory else x + gap
            try:
                new_gap, stable = self.extragradient_move(y, step)
            except DomainError:
                new_gap, stable = np.full(x.size, math.inf), bool(memory)
            if norm(new_gap) > 0.9 * size and size <= 1e-2 * self.noise(x):
                break
            if not norm(new_gap) <= (1.01 if memory else 1e3) * size:
                stable = bool(memory)
                memory.clear()
                continue
            if length := norm(new_gap - gap):
                memory.append(((y - x + new_gap - gap) / length, (new_gap - gap) / length))
            x, gap = y, new_gap
        return x + gap


def _extrapolate(x: Vector, gap: Vector, memory: deque[tuple[Vector, Vector]]) -> Vector:
    images, changes = map(np.array, zip(*memory, strict=True))
    return x + gap - np.linalg.lstsq(changes.T, gap, rcond=1e-10)[0] @ images


def _jacobian(f: Bifunction, x: Vector, slope: Vector) -> Vector:
    # Forward differences, since operators on x ≥ 0 are often undefined below it.
    steps = 1e-7 * np.maximum(abs(x), 1e-3 * (abs(x).max() or 1.0))
    return np.column_stack([(slope_at(f, x + shift) - slope) / shift.sum() for shift in np.diag(steps)])
