"""Reads what a user gives to `epbench.plots`, and picks the methods and instances that were asked for."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from os import PathLike
from typing import Any, NamedTuple

from epbench.analysis.caveats import current
from epbench.errors import InputError, unknown
from epbench.figures.looks import MethodStyles
from epbench.plugins import variants
from epbench.results.files import read_records
from epbench.results.labels import labelled
from epbench.results.record import Record
from epbench.running.outcome import Outcome
from epbench.running.run import Run
from epbench.text import natural

WantedNames = str | Iterable[str] | None  # a dict also gives new labels, and None means all


class SelectedRuns(NamedTuple):
    records: list[Record]  # under their labels
    styles: MethodStyles  # of all the methods, so that one looks the same in any selection


class _Aliases(NamedTuple):
    """What a user may call a stored method or instance, besides its name."""

    shown: str  # in figures
    label: str
    in_full: str  # with all its settings


def select(results: Any, methods: WantedNames, instances: WantedNames, *, with_variants: bool = False) -> SelectedRuns:
    """With `with_variants`, the name of a stored method selects its variants too."""
    records = _records(results)
    if not records:
        raise InputError("No results were given. Pass the folder that `run` or `report` wrote to.")
    method_labels = _pick("method", methods, _method_aliases(records), with_variants)
    instance_labels = _pick("instance", instances, _instance_aliases(records), with_variants=False)
    renamed = [
        replace(
            run,
            label=method_labels.get(run.method) or run.label,
            instance_label=instance_labels.get(run.instance) or run.instance_label,
        )
        for run in records
    ]
    everyone = labelled(renamed)
    places = {name: place for place, name in enumerate(method_labels, 1)}
    chosen = []
    for run, shown in zip(records, everyone, strict=True):
        if run.method in method_labels and run.instance in instance_labels:
            chosen.append(shown if methods is None else replace(shown, place=places[run.method]))
    if not chosen:
        raise InputError("These methods were not run on these instances. Choose others.")
    return SelectedRuns(chosen, MethodStyles.of(everyone))


def _records(results: Any) -> list[Record]:
    if isinstance(results, Mapping):
        return [_record(run, place, str(label)) for place, (label, run) in enumerate(results.items(), 1)]
    several = isinstance(results, Iterable) and not isinstance(results, str)
    items = list(results) if several else [results]
    if all(isinstance(item, str | PathLike) for item in items):
        return current(read_records(items))
    records = [_record(run, place) for place, run in enumerate(items, 1)]
    # Two runs of one method, as from two starts, are two curves. So they need two names.
    names = [run.method for run in records]
    for i, run in enumerate(records):
        if names.count(run.method) > 1:
            records[i] = replace(run, method=f"{run.method} #{run.place}")
    return records


def _record(run: object, place: int, label: str = "") -> Record:
    """A run of `ep.solve`, as if it had been stored."""
    if not isinstance(run, Run):
        raise InputError(f"Give result folders, or runs of ep.solve, not {type(run).__name__}.")
    outcome = {field.name: getattr(run, field.name) for field in fields(Outcome)}
    return Record(
        **outcome,
        method=label or run.method,
        label=label or run.label,
        instance=run.instance,
        family="",
        n=run.x.size,
        N=1,
        tol=0,
        max_solves=0,
        time_limit=0,
        place=place,
    )


def _method_aliases(records: Iterable[Record]) -> dict[str, _Aliases]:
    runs = list({run.method: run for run in records}.values())
    return {
        run.method: _Aliases(shown.method, run.label, run.method)
        for run, shown in zip(runs, labelled(runs), strict=True)
    }


def _instance_aliases(records: Iterable[Record]) -> dict[str, _Aliases]:
    runs = list({run.instance: run for run in records}.values())
    aliases = {}
    for run, shown in zip(runs, labelled(runs), strict=True):
        params = dict(run.instance_params)
        if run.case:
            params["case"] = run.case
        aliases[run.instance] = _Aliases(shown.instance, run.instance_label, variants.label(run.family, params, params))
    return aliases


def _pick(kind: str, wanted: WantedNames, stored: Mapping[str, _Aliases], with_variants: bool) -> dict[str, str]:
    """The stored names that are meant, in order, each with its new label or ""."""
    if wanted is None:
        return dict.fromkeys(stored, "")
    items = [wanted] if isinstance(wanted, str) else wanted
    chosen = {}
    for item in items:
        matches = [name for name, aliases in stored.items() if _matches(item, name, aliases)]
        if not matches:
            raise unknown(kind, item, [*stored, *(aliases.shown for aliases in stored.values())])
        if item in stored and not with_variants:
            matches = [item]
        label = str(wanted[item]) if isinstance(wanted, Mapping) else ""
        for name in sorted(matches, key=natural):
            chosen[name] = label
    return chosen


def _matches(item: str, name: str, aliases: _Aliases) -> bool:
    """A name such as "f[n=20]" matches all that have this name and these settings."""
    if item in (aliases.shown, aliases.label):
        return True
    return variants.covers(item, name) or variants.covers(item, aliases.in_full)
