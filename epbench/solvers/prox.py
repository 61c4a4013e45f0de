"""The prox of step·g over C."""

from functools import partial

import numpy as np

from epbench.errors import SolverError
from epbench.model.arrays import Vector, norm
from epbench.model.convex_terms import L1, Prox
from epbench.model.sets import Ball, FeasibleSet, L1Ball, Simplex
from epbench.solvers.kernels import shrink
from epbench.solvers.projections import projector


class ProxSolver:
    def __init__(self, g: Prox, feasible_set: FeasibleSet, accuracy: float) -> None:
        self._g, self._project, self._accuracy = g, projector(feasible_set), accuracy
        self._prox = partial(shrink, np.resize(g.weight, feasible_set.n)) if type(g) is L1 else g.prox
        polyhedron = feasible_set.polyhedron()
        self._free = polyhedron is not None and polyhedron.is_whole_space
        # These projections keep each sign or reach a bound, so they may simply follow the shrinking.
        around_0 = isinstance(feasible_set, L1Ball) or (
            isinstance(feasible_set, Ball) and not feasible_set.center.any()
        )
        self._in_turn = isinstance(g, L1) and (around_0 or (polyhedron is not None and not polyhedron.rows.size))
        self._positive = isinstance(g, L1) and (
            isinstance(feasible_set, Simplex) or (polyhedron is not None and bool((polyhedron.lb >= 0).all()))
        )
        self._normal = np.zeros(feasible_set.n)
        self.solve = self._prox if self._free else self._in_general

    def _in_general(self, v: Vector, step: float) -> Vector:
        return self._project(self._prox(v, step)) if self._in_turn else self.with_normal(v, step)[0]

    def with_normal(self, v: Vector, step: float) -> tuple[Vector, Vector]:
        """The answer y, and the normal to C that with a subgradient of step·g makes up v − y."""
        g = self._g
        if self._free:
            return g.prox(v, step), np.zeros(v.size)
        if isinstance(g, L1) and self._in_turn:
            y, bound = self.solve(v, step), step * g.weight
            return y, v - y - np.where(y == 0, np.clip(v, -bound, bound), bound * np.sign(y))
        if isinstance(g, L1) and self._positive:
            y = self._project(shifted := v - step * g.weight)
            return y, shifted - y
        return self._alternate(v, step)

    def _alternate(self, v: Vector, step: float) -> tuple[Vector, Vector]:
        """Dykstra's iteration on the normal, from the last one, with Nesterov's momentum and restarts."""
        normal = ahead = self._normal
        count = 0
        for _ in range(100_000):
            x = self._g.prox(v - ahead, step)
            y = self._project(x + ahead)
            before, normal = normal, x + ahead - y
            if norm(x - y) <= self._accuracy * max(norm(v), norm(y)):
                self._normal = normal
                return y, normal.copy()
            count = 0 if (x - y).dot(normal - before) < 0 else count + 1
            ahead = normal + count / (count + 3) * (normal - before)
        raise SolverError("the prox of g over C did not converge; check the prox, and that g is finite somewhere in C")
