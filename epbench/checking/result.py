"""What a check found, and in plain words which claims it really tested."""

from dataclasses import dataclass

from epbench.checking.attempts import Counterexample
from epbench.text import plural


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
        found = self.counterexample
        if found:
            problem = found.problem
            lines += [
                f"Refuted by {found.method} on a problem with n = {problem.n} and N = {problem.N}.",
                f"At iteration {found.iteration}, {found.inequality}.",
            ]
        else:
            lines.append(
                f"Found no counterexample in {plural(self.problems, 'problem')}: "
                f"{self.converged - self.approaching} converged, {self.approaching} still approaching a solution, "
                f"{self.inconclusive} inconclusive. This is evidence, not a proof."
            )
        if self.stability:
            lines.append(f"On linear problems with L = 1, {self.stability}.")
        for heading, items in (("Tested:", self.tested), ("Not tested:", self.untested)):
            if items:
                lines.append(heading)
                lines += [f"  - {item}" for item in items]
        if self.timed_out and found:
            lines.append(
                "The time limit cut the search short, so a longer one may give a simpler counterexample, or another."
            )
        elif self.timed_out:
            lines.append("The time limit cut the search short.")
        return "\n".join(lines)
