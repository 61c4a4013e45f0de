"""Which claims the instances cannot test, because a placebo that ignores the claim solves them too."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from epbench.measuring.placebos import NO_MAPS, ONE_BIFUNCTION, PASSES
from epbench.results.record import Record
from epbench.running.outcome import Status
from epbench.text import listing, natural, plural

_MANY = "nash-cournot-many, affine-vi-many and matrix-game-many, or the system ep-system[n=6,rank=2,free=2]"
# For each placebo: what is claimed, why an instance does not test it, and instances that do.
_WORDS = {
    "nearest": (
        "convergence to the solution nearest to the start",
        "a method with no anchor ends there too, or that solution is not known",
        _MANY,
    ),
    "least-norm": (
        "convergence to the solution of least norm",
        "a method with no anchor ends there too, or that solution is not known",
        _MANY,
    ),
    "upper": (
        "convergence to the solution that the upper level chooses",
        "a method that ignores the upper level ends there too, or that solution is not known",
        "the problems of the family bilevel",
    ),
    ONE_BIFUNCTION: (
        "convergence to a common solution",
        "one bifunction alone decides the answer",
        "ep-system[n=4,rank=2] and vi-system[n=4,rank=2]",
    ),
    NO_MAPS: (
        "convergence to a fixed point",
        "a method that ignores the maps finds the answer too",
        "the problems of the family fixed-point",
    ),
}


@dataclass(frozen=True)
class Untested:
    """A claim that fewer than a third of its instances test."""

    placebo: str
    methods: list[str]  # that make the claim
    passed: set[str]  # the instances on which the placebo passes
    instances: int

    @property
    def sentence(self) -> str:
        claim, reason, better = _WORDS[self.placebo]
        verb = "cannot" if len(self.passed) == self.instances else "can hardly"
        return (
            f"These problems {verb} show {claim}, which is claimed by {listing(self.methods, 3)}: "
            f"on {len(self.passed)} of {plural(self.instances, 'instance')}, {reason}. Better tests are {better}."
        )


def untested_claims(records: Sequence[Record], tol: float | None = None) -> list[Untested]:
    """Limits are judged on the single problems if there are some, since systems are compared apart."""
    ran = [run for run in records if run.status != Status.SKIPPED and run.measure]
    has_singles = {run.limit for run in ran if run.N == 1}
    methods, tried, passed = (defaultdict[str, set[str]](set) for _ in range(3))
    for run in ran:
        for placebo, passes in _verdicts(run, max(tol or run.tol, PASSES)):
            if placebo == run.limit and run.N > 1 and run.limit in has_singles:
                continue
            methods[placebo].add(run.method)
            tried[placebo].add(run.instance)
            if passes:
                passed[placebo].add(run.instance)
    found = [
        Untested(placebo, sorted(methods[placebo], key=natural), passed[placebo], len(tried[placebo]))
        for placebo in _WORDS
        if placebo in tried
    ]
    return [one for one in found if 3 * len(one.passed) > 2 * one.instances]


def _verdicts(run: Record, tol: float) -> Iterator[tuple[str, bool]]:
    """Each placebo that bears on this run's claims, and whether it passes. A run stored without one says nothing."""
    if run.limit != "any":
        is_judged_by_its_limit = run.measure == run.limit
        yield run.limit, not is_judged_by_its_limit or run.placebo_errors.get(run.limit, 1.0) <= tol
    for placebo in (ONE_BIFUNCTION, NO_MAPS):
        if placebo in run.placebo_errors:
            yield placebo, run.placebo_errors[placebo] <= tol
