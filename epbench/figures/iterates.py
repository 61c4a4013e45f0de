"""Charts of the first iterations on a problem in two variables."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from math import isfinite

from epbench.analysis.cell import Cell
from epbench.analysis.comparison import Comparison, order
from epbench.figures.charts import MOST_PANELS, Trajectories, Trajectory, chunks, coincidence_note
from epbench.running.outcome import Sketch

MOST_ITERATIONS = 5  # the cuts of more cannot be told apart


def iterates(comparison: Comparison, instance: str) -> list[Trajectories]:
    """The first iterations of each method that has a sketch, those with cuts first, a few methods to a figure."""
    distinct: dict[str, Trajectory] = {}
    for method, cell in comparison.column(instance).items():
        sketch = _first_iterations(cell)
        if sketch is None:
            continue
        key = repr(sketch)
        earlier = distinct[key].methods if key in distinct else ()
        distinct[key] = Trajectory((*earlier, method), sketch)
    cuts_first = sorted(distinct.values(), key=lambda trajectory: not any(trajectory.sketch.cuts))
    return [Trajectories(page, caption=_caption(page, instance)) for page in chunks(cuts_first, MOST_PANELS)]


def _first_iterations(cell: Cell) -> Sketch | None:
    """The sketch, up to the first iterate that is not finite. None if no iteration is left."""
    sketch = next((run.sketch for run in sorted(cell.runs, key=order) if run.sketch), None)
    if sketch is None:
        return None
    points = sketch.iterates[: MOST_ITERATIONS + 1]
    points = list(takewhile(lambda point: all(map(isfinite, point)), points))
    iterations = len(points) - 1
    if iterations < 1:
        return None
    return replace(sketch, iterates=points, cuts=sketch.cuts[:iterations])


def _caption(page: Sequence[Trajectory], instance: str) -> str:
    sketches = [trajectory.sketch for trajectory in page]
    iterations = max(len(sketch.iterates) for sketch in sketches) - 1
    caption = f"The iterates on {instance}, up to iteration {iterations}, from the start (black square)."
    if any(sketch.solution for sketch in sketches):
        caption += " The star is a solution."
    if any(sketch.outline for sketch in sketches):
        caption += " The feasible set is tinted."
    if any(any(sketch.cuts) for sketch in sketches):
        caption += (
            " Thin lines bound the halfspaces that the method projects onto, darker for later iterations;"
            " hatching covers what the last of these iterations cuts off."
        )
    return caption + coincidence_note(trajectory.methods for trajectory in page)
