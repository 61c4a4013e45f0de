"""Charts of how runs went on one instance: the error against cost, and the iterates in the plane."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, isfinite

import numpy as np

from epbench.analysis.comparison import CALLS, Comparison, check_cost, order
from epbench.errors import unknown
from epbench.figures.charts import PAGE, Curve, Lines, Path, Paths, Portraits, arrange, chunks, identical
from epbench.model.arrays import Vector
from epbench.model.costs import COSTS
from epbench.model.metrics import METRICS
from epbench.results.record import Record
from epbench.running.outcome import Status, measure_name
from epbench.text import listing, span

BROKEN = (Status.DIVERGED, Status.FAILED)
STEPS = 5  # the iterations in a picture of the plane; more cuts than theirs cannot be told apart


def convergence(comparison: Comparison, instance: str, cost: str = "solves", metric: str = "error") -> Lines | None:
    """The error or another metric against cost, the cheapest method first. None if no run made an iteration."""
    check_cost(cost)
    cells = comparison.column(instance)
    # By solves whatever the cost, so that a method is in a like place in both of an instance's figures.
    order = comparison.arranged(sorted(cells, key=lambda method: (cells[method].cost("solves"), cells[method].error)))
    ran = {method: [run for run in cells[method].runs if run.status != Status.SKIPPED] for method in order}
    runs = [run for repeats in ran.values() for run in repeats]
    recorded = {"error", *(name for run in runs for name in run.history.metrics)}
    if metric not in recorded:
        raise unknown(f"recorded metric of '{instance}'", metric, recorded)
    curves = {method: _median_history(runs, cost, metric) for method, runs in ran.items() if runs}
    panels, note = arrange(curve for curve in curves.values() if curve)
    if not panels:
        return None
    relative = metric == "error"
    ylabel = METRICS[metric].title if metric in METRICS else metric
    if relative:
        ylabel = "relative error"
    measure = next((measure_name(run) for run in runs if run.measure), "error") if relative else ylabel
    tol, stop = comparison.tolerances[instance] * relative, min(run.tol for run in runs) * relative
    caption = f"The {measure}, against {COSTS[cost].title} on {instance}."
    repeats = sorted(len(repeats) for repeats in ran.values() if repeats)
    if repeats[-1] > 1:
        caption += (
            f" Lines are medians of {span([str(count) for count in repeats])} repeats, and bands their range."
            " A repeat that has stopped keeps its last error, or counts as infinite if it diverged or failed."
        )
    if any(cell.unit(cost) == CALLS for cell in cells.values()):
        caption += f" A projection is no work here, so {COSTS[cost].title} miss the cost: see the seconds."
    if cost != "seconds" and (implicit := [method for method in curves if method in comparison.implicit]):
        caption += f" The resolvents of {listing(implicit)} hide work, and compare with the others only in seconds."
    if tol > 0:
        caption += f" The horizontal line is the tolerance, {tol:g}."
    drawn = [curve for panel in panels for curve in panel]
    if any(curve.broke for curve in drawn):
        caption += " A large cross ends a method that diverged or failed."
    if stop and any(min(curve.y) < stop / 10 for curve in drawn):
        caption += f" Errors below {stop / 10:g} are drawn at that level."
    caption += note
    absent = [method for method, curve in curves.items() if curve is None]
    if unused := [method for method in absent if any(run.iterations for run in ran[method])]:
        caption += f" No {COSTS[cost].title} recorded: {', '.join(unused)}."
    if len(absent) > len(unused):
        caption += f" No iteration to draw: {', '.join(method for method in absent if method not in unused)}."
    if skipped := [method for method in cells if not ran[method]]:
        caption += f" Not run on this instance: {', '.join(skipped)}."
    return Lines("history", panels, COSTS[cost].title, ylabel, (cost, metric), caption, tol, stop / 10, relative)


def _median_history(runs: Sequence[Record], cost: str, metric: str) -> Curve | None:
    """Every repeat counts at every cost: were one dropped on ending, the curve would jump to the survivors."""
    histories = [_history(run, cost, metric) for run in runs]
    ends = [x[-1] if len(x) else 0.0 for x, _ in histories]
    stop, broke = max(ends), False
    # Once most repeats have ended in the same way, the median has nothing more to say.
    for endings in ((Status.SOLVED, Status.STOPPED), (Status.BUDGET, Status.TIMEOUT), BROKEN):
        alike = sorted(end for run, end in zip(runs, ends, strict=True) if run.status in endings)
        if 2 * len(alike) > len(runs):
            stop, broke = alike[len(runs) // 2], endings == BROKEN
    longest = histories[int(np.argmax(ends))][0]
    grid = np.unique([*longest, *ends])
    grid = grid[(grid > 0) & (grid <= stop)]
    if not len(grid):
        return None
    errors = np.array([_errors_at(grid, run, metric, *history) for run, history in zip(runs, histories, strict=True)])
    middle = np.median(errors, axis=0)
    if not np.isfinite(middle).any():
        return None
    spread = (errors.min(axis=0), errors.max(axis=0)) if len(runs) > 1 else ()
    x, y, *band = (tuple(values.tolist()) for values in (grid, middle, *spread))
    low, high = band or ((), ())
    return Curve((runs[0].method,), x, y, low, high, broke or middle[-1] == inf)


def _values(run: Record, metric: str) -> Vector:
    return np.array(run.history.error if metric == "error" else run.history.metrics.get(metric, []), float)


def _history(run: Record, cost: str, metric: str) -> tuple[Vector, Vector]:
    """Costs that rise strictly, without the start, which has no place on a log axis."""
    x, y = np.array(run.history.column(cost), float), _values(run, metric)
    x, y = x[: len(y)], y[: len(x)]  # one is empty if it was not recorded
    kept = (x > 0) & np.isfinite(y)
    x, y = x[kept], y[kept]
    last = np.diff(x, append=inf) > 0
    return x[last], y[last]


def _errors_at(grid: Vector, run: Record, metric: str, x: Vector, y: Vector) -> Vector:
    start = next(filter(isfinite, _values(run, metric)), 1.0 if metric == "error" else inf)
    errors = np.full(len(grid), start, float)
    if len(x):
        # Between stored points, the straight line that a plot of this run alone would show.
        between = np.interp(np.log(grid), np.log(x), y if y.min() < 0 else np.log(np.maximum(y, 1e-300)))
        between = between if y.min() < 0 else np.exp(between)
        index = np.searchsorted(x, grid).clip(max=len(x) - 1)
        errors = np.where(grid < x[0], start, np.where(grid >= x[index], y[index], between))
    if run.status in BROKEN:
        errors[grid > x.max(initial=0)] = inf
    return errors


def solutions(comparison: Comparison, instance: str) -> Portraits | None:
    """The last iterates of the leading methods and the focus, where the problem says how to draw them."""
    cells = comparison.column(instance)
    best = sorted(cells, key=lambda method: (not comparison.sample(method).focus, cells[method].error))
    pictures = {m: p for m in best for run in cells[m].runs if (p := run.picture) and all(map(isfinite, p["x"]))}
    shown = comparison.arranged(list(pictures)[:PAGE])
    if not shown:
        return None
    picture = {key: value for key, value in pictures[shown[0]].items() if key != "x"}
    who = "each method" if len(shown) == len(pictures) else f"{len(shown)} of the {len(pictures)} methods"
    caption = f"The {picture['name']} that {who} ended with on {instance}."
    caption += " The true one is grey." * (len(picture["shape"]) == 1)
    return Portraits({method: pictures[method]["x"] for method in shown}, **picture, caption=caption)


def iterates(comparison: Comparison, instance: str) -> list[Paths]:
    """The first iterations of each method that has a sketch, those with cuts first, a few methods to a figure."""
    cells = comparison.column(instance)
    same: dict[str, Path] = {}
    for method, cell in cells.items():
        sketch = next((run.sketch for run in sorted(cell.runs, key=order) if run.sketch), None)
        if sketch is None:
            continue
        points = sketch.iterates[: STEPS + 1]
        count = next((k for k, point in enumerate(points) if not all(map(isfinite, point))), len(points))
        if count > 1:
            sketch = replace(sketch, iterates=points[:count], cuts=sketch.cuts[: count - 1])
            earlier = same[repr(sketch)].methods if repr(sketch) in same else ()
            same[repr(sketch)] = Path((*earlier, method), sketch)
    paths = sorted(same.values(), key=lambda path: not any(path.sketch.cuts))
    return [Paths(page, _plane_caption(page, instance)) for page in chunks(paths, PAGE)]


def _plane_caption(page: Sequence[Path], instance: str) -> str:
    steps = max(len(path.sketch.iterates) for path in page) - 1
    caption = f"The iterates on {instance}, up to iteration {steps}, from the start (black square)."
    if any(path.sketch.solution for path in page):
        caption += " The star is a solution."
    if any(path.sketch.outline for path in page):
        caption += " The feasible set is tinted."
    if any(any(path.sketch.cuts) for path in page):
        caption += (
            " Thin lines bound the halfspaces that the method projects onto, darker for later iterations;"
            " hatching covers what the last of these iterations cuts off."
        )
    return caption + identical(path.methods for path in page)
