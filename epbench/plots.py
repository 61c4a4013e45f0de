"""Plots of stored results, for figures of your own. Begin with `from epbench import plots`.

Each plot draws on `ax` or on new axes, and returns the axes. It does not change matplotlib's settings. It has no
caption, so cautions come as Python warnings. The plots share these arguments.

results: a result folder, or a list of them.
methods, instances: a name, a label, or a list in the order that you want. A dict from these to new labels renames them.
    A name such as "nash-cournot[n=20]" that is not itself stored selects all with that name and those settings. Without
    `methods`, the six best curves are in colour and the others are grey.
cost: a counter, "iterations" or "seconds".
tol: the runs' own tolerance, or a larger power of ten.
"""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from epbench.analysis.caveats import caveats, current
from epbench.analysis.comparison import Comparison, compare, grouped
from epbench.errors import InputError, unknown
from epbench.figures import charts, profiles, style, sweeps
from epbench.figures import convergence as histories
from epbench.figures import panel as drawing
from epbench.figures.looks import MethodStyles
from epbench.model.costs import COSTS
from epbench.plugins.variants import covers
from epbench.plugins.variants import label as spell
from epbench.results.files import read_records
from epbench.results.labels import labelled
from epbench.results.record import Record
from epbench.running.outcome import Outcome
from epbench.running.run import Run
from epbench.text import listing, natural

__all__ = ["convergence", "cost_split", "data_profile", "iterates", "profile", "save", "scaling", "sensitivity"]

_Folders = str | PathLike[str] | Iterable[str | PathLike[str]]
_Runs = Run | Iterable[Run] | Mapping[str, Run]
_Names = str | Iterable[str] | None


