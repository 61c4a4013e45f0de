"""Charts over all the instances of a comparison: profiles, and the split of the cost."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from math import inf

from epbench.analysis.comparison import CALLS, Comparison, cost_to, subset, totals
from epbench.analysis.ranking import comparable, data_costs, ranked, ratios, share_within
from epbench.figures.charts import PAGE, Bar, Bars, Curve, Lines, accuracy, arrange, chunks, identical
from epbench.model.costs import COSTS
from epbench.text import listing, plural

SHARE = "instances solved"
# The counter `projections` also counts a VI's argmins, and `resolvents` those found by argmins, so neither is a part.
PARTS = {"argmin": "argmins", "cut_projections": "projections onto C ∩ cuts", "other": "other projections, resolvents"}


def profile(comparison: Comparison, cost: str = "solves") -> Lines | None:
    """Dolan and Moré's performance profile. None if nothing was solved."""
    comparison, fair = _fair(comparison, cost)
    found = ratios(comparison, cost)
    if not (finite := _finite(*found.values())):
        return None
    panels, note = arrange(
        _steps((m,), found[m], 1, 2 * max(finite)) for m in comparison.arranged(ranked(comparison, cost))
    )
    caption = (
        f"Performance profile in {COSTS[cost].title}: {_share(comparison)} within a given factor of the least cost"
        f" among these {plural(len(found), 'method')}.{_rules(cost)}{fair}{note}"
    )
    return Lines("steps", panels, f"{COSTS[cost].title} / best", SHARE, (f"{cost}_ratio", "share"), caption)


def data_profile(comparison: Comparison, cost: str = "solves") -> Lines | None:
    """Moré and Wild's data profile. None if nothing was solved."""
    comparison, fair = _fair(comparison, cost)
    costs = data_costs(comparison, cost)
    if not (finite := _finite(*costs.values())):
        return None
    positive = [value for value in finite if value > 0] or [1]
    left, right = min(positive) / 2, 2 * max(positive)
    panels, note = arrange(_steps((m,), costs[m], left, right) for m in comparison.arranged(ranked(comparison, cost)))
    caption = (
        f"Data profile in {COSTS[cost].title}: {_share(comparison)} within a budget, given in units of n + 1 for n"
        f" variables. A cost is the median over the repeats, and unsolved instances stay in the denominator."
        f"{fair}{note}"
    )
    return Lines("steps", panels, f"{COSTS[cost].title} / (n + 1)", SHARE, (f"{cost}_per_n_plus_1", "share"), caption)


def pairwise_profiles(comparison: Comparison, cost: str = "solves") -> list[Lines]:
    """A profile for each two neighbours in the ranking. Methods with the same costs throughout take one place."""
    comparison, fair = _fair(comparison, cost)
    same: dict[tuple[float, ...], list[str]] = {}
    for method in ranked(comparison, cost):
        same.setdefault(tuple(cell.cost(cell.unit(cost)) for cell in comparison.row(method)), []).append(method)
    pairs = [
        (pair, ratios(subset(comparison, [methods[0] for methods in pair]), cost))
        for pair in pairwise(map(tuple, same.values()))
    ]
    charts = []
    for page in chunks(pairs, PAGE):
        right = 2 * max(_finite(*(values for _, found in page for values in found.values())), default=1)
        panels = [[_steps(methods, found[methods[0]], 1, right) for methods in pair] for pair, found in page]
        caption = (
            f"Pairwise performance profiles in {COSTS[cost].title} between neighbours in the ranking, the higher ranked"
            f" named first: {_share(comparison)} within a given factor of the lesser cost of the two.{_rules(cost)}"
        )
        caption += fair + identical(methods for pair, _ in page for methods in pair)
        xlabel, columns = f"{COSTS[cost].title} / best of the two", (f"{cost}_ratio", "share")
        charts.append(Lines("steps", panels, xlabel, SHARE, columns, caption, backdrop=False))
    return charts


def cost_split(comparison: Comparison) -> Bars | None:
    """Each method's solves by kind, summed over the instances. None if there were no solves."""
    bars = []
    for method in comparison.arranged(ranked(comparison, "solves")):
        spent = Counter[str]()
        for cell in comparison.row(method):
            # The parts of one run add up; the medians of parts would not.
            if run := cell.typical():
                cost = cost_to(run, cell.tol) or totals(run)
                spent.update({name: int(cost[name]) for name in ("solves", "argmin", "cut_projections")})
        spent["other"] = spent["solves"] - spent["argmin"] - spent["cut_projections"]
        solved = sum(cell.solved for cell in comparison.row(method))
        bars.append(Bar(method, {name: spent[name] for name in PARTS}, solved))
    if not any(any(bar.parts.values()) for bar in bars):
        return None
    caption = (
        f"Solves to reach {accuracy(comparison.tolerances.values())}, by kind, summed over"
        f" {plural(len(comparison.instances), 'instance')}, with the middle repeat of each (of two, the dearer)."
        " Each solve counts once: an argmin of a variational inequality is not also a projection, and a resolvent"
        " found by iteration counts as its inner solves. Beside each bar is the number of instances solved."
    )
    if comparison.implicit:
        caption += " An affine resolvent is one solve, however much work it hides."
    if any(bar.solved < len(comparison.instances) for bar in bars):
        caption += (
            " An arrow marks a lower bound: an unsolved instance adds what was spent on it, and a skipped one nothing."
        )
    return Bars(bars, len(comparison.instances), caption)


def _fair(comparison: Comparison, cost: str) -> tuple[Comparison, str]:
    """What can be compared in this cost, and the sentences that say so."""
    kept, note = comparable(comparison, cost), ""
    if not kept.methods:
        return comparison, " These methods call resolvents, which hide work: only their seconds compare fairly."
    if any(cell.unit(cost) == CALLS for cell in comparison.cells.values()):
        note += " On the whole space the cost is operator calls."
    if implicit := [method for method in comparison.methods if method not in kept.methods]:
        note += f" Left out, since resolvents compare only in seconds: {listing(implicit)}."
    return kept, note


def _finite(*rows: Sequence[float]) -> list[float]:
    return [value for row in rows for value in row if value < inf]


def _steps(methods: tuple[str, ...], values: Sequence[float], left: float, right: float) -> Curve:
    x = tuple(sorted({left, right, *(value for value in values if left < value < inf)}))
    return Curve(methods, x, tuple(share_within(values, factor) for factor in x))


def _share(comparison: Comparison) -> str:
    instances = plural(len(comparison.instances), "instance")
    return f"the share of {instances} that a method solves to {accuracy(comparison.tolerances.values())}"


def _rules(cost: str) -> str:
    unit = "a microsecond" if cost == "seconds" else "one"
    return (
        " A cost is the median over the repeats. Unsolved and skipped instances stay in the denominator, ties credit"
        f" all, and a cost of zero counts as {unit}."
    )
