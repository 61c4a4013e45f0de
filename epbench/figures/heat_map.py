"""The numbers of the heat map: the cost of each method on each instance."""

from itertools import accumulate
from math import nan

from epbench.analysis.comparison import CALLS, Comparison
from epbench.analysis.judgement import Judgement
from epbench.analysis.ranking import league_members
from epbench.figures.charts import Grid, accuracy, identical
from epbench.model.costs import COSTS
from epbench.text import listing

MOST_METHODS, MOST_INSTANCES = 50, 30


def heat_map(comparison: Comparison, cost: str = "solves") -> Grid | None:
    """None if nothing was solved."""
    if not any(cell.solved for cell in comparison.cells.values()):
        return None
    leagues = Judgement(comparison, cost).leagues
    everyone = [method for methods in leagues.values() for method in methods]
    methods, instances = everyone[:MOST_METHODS], _spread_over_families(comparison)
    cells = [[comparison.cells[method, instance] for instance in instances] for method in methods]

    caption = (
        f"The {COSTS[cost].title} to reach {accuracy(comparison.tolerances.values())}, as the median of the repeats."
        " A grey cell was not solved: > means that the run ended too early, and × that it diverged or failed."
        " In a white cell the method does not apply."
    )
    if len(leagues) > 1:
        aims = [f"those {league_members(league)}" for league in leagues]
        caption += f" Lines part the methods by their aim: {listing(aims)}."
    if any(cell.unit(cost) == CALLS for row in cells for cell in row):
        caption += " On the whole space the cost is operator calls."
    if cost != "seconds":
        implicit = [method for method in methods if method in comparison.implicit]
        caption += f" The resolvents of {listing(implicit)} hide work." if implicit else ""
        caption += identical(comparison.twins[method] for method in methods)
    if len(methods) < len(everyone) or len(instances) < len(comparison.instances):
        caption += f" It shows {len(methods)} of {len(everyone)} methods"
        caption += f" and {len(instances)} of {len(comparison.instances)} instances."
    return Grid(
        methods,
        instances,
        [[cell.cost(cell.unit(cost)) if cell.applies else nan for cell in row] for row in cells],
        [[str(cell.status) for cell in row] for row in cells],
        [row for row in accumulate(map(len, leagues.values())) if row < len(methods)],
        COSTS[cost].title,
        caption,
    )


def _spread_over_families(comparison: Comparison) -> list[str]:
    """Of too many instances, one from each family goes before a second from any."""
    turns = {instance: turn for members in comparison.families.values() for turn, instance in enumerate(members)}
    chosen = set(sorted(turns, key=turns.__getitem__)[:MOST_INSTANCES])
    return [instance for instance in comparison.instances if instance in chosen]
