"""Ranks and profiles. Methods are ranked only against their like."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from statistics import median

from epbench.analysis.comparison import Cell, Comparison, floored, on_instances, subset
from epbench.model.limits import LIMITS

SYSTEMS = "systems"  # a league of its own; each limit is one too


@dataclass(frozen=True)
class Standing:
    """A method's place in a contest. Counts and medians are over all of the contest's instances."""

    rank: int
    method: str
    solved: int
    wins: int
    ratio: float
    error: float
    instances: int
    rivals: int  # the methods ranked, itself included


@dataclass(frozen=True)
class Contest:
    """The methods of one league that apply to the same instances, ranked among all that apply to those."""

    league: str
    cost: str
    places: list[Standing]


def leaders(comparison: Comparison, cost: str) -> list[str]:
    """One of each set of twins. In seconds there are no twins."""
    return [m for m in comparison.methods if cost == "seconds" or comparison.twins[m][0] == m]


def league_of(comparison: Comparison, method: str) -> str:
    run = comparison.sample(method)
    return SYSTEMS if run.N > 1 else run.limit


def league_members(league: str) -> str:
    """The words that follow "methods"."""
    return "for systems" if league == SYSTEMS else LIMITS[league].methods


def league_title(league: str) -> str:
    return f"Methods {league_members(league)}"


def leagues(comparison: Comparison, cost: str) -> dict[str, Comparison]:
    members = {method: league_of(comparison, method) for method in leaders(comparison, cost)}
    return {
        league: where_run(subset(comparison, [method for method in members if members[method] == league]))
        for league in [*(limit for limit in LIMITS if limit != "any"), "any", SYSTEMS]
        if league in members.values()
    }


def where_run(comparison: Comparison) -> Comparison:
    """Without the instances to which none of these methods applies."""
    kept = [i for i in comparison.instances if any(cell.applies for cell in comparison.column(i).values())]
    return on_instances(comparison, kept)


def comparable(comparison: Comparison, cost: str) -> Comparison:
    """Without the methods that call resolvents, unless the cost is seconds."""
    explicit = [method for method in comparison.methods if method not in comparison.implicit]
    return comparison if cost == "seconds" else subset(comparison, explicit)


def contests(comparison: Comparison, cost: str = "solves") -> list[Contest]:
    """League by league; in each, the most widely applicable methods first. So no method loses by a skip."""
    found = []
    for league, rivals in leagues(comparison, cost).items():
        counted = comparable(rivals, cost)
        found += _contests(league, counted, counted.methods, cost)
        found += _contests(league, rivals, [m for m in rivals.methods if m not in counted.methods], "seconds")
    return found


def _contests(league: str, rivals: Comparison, members: Sequence[str], cost: str) -> list[Contest]:
    found = ratios(rivals, cost)
    rows = {method: rivals.row(method) for method in rivals.methods}
    scopes = {method: frozenset(i for i, cell in enumerate(row) if cell.applies) for method, row in rows.items()}
    contested = []
    for scope in sorted(dict.fromkeys(scopes[method] for method in members), key=len, reverse=True):
        places = _rank({m: [(rows[m][i], found[m][i]) for i in scope] for m in rows if scopes[m] >= scope})
        contested.append(
            Contest(league, cost, [p for p in places if p.method in members and scopes[p.method] == scope])
        )
    return contested


def ranked(comparison: Comparison, cost: str = "solves") -> list[str]:
    """Every method in the order of the tables, with twins after the one that names them."""
    names = [place.method for contest in contests(comparison, cost) for place in contest.places]
    return names if cost == "seconds" else [twin for name in names for twin in comparison.twins[name]]


def _rank(results: dict[str, list[tuple[Cell, float]]]) -> list[Standing]:
    """Best first: by instances solved, then median ratio, then wins, then median error. Equals share a rank."""
    merits = {}
    for method, row in results.items():
        values = [ratio for _, ratio in row]
        # Overshooting the tolerance is luck, not merit.
        shortfall = median(cell.tol if cell.solved else cell.error for cell, _ in row)
        merits[method] = (-sum(cell.solved for cell, _ in row), median(values), -values.count(1), shortfall)
    return [
        Standing(
            rank=1 + sum(other < merit for other in merits.values()),
            method=method,
            solved=-merit[0],
            wins=-merit[2],
            ratio=merit[1],
            error=median(cell.error for cell, _ in results[method]),
            instances=len(results[method]),
            rivals=len(results),
        )
        for method, merit in sorted(merits.items(), key=lambda item: item[1])
    ]


def ratios(comparison: Comparison, cost: str = "solves", *, bounds: bool = False) -> dict[str, list[float]]:
    """Each method's cost over the least on each instance (Dolan and Moré). Unsolved is infinite, or a lower bound."""
    rows = {method: comparison.row(method) for method in comparison.methods}
    least = [
        min(floored(cell.cost(cell.unit(cost)), cost) for cell in column) for column in zip(*rows.values(), strict=True)
    ]

    def over(cell: Cell, best: float) -> float:
        value = cell.at_least(cell.unit(cost)) if bounds and not cell.solved else cell.cost(cell.unit(cost))
        return inf if value == inf else max(floored(value, cost) / best, 1)

    return {method: list(map(over, row, least)) for method, row in rows.items()}


def data_costs(comparison: Comparison, cost: str = "solves") -> dict[str, list[float]]:
    """Each method's cost over n + 1 on each instance (Moré and Wild); infinity where unsolved."""
    return {
        method: [c.cost(c.unit(cost)) / (c.runs[0].n + 1) if c.solved else inf for c in comparison.row(method)]
        for method in comparison.methods
    }


def share_within(values: Sequence[float], factor: float) -> float:
    """The height of a profile: the share of all instances solved within `factor` of the best."""
    return sum(value <= factor and value < inf for value in values) / len(values)


def median_cost(comparison: Comparison, method: str, cost: str) -> float:
    """The median over the instances where the method applies, the unsolved ones included. With no tolerance, what
    the whole runs cost.
    """
    cells = [cell for cell in comparison.row(method) if cell.applies]
    return median([cell.cost(cost) if cell.tol else cell.at_least(cost) for cell in cells] or [inf])
