"""The first iterations of a run in the plane, with their cuts, for drawing."""

import math
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from epbench.model.arrays import Vector, norm
from epbench.model.problem import Problem
from epbench.oracle.listeners import CutListener, listen
from epbench.oracle.oracle import Oracle
from epbench.plugins.method import Method
from epbench.running.defaults import apply_multiples
from epbench.running.outcome import Sketch
from epbench.solvers.halfspaces import Halfspace
from epbench.solvers.projections import projector


def first_steps(problem: Problem, method: Method, given: dict[str, Any], count: int) -> Sketch:
    """Do again the first iterations of a run in the plane, to draw them."""
    listener = CutListener()
    oracle = listen(Oracle(problem), listener)
    iterates, cuts = [problem.x0], []
    with warnings.catch_warnings(action="ignore"):
        for x in islice(method.function(oracle, **apply_multiples(problem, method, given)), count):
            iterates.append(np.array(x, dtype=float))
            cuts.append(listener.take_cuts())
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
