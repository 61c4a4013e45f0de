"""Whether runs that bear one instance's name are of one problem.

From format 3 on, `identity` says so. Older runs have a digest of only some arrays, which misses convex terms, parts and
all functions. For those, two more things can show a difference: the distance and the residual at the start, and the
name of the run's file.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from pathlib import Path

from epbench.plugins import registry
from epbench.results.record import Record

_SAME_SIZE = 2e-3  # relative; an archive keeps four digits
_NOISE = 1e-8  # a distance or a residual below it may be all rounding


def named_twice(runs: Iterable[tuple[Path, Record]]) -> str | None:
    """An instance whose runs are of different problems. Each run comes with its file."""
    by_instance = defaultdict(list)
    for path, run in runs:
        by_instance[run.instance].append((path, run))
    for instance, stored in by_instance.items():
        if differ([run for _, run in stored]) or _file_names_differ(stored):
            return instance
    return None


def differ(runs: Sequence[Record]) -> bool:
    """Whether these runs of one instance show that their problems differ."""
    if len({run.instance_digest for run in runs}) > 1 or len({run.identity for run in runs if run.identity}) > 1:
        return True
    if all(map(is_identified, runs)):
        return False
    sizes = defaultdict(list)
    for run in runs:
        for kind, size in _sizes_at_start(run):
            sizes[kind].append(size)
    return not all(math.isclose(min(each), max(each), rel_tol=_SAME_SIZE, abs_tol=_NOISE) for each in sizes.values())


def is_identified(run: Record) -> bool:
    """Whether its digests, or the name of a built-in family, say all about its problem."""
    if run.identity:
        return True
    family = registry.families().get(run.family)
    return family is not None and str(family.function.__module__).startswith("epbench_instances.")


def distance_at_start(run: Record) -> float | None:
    """From x0 to the only solution. It depends on neither the method nor the version of epbench."""
    return _at_start(run, "distance") if run.measure == "distance" else None


def _sizes_at_start(run: Record) -> Iterator[tuple[Hashable, float]]:
    distance = distance_at_start(run)
    if distance is not None:
        yield "distance", distance
    residual = _at_start(run, "residual")
    if residual is not None and not run.identity:
        # The step in the residual differs between versions.
        yield ("residual", run.harness_digest), residual


def _at_start(run: Record, metric: str) -> float | None:
    values = run.history.metrics.get(metric)
    if run.repeat == 0 and values and run.history.iterations[:1] == [0]:
        return values[0]
    return None


def _file_names_differ(stored: Sequence[tuple[Path, Record]]) -> bool:
    """The last digest in a file's name covers the whole problem, the settings and the software."""
    contexts = defaultdict(set)
    for path, run in stored:
        parts = path.name.split(".")
        # The digest also changes with a known solution or constant, so it is the last resort: for what is no plain VI.
        is_plain = run.is_vi and not run.parts
        if len(parts) == 5 and path.suffix == ".json" and run.measure and not is_plain and not is_identified(run):
            settings = run.tol, run.stop, run.max_solves, run.max_iter, run.perturbation
            measuring = run.measure, run.confirmed is None
            contexts[settings, measuring, run.harness_digest, str(run.versions), str(run.machine)].add(parts[3])
    return any(len(found) > 1 for found in contexts.values())
