"""Words for how far the runs of a comparison went."""

from epbench.analysis.comparison import Comparison
from epbench.text import span


def goal(comparison: Comparison, *, short: bool = False) -> str:
    if not comparison.open_ended:
        words = "to error" if short else "to a relative error of"
        return f"{words} {tolerance(comparison)}"
    rules = sorted({run.stop for run in comparison.runs() if run.stop})
    return f"until {' or '.join(rules)}" if rules else "with a fixed budget"


def tolerance(comparison: Comparison) -> str:
    return span([f"{tol:g}" for tol in sorted(comparison.tolerances.values())])
