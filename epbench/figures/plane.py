"""Draws iterates, cuts and the feasible set in the plane."""

from collections.abc import Sequence
from math import hypot, inf

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from epbench.figures.charts import Trajectory
from epbench.figures.looks import MethodStyles, label
from epbench.figures.ticks import set_decimal_labels
from epbench.model.arrays import Vector
from epbench.running.outcome import Sketch

VIEW_OVER_SPREAD = 1.3  # the side of the view over the spread of the points
LIGHTEST_CUT, DARKEST_CUT = 0.75, 0.15  # grey levels


def draw_plane(ax: Axes, trajectory: Trajectory, styles: MethodStyles) -> Line2D:
    """Both directions have the same scale. Returns the line of the iterates, for a legend."""
    sketch = trajectory.sketch
    centre, reach = _view(sketch)
    if sketch.outline:
        ax.add_patch(Polygon(sketch.outline, facecolor="#e8f1f8", edgecolor="#6f93ad", linewidth=0.9, zorder=0.6))
    _add_cuts(ax, sketch.cuts, centre, reach)

    x1, x2 = np.array(sketch.iterates).T
    line = ax.add_line(Line2D(x1, x2, label=label(trajectory.methods), **styles.style(*trajectory.methods)))
    ax.add_line(Line2D(x1[:1], x2[:1], marker="s", color="black", ms=5))
    if sketch.solution:
        p1, p2 = sketch.solution
        ax.add_line(Line2D([p1], [p2], marker="*", mfc="#f0e442", mec="k", mew=0.6, ms=9))

    ax.set(xlim=(centre[0] - reach, centre[0] + reach), ylim=(centre[1] - reach, centre[1] + reach), aspect="equal")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        set_decimal_labels(axis)
    ax.grid(False)
    return line


def _view(sketch: Sketch) -> tuple[Vector, float]:
    """The centre and half the side of a square around the iterates and the solution."""
    points = np.array(sketch.iterates)
    if sketch.solution:
        points = np.vstack([points, sketch.solution])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    spread = np.ptp(points, axis=0).max()
    if spread == 0:
        return centre, 1.0
    return centre, VIEW_OVER_SPREAD / 2 * spread


def _add_cuts(ax: Axes, cuts_by_iteration: Sequence[list[list[float]]], centre: Vector, reach: float) -> None:
    """The edge of each halfspace ⟨a, z⟩ ≤ b, darker for later iterations. What the last ones cut off is hatched."""
    last = max((k for k, cuts in enumerate(cuts_by_iteration) if cuts), default=0)
    across_view = 2 * reach  # more than the distance from the centre to a corner
    edges, shades = [], []
    for k, cuts in enumerate(cuts_by_iteration):
        grey = LIGHTEST_CUT - (LIGHTEST_CUT - DARKEST_CUT) * (k + 1) / (last + 1)
        for *a, b in cuts:
            length = hypot(*a)
            if not 0 < length < inf:
                continue
            normal = np.array(a) / length
            foot = centre + (b / length - normal @ centre) * normal  # the projection of the centre onto the edge
            along = across_view * np.array([-normal[1], normal[0]])
            start, end = foot - along, foot + along
            edges.append([start, end])
            shades.append(str(grey))
            if k == last:
                outward = (across_view + np.linalg.norm(foot - centre)) * normal
                cut_off = [start, end, end + outward, start + outward]
                ax.add_patch(Polygon(cut_off, fill=False, hatch="////", edgecolor="0.78", linewidth=0, zorder=0.9))
    ax.add_collection(LineCollection(edges, colors=shades, linewidths=0.5, zorder=1), autolim=False)
