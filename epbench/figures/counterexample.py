"""The picture of a counterexample in the plane."""

from math import dist
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from epbench.figures import style
from epbench.figures.charts import Trajectory
from epbench.figures.looks import MethodStyles, label
from epbench.figures.plane import draw_plane
from epbench.running.outcome import Sketch

LAST_NUMBERED = 9  # later iterates get no number
NUMBERS_APART = 1 / 25  # of the picture's width. Nearer numbers would overlap


def draw(sketch: Sketch, method: str, with_radius: bool, path: Path) -> None:
    """`with_radius` adds the circle about x0 through the solution, which a hybrid method must not leave."""
    with style.theme():
        figure = Figure(figsize=(4.2, 4.5), layout="constrained")
        ax = figure.add_subplot()
        draw_plane(ax, Trajectory((method,), sketch), MethodStyles())
        start = sketch.iterates[0]
        if with_radius and sketch.solution:
            ax.add_patch(Circle((start[0], start[1]), dist(start, sketch.solution), fill=False, linestyle="--"))
        _number(ax, sketch.iterates[: LAST_NUMBERED + 1])
        ax.set_title(label([method]))
        key = "square: x₀; star: a solution"
        if any(sketch.cuts):
            key += "; hatched: cut off last"
        ax.set_xlabel(key)
    style.save(figure, path, dpi=150)


def _number(ax: Axes, iterates: list[list[float]]) -> None:
    """Of iterates that lie close together, only the latest gets its number."""
    left, right = ax.get_xlim()
    least_distance = (right - left) * NUMBERS_APART
    numbered: list[list[float]] = []
    for k in reversed(range(len(iterates))):
        point = iterates[k]
        if all(dist(point, other) > least_distance for other in numbered):
            ax.annotate(str(k), (point[0], point[1]), xytext=(4, 4), textcoords="offset points")
            numbered.append(point)
