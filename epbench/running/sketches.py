"""An oracle that notes the cuts which a method uses. Measured runs never use it."""

import math
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from epbench.model.arrays import Vector, norm
from epbench.model.problem import Problem
from epbench.oracle.oracle import Oracle
from epbench.plugins.method import Method
from epbench.running.defaults import apply_multiples
from epbench.running.outcome import Sketch
from epbench.solvers.halfspaces import Halfspace
from epbench.solvers.projections import CutProjector, projector


class WatchingOracle(Oracle):
    def __init__(self, problem: Problem, max_solves: float = math.inf) -> None:
        super().__init__(problem, max_solves)
        self._used: list[Halfspace] = []
        self.last_projection: tuple[Vector, Vector] | None = None  # onto cuts: the point, and the answer

    def project_halfspaces(self, x: Vector, cuts: Sequence[Halfspace]) -> Vector:
        return self._note(super().project_halfspaces, x, cuts)

    def project_cuts(self, x: Vector, cuts: Sequence[Halfspace]) -> Vector:
        return self._note(super().project_cuts, x, cuts)

    def _note(self, project: CutProjector, x: Vector, cuts: Sequence[Halfspace]) -> Vector:
        self._used += cuts
        answer = project(x, cuts)
        self.last_projection = np.array(x), answer.copy()
        return answer

    def take_cuts(self) -> list[Halfspace]:
        """Those used since the last call."""
        used, self._used = self._used, []
        return used


def first_steps(problem: Problem, method: Method, given: dict[str, Any], count: int) -> Sketch:
    """Do again the first iterations of a run in the plane, to draw them."""
    oracle, iterates, cuts = WatchingOracle(problem), [problem.x0], []
    with warnings.catch_warnings(action="ignore"):
        for x in islice(method.function(oracle, **apply_multiples(problem, method, given)), count):
            iterates.append(np.array(x, dtype=float))
            cuts.append(oracle.take_cuts())
    return sketch(problem, iterates, cuts)


def sketch(problem: Problem, iterates: Sequence[Vector], cuts: Sequence[Sequence[Halfspace]]) -> Sketch:
    """For a problem in the plane."""
    solution = problem.solution if problem.nearest is None else problem.nearest
    points = np.array([*iterates, *([] if solution is None else [solution])])
    center = points.mean(axis=0)
    radius = 4 * (max(map(norm, points - center)) or 1.0)
    # Far points project onto the boundary, corners included.
    project, angles = projector(problem.feasible_set), np.linspace(0, 2 * np.pi, 90, endpoint=False)
    outline = [project(center + radius * np.array([np.cos(angle), np.sin(angle)])) for angle in angles]
    return Sketch(
        iterates=[x.tolist() for x in iterates],
        cuts=[[_row(cut) for cut in step if cut.normal.any() and math.isfinite(cut.excess(center))] for step in cuts],
        outline=[p.tolist() for i, p in enumerate(outline) if norm(p - outline[i - 1]) > 1e-9 * radius or i == 0],
        solution=None if solution is None else solution.tolist(),
    )


def _row(cut: Halfspace) -> list[float]:
    return (np.append(cut.normal, cut.normal @ cut.point + cut.offset) / norm(cut.normal)).tolist()
