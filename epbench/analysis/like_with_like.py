"""Keeps apart the runs that do not compare: errors measured in different ways, and different versions of a method."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from epbench.results.record import Record
from epbench.running.outcome import measure_name


def is_aimed(run: Record) -> bool:
    """Whether the error is a distance to one of many solutions. `measure = "nearest"` aims every method at P_F(x0)."""
    return bool(run.confirmed) or run.measure in (run.limit, "nearest")


def _way_of_measuring(run: Record) -> str:
    """How the error was measured. It is empty if the run falls short in any way of measuring."""
    if not run.measure or (run.confirmed is False and not run.hits):
        return ""
    if is_aimed(run):
        # Two methods that aim at different solutions are kept apart later, pair by pair.
        return "distance to the solution that the method aims at"
    if run.confirmed is None:
        return measure_name(run)
    # Where errors are confirmed, a far start may show only during the run. So the baseline is ignored.
    return measure_name(replace(run, baseline=""))


def mixed_ways(records: Iterable[Record]) -> dict[str, list[str]]:
    """The instances whose errors were measured in more than one way, with the ways."""
    samples = {}
    for run in records:
        if _way_of_measuring(run):
            samples[run.instance, run.measure, run.baseline, run.confirmed, run.limit] = run
    ways = defaultdict(set)
    for run in samples.values():
        ways[run.instance].add(_way_of_measuring(run))
    return {instance: sorted(found) for instance, found in ways.items() if len(found) > 1}


def split_by_measure(records: list[Record]) -> list[Record]:
    """An instance that was measured in two ways becomes two instances. A run with no error joins its repeats."""
    mixed = mixed_ways(records)
    way_of_repeats = {}
    for run in records:
        if run.instance in mixed and _way_of_measuring(run):
            way_of_repeats[run.method, run.instance] = _way_of_measuring(run)

    def renamed(run: Record) -> Record:
        fallback = way_of_repeats.get((run.method, run.instance), mixed[run.instance][0])
        way = _way_of_measuring(run) or fallback
        return replace(run, instance=f"{run.instance} ({way})")

    return [renamed(run) if run.instance in mixed else run for run in records]


class _Installation(NamedTuple):
    """A method under one version of Python, its libraries and epbench. Digests of code compare only within one."""

    method: str  # without its parameters
    versions: str
    harness: str

    @classmethod
    def of(cls, run: Record) -> "_Installation":
        return cls(run.method.partition("[")[0], str(run.versions), run.harness_digest)


def latest_versions(records: Sequence[Record]) -> tuple[list[Record], list[str]]:
    """Without the runs of a method's earlier code, and the names of the methods that had some."""
    oldest_first = sorted(records, key=lambda run: run.finished)
    latest = {_Installation.of(run): run.method_digest for run in oldest_first}
    kept = []
    outdated = set()
    for run in records:
        installation = _Installation.of(run)
        if run.method_digest == latest[installation]:
            kept.append(run)
        else:
            outdated.add(installation.method)
    return kept, sorted(outdated)
