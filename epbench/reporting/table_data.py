"""The numbers behind each table, in full precision, for its CSV file. Unlike a table, they have a row for each twin."""

from collections.abc import Sequence
from math import inf
from statistics import median

from epbench.analysis.cell import quartiles
from epbench.analysis.comparison import Comparison
from epbench.analysis.judgement import Judgement
from epbench.analysis.ranking import median_cost, ranked
from epbench.analysis.seeds import seed_sets
from epbench.reporting import tables

PAIR_COLUMNS = (
    *("first", "second", "at_least", "at_most", "low", "high", "both", "only_first", "only_second", "neither"),
    *("instances", "cost", "estimate", "verdict", "unit", "units", "confidence"),
)
CsvRow = dict[str, object]


def table_data(judgement: Judgement) -> dict[str, list[CsvRow]]:
    """By the kind of table."""
    comparison = judgement.comparison
    return {
        "ranking": _ranking(judgement),
        "costs": [_costs(comparison, method) for method in ranked(comparison, judgement.cost)],
        "pairwise": _pairs(judgement, family=""),
        "families": _pairs_in_each_family(judgement),
        "seeds": _seeds(comparison, judgement.cost),
        "instances": _instances(comparison, judgement.cost),
    }


def _ranking(judgement: Judgement) -> list[CsvRow]:
    rows: list[CsvRow] = []
    for contest in judgement.contests:
        for place in contest.places:
            standing = {name: value for name, value in vars(place).items() if name != "method"}
            trade = judgement.trades.get(place.method)
            for method in (place.method, *judgement.twins(place.method)):
                rows.append(
                    {
                        "method": method,
                        **standing,
                        "cost": contest.cost,
                        "median": median_cost(judgement.comparison, method, contest.cost),
                        "not_solved": tables.not_solved(judgement.comparison, method),
                        "league": contest.league,
                        "same_as": "" if method == place.method else place.method,
                        "trade": f"{trade.price_text} of {trade.second}" if trade else "",
                    }
                )
    return rows


def _costs(comparison: Comparison, method: str) -> CsvRow:
    row: CsvRow = {"method": method}
    for name in tables.COST_COLUMNS:
        counts = tables.per_iteration(comparison, method, name)
        row[f"{name}_per_iteration_least"] = min(counts, default=None)
        row[f"{name}_per_iteration_most"] = max(counts, default=None)
        row[f"{name}_to_tol"] = median_cost(comparison, method, name)
    return row


def _pairs(judgement: Judgement, family: str) -> list[CsvRow]:
    return [{column: getattr(pair, column) for column in PAIR_COLUMNS} for pair in judgement.pairs[family]]


def _pairs_in_each_family(judgement: Judgement) -> list[CsvRow]:
    families = [family for family in judgement.pairs if family]
    return [{"family": family, **row} for family in families for row in _pairs(judgement, family)]


def _seeds(comparison: Comparison, cost: str) -> list[CsvRow]:
    rows: list[CsvRow] = []
    for name, instances in seed_sets(comparison).items():
        for method in comparison.methods:
            cells = [comparison.cells[method, instance] for instance in instances]
            values = [cell.cost(cost) for cell in cells if cell.applies]
            if values:
                rows.append({"method": method, "instances": name, "cost": cost, **_statistics(values, "seeds")})
    return rows


def _instances(comparison: Comparison, cost: str) -> list[CsvRow]:
    rows: list[CsvRow] = []
    for (method, instance), cell in comparison.cells.items():
        numbers = _statistics(cell.costs(cost), "repeats")
        numbers["at_least"] = cell.spent(cost)
        if not cell.applies:
            numbers = dict.fromkeys(numbers)  # the columns stay, and are empty
        rows.append({"method": method, "instance": instance, "status": str(cell.status), "cost": cost, **numbers})
    return rows


def _statistics(costs: Sequence[float], count_column: str) -> CsvRow:
    low, high = quartiles(costs)
    return {
        count_column: len(costs),
        "solved": sum(cost < inf for cost in costs),
        "median": median(costs),
        "lower_quartile": low,
        "upper_quartile": high,
    }
