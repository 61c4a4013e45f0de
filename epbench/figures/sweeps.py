"""Charts of cost against a parameter of the instances or of the methods."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf, isfinite
from statistics import median
from typing import Any

from epbench.analysis.comparison import Cell, Comparison, order
from epbench.errors import InputError
from epbench.figures.charts import Curve, Lines, accuracy, arrange
from epbench.model.costs import COSTS
from epbench.plugins import variants
from epbench.results.labels import distinct
from epbench.results.record import Record
from epbench.running.outcome import Status
from epbench.text import plural

Points = dict[str, dict[float, list[Cell]]]  # by method, then by the parameter's value


@dataclass(frozen=True)
class Series:
    """Instances of one family that differ in one parameter, and perhaps in their seeds."""

    family: str
    parameter: str
    name: str  # the family with the settings that its instances share
    values: dict[str, float]  # by instance
    linked: tuple[str, ...] = ()  # other parameters that change in step with it


def series(records: Iterable[Record]) -> list[Series]:
    """Every series in the runs, the longest first. Instances that differ in anything else are never pooled."""
    families: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
    for run in sorted(records, key=order):
        families[run.family][run.instance] = {k: v for k, v in run.instance_params.items() if k != "seed"}
    found = []
    for family, instances in families.items():
        keys = list(dict.fromkeys(key for params in instances.values() for key in params))
        own = [one for key in keys for one in _series(family, instances, key)]
        varied = [key for key in keys if len({repr(params.get(key)) for params in instances.values()}) > 1]
        settings = {repr([params.get(key) for key in varied]) for params in instances.values()}
        if not own and len(settings) > 2:  # as when m = 2n throughout
            for key in varied:
                linked = _series(family, instances, key, tuple(other for other in varied if other != key))
                own += [one for one in linked if len(set(one.values.values())) == len(settings)]
        found += own
    return sorted(found, key=lambda one: -len(set(one.values.values())))


def _series(
    family: str, instances: Mapping[str, dict[str, Any]], key: str, linked: tuple[str, ...] = ()
) -> list[Series]:
    slices: dict[str, dict[str, float]] = defaultdict(dict)
    for instance, params in instances.items():
        if _is_number(params.get(key)):
            fixed = {name: value for name, value in params.items() if name not in (key, *linked)}
            slices[variants.label(family, fixed, fixed)][instance] = params[key]
    return [Series(family, key, name, values, linked) for name, values in slices.items() if len({*values.values()}) > 1]


def scaling(comparisons: Iterable[Comparison], along: Series, cost: str = "solves") -> Lines | None:
    """Cost against an instance's parameter. It takes several comparisons, since N = 1 and N = 2 are in two."""
    points: Points = defaultdict(lambda: defaultdict(list))
    for comparison in comparisons:
        for (method, instance), cell in comparison.cells.items():
            if instance in along.values:
                points[method][along.values[instance]].append(cell)
    subject = f"{along.parameter} on {along.name}"
    if along.linked:
        subject += f", with {' and '.join(along.linked)} changing too"
    return _sweep(points, cost, along.parameter, subject, "seeds and repeats")


def sensitivities(comparison: Comparison, cost: str = "solves") -> dict[tuple[str, bool], Lines]:
    """Cost against each parameter that varies between variants, by its name and whether values are multiples."""
    grids: dict[tuple[str, bool], Points] = defaultdict(lambda: defaultdict(dict))
    for method in comparison.methods:
        try:
            name, settings = variants.parse(comparison.sample(method).variant or method)
        except InputError:  # a name that only looks like a variant
            continue
        if "tuned" in settings:
            continue
        for key, setting in settings.items():
            multiple = _multiple(setting)
            if multiple is not None or _is_number(setting):
                base = variants.label(name, settings, [other for other in settings if other != key])
                value = setting if multiple is None else multiple
                grids[key, multiple is not None][base][value] = comparison.row(method)
    charts, plain = {}, {comparison.sample(m).variant or m: comparison.row(m) for m in comparison.methods}
    for (key, relative), points in sorted(grids.items()):
        for base in points.keys() & plain.keys():
            default = 1.0 if relative else _default(plain[base], key)
            if default is not None:
                points[base].setdefault(default, plain[base])
        axis = f"{key} / default" if relative else key
        where = plural(len(comparison.instances), "instance")
        where = comparison.instances[0] if len(comparison.instances) == 1 else where
        subject = f"the parameter {key}{', as a multiple of its default,' if relative else ''} on {where}"
        varied = distinct({base: _label(grid) or base for base, grid in points.items() if len(grid) > 1})
        labelled = {label: points[base] for base, label in varied.items()}
        if chart := _sweep(labelled, cost, axis, subject, "instances and repeats"):
            charts[key, relative] = chart
    return charts


def _label(grid: Mapping[float, Sequence[Cell]]) -> str:
    """That of all the variants, if they have the same."""
    labels = {run.label for cells in grid.values() for cell in cells for run in cell.runs}
    return labels.pop() if len(labels) == 1 else ""


def _sweep(points: Points, cost: str, axis: str, subject: str, pooled: str) -> Lines | None:
    curves, absent, most = [], [], 0
    for method, grid in points.items():
        if all(run.status == Status.SKIPPED for cells in grid.values() for cell in cells for run in cell.runs):
            absent.append(method)
            continue
        x = tuple(sorted(grid))
        costs = [_costs(grid[value], cost) for value in x]
        most = max(most, *map(len, costs))
        curves.append(Curve((method,), x, tuple(map(median, costs)), tuple(map(min, costs)), tuple(map(max, costs))))
    if not curves:
        return None
    places = {
        method: max(r.place for cells in grid.values() for c in cells for r in c.runs)
        for method, grid in points.items()
        if method not in absent
    }
    panels, note = arrange(sorted(curves, key=lambda c: (places[c.methods[0]], c.y.count(inf), c.y[::-1])))
    level = accuracy(cell.tol for grid in points.values() for cells in grid.values() for cell in cells)
    caption = f"Cost in {COSTS[cost].title} to reach {level}, against {subject}."
    if most > 1:
        caption += f" Points are medians over {pooled} (up to {most} runs), and bars their range."
    if any(inf in curve.high for curve in curves):
        caption += " An unsolved or skipped run costs infinity, which is drawn in the strip at the top."
    unit = 1e-6 if cost == "seconds" else 1
    if any(min(curve.low) < unit for curve in curves):
        caption += f" A cost of zero is drawn at {unit:g}."
    caption += note + (f" Not run on these instances: {', '.join(absent)}." if absent else "")
    column = axis if axis not in ("panel", "method", "least", "greatest", cost) else f"parameter_{axis}"
    return Lines("sweep", panels, axis, COSTS[cost].title, (column, cost), caption, floor=unit)


def _costs(cells: Sequence[Cell], cost: str) -> list[float]:
    """The cost of every run. A pair that was not run counts as one unsolved run."""
    return [value for cell in cells for value in [Cell((run,), cell.tol).cost(cost) for run in cell.runs] or [inf]]


def _default(cells: Sequence[Cell], key: str) -> float | None:
    """The value that the plain method used, if it was the same number in every run."""
    used = [run.params.get(key) for cell in cells for run in cell.runs if run.status != Status.SKIPPED]
    return used[0] if used and _is_number(used[0]) and all(value == used[0] for value in used) else None


def _multiple(setting: object) -> float | None:
    try:
        value = float(setting[:-1]) if isinstance(setting, str) and setting.endswith("x") else None
    except ValueError:
        return None
    return value if _is_number(value) else None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and isfinite(value)