def convergence(
    results: _Folders | _Runs,
    *,
    instance: str | None = None,
    methods: _Names = None,
    cost: str = "solves",
    metric: str = "error",
    tol: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The error against a cost, on one instance. It shows the median and the range of the repeats.

    results: this may also be one run of `ep.solve`, a list of runs, or a dict from labels to runs.
    metric: "error", or a recorded metric such as "step".
    """
    records, cast = _read(results, methods, instance, cost, tol)
    comparison = _compare(records, tol)
    chart = histories.convergence(comparison, _only("instance", comparison.instances), cost, metric)
    return _lines(chart, f"No run made an iteration that recorded {COSTS[cost].title}", methods, cast, ax)


def profile(
    results: _Folders,
    *,
    instances: _Names = None,
    methods: _Names = None,
    cost: str = "solves",
    tol: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The performance profile of `methods`. Give two methods for a pairwise profile."""
    records, cast = _read(results, methods, instances, cost, tol)
    chart = profiles.profile(_compare(records, tol), cost)
    return _lines(chart, "No method solved an instance", methods, cast, ax)


def data_profile(
    results: _Folders,
    *,
    instances: _Names = None,
    methods: _Names = None,
    cost: str = "solves",
    tol: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The share of the instances solved within a budget of cost / (n + 1)."""
    records, cast = _read(results, methods, instances, cost, tol)
    chart = profiles.data_profile(_compare(records, tol), cost)
    return _lines(chart, "No method solved an instance", methods, cast, ax)


def cost_split(
    results: _Folders,
    *,
    instances: _Names = None,
    methods: _Names = None,
    tol: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each method's solves by kind, summed over the instances."""
    records, _ = _read(results, methods, instances, tol=tol)
    chart = profiles.cost_split(_compare(records, tol))
    if chart is None:
        raise InputError("No run made a solve, so there is nothing to draw.")
    with style.theme():
        ax = ax or _new_axes(max(2.0, 1.3 + 0.17 * len(chart.bars)))
        _legend(ax, drawing.bars(ax, chart), loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def scaling(
    results: _Folders,
    parameter: str,
    *,
    instances: _Names = None,
    methods: _Names = None,
    cost: str = "solves",
    tol: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The cost against a parameter of the instances, such as "n". All seeds are taken together."""
    records, cast = _read(results, methods, instances, cost, tol)
    found = sweeps.series(records)
    fitting = {along.name: along for along in found if along.parameter == parameter}
    if not fitting:
        raise unknown("varying instance parameter", parameter, {along.parameter for along in found})
    if len(fitting) > 1:
        raise InputError(f"{parameter} varies in several series. Pass instances= one of: {', '.join(fitting)}.")
    chart = sweeps.scaling(grouped(records, tol).values(), fitting.popitem()[1], cost)
    return _lines(chart, "Every run was skipped", methods, cast, ax)


def sensitivity(
    results: _Folders,
    parameter: str,
    *,
    instances: _Names = None,
    methods: _Names = None,
    cost: str = "solves",
    tol: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The cost against a parameter of the methods, such as "step". A name in `methods` selects all its variants."""
    records, cast = _read(results, methods, instances, cost, tol, variants=True)
    found = sweeps.sensitivities(_compare(records, tol), cost)
    fitting = [chart for (key, _), chart in found.items() if key == parameter]
    if not fitting:
        raise unknown("varying method parameter", parameter, {key for key, _ in found})
    if len(fitting) > 1:
        raise InputError(f"{parameter} is given both in numbers and in multiples. Pass methods= the variants of one.")
    return _lines(fitting[0], "", methods, cast, ax)


def iterates(results: _Folders, method: str, *, instance: str | None = None, ax: Axes | None = None) -> Axes:
    """A method's first iterates and cuts on a problem in two variables."""
    records, cast = _read(results, method, instance)
    records = [run for run in records if run.sketch]
    comparison = compare(records)
    pages = histories.iterates(comparison, _only("instance", comparison.instances)) if records else []
    if not pages:
        raise InputError(f"No iterates of {method} are stored here. They are kept only for problems in two variables.")
    with style.theme():
        ax = ax or _new_axes()
        _legend(ax, [drawing.plane(ax, pages[0].panels[0], cast)])
        ax.set(xlabel="x₁", ylabel="x₂")
    return ax


def save(ax: Axes, path: str | PathLike[str]) -> None:
    """Save the whole figure that contains `ax`. The ending of `path` chooses the format.

    Use it for PDF files. It embeds no Type 3 font, while matplotlib's own `savefig` does so by default.
    """
    figure: Any = ax.figure.figure  # the whole figure, also from within a subfigure
    path, formats = Path(path), figure.canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise unknown("figure format", path.suffix[1:], formats, "End the name in .pdf, .svg or .png.")
    try:
        style.save(figure, path)
    except OSError as error:
        raise InputError(f"Cannot write '{path}': {error.strerror}. Choose another place.") from error


def _read(
    results: Any,
    methods: _Names,
    instances: _Names,
    cost: str = "solves",
    tol: float | None = None,
    *,
    variants: bool = False,
) -> tuple[list[Record], MethodStyles]:
    """These plots have no caption, so their cautions come as warnings."""
    if cost not in COSTS:
        raise unknown("cost", cost, COSTS)
    records = _records(results)
    if not records:
        raise InputError("No results were given. Pass the folder that `run` or `report` wrote to.")
    chosen_methods = _pick("method", methods, {run.method: run for run in records}, variants)
    chosen_instances = _pick("instance", instances, {run.instance: run for run in records}, False)
    renamed = [replace(run, label=chosen_methods.get(run.method) or run.label) for run in records]
    renamed = [replace(run, instance_label=chosen_instances.get(run.instance) or run.instance_label) for run in renamed]
    everyone, places = labelled(renamed), {name: i for i, name in enumerate(chosen_methods, 1)}
    cast = MethodStyles.of(everyone)
    records = [
        shown if methods is None else replace(shown, place=places[run.method])
        for run, shown in zip(records, everyone, strict=True)
        if run.method in chosen_methods and run.instance in chosen_instances
    ]
    if not records:
        raise InputError("These methods were not run on these instances. Choose others.")
    for caveat in caveats(records, tol, timed=cost == "seconds"):
        warnings.warn(caveat, stacklevel=3)
    implicit = {run.method for run in records if run.counts.get("resolvents")}
    if cost != "seconds" and implicit and implicit != {run.method for run in records}:
        warnings.warn(f"{listing(sorted(implicit))}: resolvents compare with other work only in seconds.", stacklevel=3)
    return records, cast


def _records(results: Any) -> list[Record]:
    if isinstance(results, Mapping):
        return [_record(run, place, str(label)) for place, (label, run) in enumerate(results.items(), 1)]
    items = list(results) if isinstance(results, Iterable) and not isinstance(results, str) else [results]
    if all(isinstance(item, str | PathLike) for item in items):
        return current(read_records(items))
    records = [_record(run, place) for place, run in enumerate(items, 1)]
    names = [run.method for run in records]
    # Each run is a curve of its own, as from two starts.
    return [replace(r, method=f"{r.method} #{r.place}") if names.count(r.method) > 1 else r for r in records]


def _record(run: object, place: int, label: str = "") -> Record:
    if not isinstance(run, Run):
        raise InputError(f"Give result folders, or runs of ep.solve, not {type(run).__name__}.")
    outcome = {field.name: getattr(run, field.name) for field in fields(Outcome)}
    names: dict[str, Any] = {"method": label or run.method, "label": label or run.label, "instance": run.instance}
    return Record(**outcome, **names, family="", n=run.x.size, N=1, tol=0, max_solves=0, time_limit=0, place=place)


def _pick(kind: str, wanted: _Names, known: dict[str, Record], variants: bool) -> dict[str, str]:
    """The names meant, in order, with any new labels. One that is not stored stands for all that have its settings."""
    chosen = {} if wanted is not None else dict.fromkeys(known, "")
    spelt = {name: _in_full(run) if kind == "instance" else name for name, run in known.items()}
    labels = {
        name: (getattr(shown, kind), run.label if kind == "method" else run.instance_label)
        for (name, run), shown in zip(known.items(), labelled(list(known.values())), strict=True)
    }
    for item in _names(wanted) or []:
        matches = [name for name in known if item in labels[name] or covers(item, name) or covers(item, spelt[name])]
        if not matches:
            raise unknown(kind, item, [*known, *(shown for shown, _ in labels.values())])
        label = str(wanted[item]) if isinstance(wanted, Mapping) else ""
        chosen |= dict.fromkeys([item] if item in known and not variants else sorted(matches, key=natural), label)
    return chosen


def _in_full(run: Record) -> str:
    params = run.instance_params | ({"case": run.case} if run.case else {})
    return spell(run.family, params, params)


def _names(names: _Names) -> list[str] | None:
    return None if names is None else [names] if isinstance(names, str) else list(names)


def _only(kind: str, names: Sequence[str]) -> str:
    if len(names) > 1:
        raise InputError(f"This plot shows one {kind}. Pass {kind}= one of: {', '.join(names)}.")
    return names[0]


def _compare(records: Sequence[Record], tol: float | None) -> Comparison:
    groups = grouped(records, tol)
    if len(groups) > 1:
        raise InputError(
            "These results hold single problems and systems, which are not compared together. Name the instances of"
            f" one kind. The systems are: {', '.join(groups['Systems'].instances)}."
        )
    comparison = groups.popitem()[1]
    if not comparison.methods:
        raise InputError("Every run of these methods on these instances was skipped. Choose others.")
    return comparison


def _lines(chart: charts.Lines | None, otherwise: str, methods: _Names, cast: MethodStyles, ax: Axes | None) -> Axes:
    """Every method that was asked for in colour; if none was, the leading few, with the rest in grey."""
    if chart is None:
        raise InputError(f"{otherwise}, so there is nothing to draw.")
    shown = [
        c for i, c in enumerate(chart.curves) if methods is not None or i < charts.ALONE or cast.focus in c.methods
    ]
    with style.theme():
        ax = ax or _new_axes()
        keys = drawing.lines(ax, replace(chart, cast=cast), shown)
        if rest := sum(len(curve.methods) for curve in chart.curves if curve not in shown):
            keys.append(Line2D([], [], color=style.GREY, linewidth=0.8, label=f"{rest} more"))
        ax.set(xlabel=chart.xlabel, ylabel=chart.ylabel)
        # The bars of a sweep leave no corner free.
        above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 2, "frameon": False}
        _legend(ax, keys, **(above if chart.shape == "sweep" else {}))
    return ax


def _legend(ax: Axes, keys: Sequence[Artist], **placement: Any) -> None:
    legend = ax.legend(keys, ["key"] * len(keys), handlelength=3.6, **placement)
    for text, key in zip(legend.get_texts(), keys, strict=True):
        text.set_text(str(key.get_label()))  # set afterwards, or matplotlib would hide a name that starts with _


def _new_axes(height: float = 3.2) -> Axes:
    import matplotlib.pyplot as plt  # it chooses a backend, which a caller with axes of their own has no need of

    return plt.subplots(figsize=(4.8, height), layout="constrained")[1]
