"""What a check found, and in plain words which claims it really tested."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from epbench.checking.attempts import Attempt, Counterexample
from epbench.model.limits import LIMITS
from epbench.plugins import variants
from epbench.plugins.method import Method


@dataclass(frozen=True, kw_only=True, repr=False)
class Check:
    """The result of a search. `problems` counts the drawn ones that ran.

    Each converged, was inconclusive, or refuted. `converged` includes those that were still `approaching` a solution.
    """

    method: str
    claims: str
    problems: int
    converged: int
    inconclusive: int
    counterexample: Counterexample | None = None
    timed_out: bool = False
    approaching: int = 0
    stability: str = ""  # where the method stops being stable on linear problems
    tested: tuple[str, ...] = ()
    untested: tuple[str, ...] = ()

    @property
    def refuted(self) -> bool:
        return self.counterexample is not None

    def __repr__(self) -> str:
        lines = [f"{self.method} claims: {self.claims}."]
        if found := self.counterexample:
            problem = found.problem
            lines += [
                f"Refuted by {found.method} on a problem with n = {problem.n} and N = {problem.N}.",
                f"At iteration {found.iteration}, {found.inequality}.",
            ]
        else:
            lines.append(
                f"Found no counterexample in {counted(self.problems, 'problem')}: "
                f"{self.converged - self.approaching} converged, {self.approaching} still approaching a solution, "
                f"{self.inconclusive} inconclusive. This is evidence, not a proof."
            )
        if self.stability:
            lines.append(f"On linear problems with L = 1, {self.stability}.")
        for heading, items in (("Tested:", self.tested), ("Not tested:", self.untested)):
            lines += [heading, *(f"  - {item}" for item in items)] if items else []
        if self.timed_out:
            lines.append(
                "The time limit cut the search short, so a longer one may give a simpler counterexample, or another."
                if found
                else "The time limit cut the search short."
            )
        return "\n".join(lines)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


@dataclass
class Ledger:
    """What a search has seen so far."""

    method: Method
    given: dict[str, Any]
    verdicts: Counter[str] = field(default_factory=Counter)  # of the drawn problems
    seen: Counter[str] = field(default_factory=Counter)
    varied: set[str] = field(default_factory=set)
    stability: str = ""
    tested: list[str] = field(default_factory=list)
    untested: list[str] = field(default_factory=list)
    timed_out: bool = False

    def note(self, attempt: Attempt) -> Attempt:
        finding, steps = attempt.finding, len(attempt.finding.iterates) - 1
        self.timed_out |= finding.timed_out
        if steps:
            self.varied |= attempt.params.keys() - self.given.keys()
            self.seen.update(
                runs=1,
                steps=steps - 1,
                cuts=sum(map(len, finding.cuts)),
                overflows=int(finding.overflowed),
                late_rises=int(finding.last_rise > steps / 2),
            )
        return attempt

    def result(self, found: Counterexample | None = None) -> Check:
        tested, untested = ((), ()) if found else self._coverage()
        return Check(
            method=variants.label(self.method.name, self.given, self.method.defaults),
            claims=claims(self.method, self.given),
            problems=self.verdicts.total() - self.verdicts["skipped"],
            converged=self.verdicts["converged"] + self.verdicts["approaching"],
            approaching=self.verdicts["approaching"],
            inconclusive=self.verdicts["inconclusive"],
            counterexample=found,
            timed_out=self.timed_out,
            stability=self.stability,
            tested=tested,
            untested=untested,
        )

    def _coverage(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        method, seen, tested, untested = self.method, self.seen, list(self.tested), list(self.untested)
        steps = counted(seen["steps"], "iteration")
        if method.anchored and seen["cuts"]:
            tested.append(f"each of {counted(seen['cuts'], 'cut')} held the solution")
        elif method.anchored:
            untested.append("the cuts: none was passed to the oracle")
        if method.fejer == "eventually":
            untested.append(
                "eventual Fejér monotonicity, which no finite run can refute; ‖x − p‖ still grew in the second half "
                f"of {seen['late_rises']} of {counted(seen['runs'], 'run')}"
            )
        elif method.fejer and seen["steps"]:
            tested.append(f"Fejér monotonicity, in {steps}")
        if method.cost is not None and seen["steps"]:
            tested.append(f"the cost, in {steps}")
        if seen["overflows"]:
            untested.append(
                f"{counted(seen['overflows'], 'run')} in which the floats overflow; that refutes nothing, "
                "as the growth may end and is not confirmed at L = 1"
            )
        fixed = [
            name
            for name, default in method.defaults.items()
            if name not in self.varied and name not in self.given and not isinstance(default, bool)
            if default is None or isinstance(default, Real) or callable(default)
        ]
        if fixed:
            untested.append(f"values of {', '.join(fixed)} other than the default")
        return tuple(tested), tuple(untested)


def claims(method: Method, given: Mapping[str, Any]) -> str:
    free = [name for name in method.ranges if name not in given]
    kind = "mixed VIs" if "prox" in method.needs else "VIs" if method.for_operators else "EPs"
    for part in method.parts:
        if part.CLASSES:
            kind += f" with {method.proven_class(part)} {part.NAME}"
    parts = [
        f"converges on {method.converges} Lipschitz {kind}{' and their systems' * method.systems}"
        if method.converges
        else "no convergence",
        f"for {', '.join(free)} in the declared range"
        if free
        else "with these parameters"
        if given
        else "with its defaults",
        *[f"the limit is {LIMITS[method.limit].point}"] * (method.limit != "any"),
        *["every cut holds the solutions"] * method.anchored,
        *["Fejér monotone" + " eventually" * (method.fejer == "eventually")] * bool(method.fejer),
        *["its cost for one iteration"] * (method.cost is not None),
    ]
    return "; ".join(parts)
