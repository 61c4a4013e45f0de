"""Runs that an earlier epbench made of other methods, in the folder of a study.

They stay where they compare with the study's own runs. But their errors may have been measured in another way, or
their digests may not show that the problem is the same. Such a run is made again, if its method is at hand.
The user is told of the runs of an older release that stay, since they may hold its faults.
"""

import warnings
from collections.abc import Hashable, Sequence
from functools import cache
from pathlib import Path

from epbench.errors import InputError
from epbench.model.arrays import is_absent
from epbench.model.problem import Problem
from epbench.model.sets import Polyhedron
from epbench.results.record import Record, is_of_older_release
from epbench.results.same_problem import differ, distance_at_start, is_identified
from epbench.running.outcome import Status
from epbench.study.job import Job, PackedMethod
from epbench.study.packing import pack_method
from epbench.study.store import Store
from epbench.text import listing


class Renewal:
    """Use it after the study's own runs are stored."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._method = cache(_method_named)
        # By method, instance and repeat.
        self._doubtful: dict[tuple[str, str, int], Path] = {}
        self._renewed: list[tuple[str, str, int]] = []
        self._kept: list[tuple[str, str, int]] = []  # those of an older release that compare
        self.superseded = 0

    def outdated(self, problem: Problem, jobs: list[Job]) -> list[tuple[PackedMethod, int]]:
        """The methods and repeats to run again on the instance of these jobs."""
        todays = [run for run in map(self._store.load, jobs) if run is not None]
        inherited = self._store.inherited(jobs)
        # Only the first repeat shows the start, so the runs are judged together.
        old = list(inherited.values())
        is_other_problem = differ([*old, *todays])
        is_same_problem = _are_of(problem, old, todays)
        found = []
        for path, run in inherited.items():
            if is_other_problem:
                self._store.set_aside(path)
                self.superseded += 1
            elif not run.measure or (is_same_problem and _is_measured_alike(run, todays)):
                if is_of_older_release(run):
                    self._kept.append((run.method, run.instance, run.repeat))
                continue
            else:
                self._doubtful[run.method, run.instance, run.repeat] = path
            method = self._method(run.method)
            # A plugin may have had the name of a method that was built in later.
            if method is not None and method.traits["built_in"] == run.built_in:
                found.append((method, run.repeat))
        return found

    def save(self, job: Job, record: Record) -> None:
        """A run that did not work leaves the old one in place."""
        if record.status in (Status.FAILED, Status.TIMEOUT):
            return
        self._store.save(job, record)
        slot = record.method, record.instance, record.repeat
        self._renewed.append(slot)
        if slot in self._doubtful:
            self._store.set_aside(self._doubtful.pop(slot))

    def tell(self) -> None:
        if self._renewed:
            warnings.warn(
                f"The runs of {_named(self._renewed)} came from an earlier version of epbench. They were made again, "
                "so that they compare with the new runs. The old ones are in superseded/.",
                stacklevel=1,
            )
        if self._doubtful:
            warnings.warn(
                f"The runs of {_named(list(self._doubtful))} come from an earlier version of epbench, and may not "
                "compare with the new runs. To make them again, add their methods to the study.",
                stacklevel=1,
            )
        if self._kept:
            warnings.warn(
                f"The runs of {_named(self._kept)} come from an older release of epbench, and may hold faults that "
                "have since been corrected. To make them again, add their methods to the study.",
                stacklevel=1,
            )


def _named(slots: Sequence[tuple[str, str, int]]) -> str:
    methods = sorted({method for method, _, _ in slots})
    instances = sorted({instance for _, instance, _ in slots})
    return f"{listing(methods)} on {listing(instances)}"


def _method_named(label: str) -> PackedMethod | None:
    """None if its plugin is not loaded, or if the label does not give its parameters."""
    try:
        method = pack_method(label)
    except InputError:
        return None
    return method if method.label == label else None


def _is_measured_alike(run: Record, todays: Sequence[Record]) -> bool:
    ways = {_way(other) for other in todays if other.measure}
    return not ways or _way(run) in ways


def _way(run: Record) -> Hashable:
    """All errors compare that are taken from the solution at which the method aims, or are confirmed by one."""
    if run.confirmed is not None or run.measure in (run.limit, "nearest"):
        return "aimed"
    return run.measure, run.baseline or "start"


def _are_of(problem: Problem, old: Sequence[Record], todays: Sequence[Record]) -> bool:
    """Whether the old runs are sure to be of this problem, given that they do not `differ` from today's."""
    if all(map(is_identified, old)) or _has_only_old_arrays(problem):
        return True
    return all(any(distance_at_start(run) is not None for run in runs) for runs in (old, todays))


def _has_only_old_arrays(problem: Problem) -> bool:
    """Whether `instance_digest` covers all its data."""
    feasible_set = problem.feasible_set
    if not isinstance(feasible_set, Polyhedron) or not is_absent(feasible_set.beq) or problem.parts:
        return False
    return problem.is_vi and all(f.affine() is not None for f in problem.bifunctions)
