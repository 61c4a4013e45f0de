"""Tables for reading, in a form that any format can render."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from statistics import median

from epbench.analysis.comparison import ENDINGS, Cell, Comparison, quartiles
from epbench.analysis.intervals import FEWEST
from epbench.analysis.judgement import Judgement
from epbench.analysis.pairwise import Pairwise
from epbench.analysis.ranking import Contest, Standing, league_title, median_cost
from epbench.analysis.seeds import Seeds
from epbench.model.costs import COSTS, COUNTERS, is_optional
from epbench.running.outcome import Status
from epbench.text import DASH, bound, listing, number, scientific, span

COST_COLUMNS = ("argmin", "projections", "cut_projections", "solves")


@dataclass(frozen=True)
class Column:
    title: str
    numeric: bool = True
    group: str = ""  # a heading shared with its neighbours


@dataclass(frozen=True)
class Entry:
    text: str
    mark: str = ""  # "best", or how an unsolved cell ended
    value: float | None = None  # the number behind the text


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: list[list[Entry]]
    breaks: dict[int, str] = field(default_factory=dict)  # the rows that begin a block, with its heading if any


def ranking(judgement: Judgement) -> Table:
    comparison, cost = judgement.comparison, judgement.cost
    other = "solves" if cost == "seconds" else "seconds"
    columns = [
        Column("method", numeric=False),
        *map(Column, ("rank", "solved", "wins")),
        *(Column(title, group="median") for title in (COSTS[cost].title, "× best", other, "error")),
        Column("remarks", numeric=False),
    ]

    def row(contest: Contest, place: Standing) -> list[Entry]:
        trade, twins = judgement.trades.get(place.method), judgement.twins(place.method)
        remarks = [
            not_solved(comparison, place.method),
            "ranked in seconds" * (contest.cost != cost),
            f"spends {trade.price_text} of {trade.second}" if trade else "",
            f"the same as {listing(list(twins), 8)}" if twins else "",
        ]
        return [
            Entry(place.method),
            Entry(f"{place.rank}/{place.rivals}", value=place.rank),
            Entry(f"{place.solved}/{place.instances}", value=place.solved),
            _number(place.wins),
            _number(median_cost(comparison, place.method, cost)),
            _number(place.ratio),
            _number(median_cost(comparison, place.method, other)),
            Entry(scientific(place.error), value=place.error),
            Entry("; ".join(filter(None, remarks))),
        ]

    blocks = [_marked([row(one, place) for place in one.places], (5,)) for one in judgement.contests]
    return _stacked(columns, judgement.contests, blocks)


def not_solved(comparison: Comparison, method: str) -> str:
    ends = Counter(cell.status for cell in comparison.row(method) if cell.applies)
    return ", ".join(f"{ends[end]} {end}" for end in ENDINGS if ends[end])


def costs(judgement: Judgement) -> Table:
    """For one iteration, the range over the instances; to the tolerance, the median of those where it applies."""
    comparison = judgement.comparison
    others = ["resolvents", *filter(is_optional, COUNTERS)]
    names = [*COST_COLUMNS, *(n for n in others if any(run.counts.get(n) for run in comparison.runs())), "evaluations"]
    columns = [
        Column("method", numeric=False),
        *_cost_columns("for each iteration", COST_COLUMNS),
        *_cost_columns("to the tolerance, median", names),
    ]

    def row(method: str) -> list[Entry]:
        each = [Entry(span(list(map(number, per_iteration(comparison, method, name))))) for name in COST_COLUMNS]
        return [Entry(method), *each, *(_number(median_cost(comparison, method, name)) for name in names)]

    return _stacked(
        columns,
        judgement.contests,
        [list(map(row, comparison.arranged(p.method for p in one.places))) for one in judgement.contests],
    )


def per_iteration(comparison: Comparison, method: str, name: str) -> list[float]:
    return sorted(count for cell in comparison.row(method) if (count := cell.per_iteration(name)) is not None)


def by_instance(judgement: Judgement) -> Table:
    """Methods by instances: the median of the repeats, with their quartiles."""
    return _matrix(judgement, {instance: [instance] for instance in judgement.comparison.instances}, pooled=False)


def by_seeds(judgement: Judgement, seeds: Seeds) -> Table:
    """Methods by sets of instances that differ only in their seed: the median, with the quartiles."""
    return _matrix(judgement, {f"{name}, {len(of)} seeds": of for name, of in seeds.items()}, pooled=True)


def _matrix(judgement: Judgement, sets: Mapping[str, Sequence[str]], *, pooled: bool) -> Table:
    comparison, cost = judgement.comparison, judgement.cost
    first = comparison.methods[0]
    units = {name: comparison.cells[first, instances[0]].unit(cost) for name, instances in sets.items()}
    titles = [name if unit == cost else f"{name}, in operator calls" for name, unit in units.items()]
    rows: list[list[Entry]] = []
    breaks = {}
    for league, methods in judgement.leagues.items():
        breaks[len(rows)], block = league_title(league), []
        for method in comparison.arranged(methods):
            found = [([comparison.cells[method, i] for i in sets[name]], unit) for name, unit in units.items()]
            block.append([Entry(method), *(_pooled(of, unit) if pooled else _cell(of[0], unit) for of, unit in found)])
        counted = {p.method for one in judgement.contests if one.cost == cost for p in one.places}
        _marked([row for row in block if row[0].text in counted], range(1, len(titles) + 1))
        rows += block
    return Table([Column("method", numeric=False), *map(Column, titles)], rows, breaks)


def pairs(blocks: Mapping[str, Sequence[Pairwise]], cost: str) -> Table:
    """The blocks go under their headings."""
    columns = [
        Column("first", numeric=False),
        Column("second", numeric=False),
        Column("both apply"),
        *(Column(title, group="solved by") for title in ("both", "first only", "second only", "neither")),
        *(Column(title, group="first / second") for title in ("median", "interval")),
        Column("verdict", numeric=False),
    ]
    rows: list[list[Entry]] = []
    breaks = {}
    for heading, results in blocks.items():
        if heading and results:
            breaks[len(rows)] = heading
        rows += [
            [
                Entry(pair.first, "best" if pair.cheaper == pair.first else ""),
                Entry(pair.second, "best" if pair.cheaper == pair.second else ""),
                *map(_number, (pair.instances, pair.both, pair.only_first, pair.only_second, pair.neither)),
                Entry(ratio_text(pair) + f" in {COSTS[pair.cost].title}" * (pair.cost != cost), value=pair.estimate),
                Entry(interval_text(pair)),
                Entry(pair.verdict),
            ]
            for pair in results
        ]
    return Table(columns, rows, breaks)


def ratio_text(pair: Pairwise) -> str:
    low, high = number(pair.at_least), number(pair.at_most)
    if pair.at_most == inf:
        return f"≥ {low}" if pair.at_least else DASH
    if not pair.at_least:
        return f"≤ {high}"
    return low if low == high else f"{low} to {high}"


def interval_text(pair: Pairwise) -> str:
    return DASH if pair.units < FEWEST else f"{number(pair.low)} to {bound(pair.high)}"


def _cost_columns(group: str, names: Sequence[str]) -> list[Column]:
    return [Column("total solves" if name == "solves" else COSTS[name].title, group=group) for name in names]


def _number(value: float) -> Entry:
    return Entry(number(value), value=value)


def _cell(cell: Cell, cost: str) -> Entry:
    if cell.solved:
        return _spread(cell.costs(cost))
    if cell.status == Status.STOPPED:
        return Entry(f"stopped at {number(cell.spent(cost))}, error {scientific(cell.error)}")
    if cell.status == Status.BUDGET and not cell.tol:
        return Entry(f"error {scientific(cell.error)} in {number(cell.spent('seconds'))} s", value=cell.error)
    if cell.status in (Status.BUDGET, Status.TIMEOUT) and cell.spent(cost) > 0:
        return Entry(f"{cell.status} ≥ {number(cell.spent(cost))}", cell.status)
    return Entry(str(cell.status), cell.status)


def _pooled(cells: Sequence[Cell], cost: str) -> Entry:
    values = [cell.cost(cost) for cell in cells if cell.applies]
    if not values:
        return Entry(str(cells[0].status), cells[0].status)
    solved = sum(value < inf for value in values)
    if not cells[0].tol:
        return _cell(Cell(tuple(run for cell in cells for run in cell.runs), 0), cost)
    if median(values) == inf:
        return Entry(f"{solved}/{len(values)} solved", "unsolved")
    entry = _spread(values)
    text = entry.text + (f", {solved}/{len(values)} solved" if solved < len(cells) else "")
    # A median of other seeds does not compete for the mark.
    return Entry(text, value=entry.value if len(values) == len(cells) else None)


def _spread(values: Sequence[float]) -> Entry:
    low, high = map(bound, quartiles(values))
    return Entry(number(median(values)) + (f" ({low}–{high})" if low != high else ""), value=median(values))


def _marked(rows: list[list[Entry]], columns: Iterable[int]) -> list[list[Entry]]:
    """Mark the least value of each of the columns, in every row that ties for it."""
    for j in columns if len(rows) > 1 else ():
        least = min((value for row in rows if (value := row[j].value) is not None), default=inf)
        for row in rows:
            if row[j].value == least < inf:
                row[j] = Entry(row[j].text, "best", least)
    return rows


def _stacked(columns: list[Column], contests: Sequence[Contest], blocks: Sequence[list[list[Entry]]]) -> Table:
    breaks = {
        sum(map(len, blocks[:i])): "" if i and contests[i - 1].league == one.league else league_title(one.league)
        for i, one in enumerate(contests)
    }
    return Table(columns, [row for block in blocks for row in block], breaks)
