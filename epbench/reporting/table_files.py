"""The files in tables/: each table as LaTeX and Markdown for reading, and as CSV in full precision."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

from epbench.analysis.caveats import caveats
from epbench.analysis.comparison import Comparison, quartiles
from epbench.analysis.controls import untested_claims
from epbench.analysis.intervals import FEWEST
from epbench.analysis.judgement import Judgement
from epbench.analysis.pairwise import Pairwise
from epbench.analysis.ranking import median_cost, ranked
from epbench.analysis.seeds import seed_sets
from epbench.model.costs import COSTS
from epbench.reporting import csv_files, latex, protocol, tables
from epbench.reporting.scope import goal
from epbench.reporting.tables import Entry, Table
from epbench.text import DASH, one_line

WIDE = {"instances": 5, "seeds": 3}  # columns side by side
ALL_PAIRS = 8  # with more methods than this, only the CSV has every pair
_PAIRS = (
    "An unsolved run cost at least what it spent, which may leave only bounds. On the whole space the cost is operator "
    "calls. Bold is clearly cheaper. The intervals are corrected for the number of pairs, and hold together with 95% "
    "confidence."
)
NOTES = {
    "ranking": "A method is judged on the instances where it applies, and ranked among the methods of its kind that "
    "apply to those (2/15 is second of 15). Lines part methods that have different instances. A win is an instance "
    "solved at the least cost, and × best is the cost as a multiple of that; on the whole space the cost is operator "
    f"calls. Unsolved instances count as infinite, and {DASH} is an infinite median. A rank is not a test.",
    "costs": "For each iteration, the range over the instances; to the tolerance, the median of the instances where "
    f"the method applies ({DASH} if infinite). On a variational inequality an argmin is a projection and shows in both "
    "columns. The total counts a resolvent as one solve if it is affine.",
    "pairwise": "The median of the cost ratios where both methods apply. Among several families each counts once, and "
    f"no claim is made from fewer than {FEWEST} families, or {FEWEST} instances of one. {_PAIRS}",
    "families": f"The median of the cost ratios on the instances of one family, which speaks for it alone. {_PAIRS}",
    "instances": "The median of the repeats, with the quartiles where they differ. Bold is the least of its kind, "
    "leaving out methods that call resolvents; ≥ gives what a method had spent when it was stopped.",
    "seeds": "The median over instances that differ only in their seed, with the quartiles. Bold is the least of its "
    "kind, leaving out methods that call resolvents.",
}
TITLES = {
    "ranking": "Ranking",
    "costs": "Cost by kind of subproblem",
    "pairwise": "Pairwise ratios",
    "families": "Pairwise ratios in each family",
    "seeds": "Cost over seeds",
    "instances": "Cost on each instance",
}
PAIR_COLUMNS = (
    *("first", "second", "at_least", "at_most", "low", "high", "both", "only_first", "only_second", "neither"),
    *("instances", "cost", "estimate", "verdict", "unit", "units", "confidence"),
)
Sheet = list[dict[str, object]]


@dataclass(frozen=True)
class Exhibit:
    stem: str
    kind: str
    group: str


def table_files(judged: Mapping[str, Judgement], tol: float | None = None) -> tuple[list[Exhibit], dict[str, str]]:
    written, files = [], {}
    claims = untested_claims([run for one in judged.values() for run in one.comparison.runs()], tol)
    for title, judgement in judged.items():
        runs, cost, found = judgement.comparison.runs(), judgement.cost, dict(_sheets(judgement))
        untested = [claim.sentence for claim in claims if {run.instance for run in runs} & claim.passed]
        cautions = {
            timed: " ".join(f"Caution: {text}" for text in [*untested, *caveats(runs, tol, timed=timed)])
            for timed in (False, True)
        }
        for kind, table in tables_of(judgement).items():
            stem = f"{kind}-{title.split()[0].lower()}"
            unit = "" if kind == "costs" else f" in {COSTS[cost].title}"
            heading = f"{title}: {TITLES[kind].lower()}{unit}, {goal(judgement.comparison)}"
            caution = cautions[kind != "costs" and (cost == "seconds" or kind not in WIDE)]
            floats, texts = [], []
            for i, part in enumerate(_split(table, WIDE[kind]) if kind in WIDE else [table]):
                caption = f"{heading} (continued)." if i else f"{heading}. {NOTES[kind]}"
                floats += latex.floats(part, caption, f"tab:{stem}{f'-{i + 1}' if i else ''}", caution)
                texts.append(f"{_plain(f'{caption} {caution}')}\n\n{markdown(part)}")
            if kind == "ranking":
                texts += [f"{_plain(note)}\n" for note in protocol.tuning_notes(runs)]
            files[f"tables/{stem}.tex"], files[f"tables/{stem}.md"] = "\n".join(floats), "\n".join(texts)
            files[f"tables/{stem}.csv"] = csv_files.csv_of(found[kind])
            written.append(Exhibit(stem, kind, title))
    return written, files


def tables_of(judgement: Judgement, *, every_pair: bool = False) -> dict[str, Table]:
    """Those of TITLES that have something to show."""
    if not judgement.contests:
        return {}
    rows = [method for methods in judgement.leagues.values() for method in methods]
    firsts = [methods[0] for methods in judgement.leagues.values()]

    def shown(pair: Pairwise) -> bool:
        if every_pair or len(rows) <= ALL_PAIRS:
            return pair.first in rows and pair.second in rows
        return any(pair.first == its[0] and pair.second in its + firsts for its in judgement.leagues.values())

    pairs = {name: list(filter(shown, found)) for name, found in judgement.pairs.items()}
    seeds = seed_sets(judgement.comparison)
    found = {
        "ranking": tables.ranking(judgement),
        "costs": tables.costs(judgement),
        "pairwise": tables.pairs({"": pairs.pop("")}, judgement.cost),
        "families": tables.pairs(pairs, judgement.cost),
        "seeds": tables.by_seeds(judgement, seeds),
        "instances": tables.by_instance(judgement),
    }
    if not found["pairwise"].rows and judgement.pairs[""]:  # twins and nothing else
        found["pairwise"] = tables.pairs({"": judgement.pairs[""]}, judgement.cost)
    return {kind: table for kind, table in found.items() if table.rows and len(table.columns) > 1}


def markdown(table: Table) -> str:
    def cell(entry: Entry) -> str:
        stars = "**" if entry.mark == "best" else "*" if entry.mark else ""
        return f"{stars}{_plain(entry.text)}{stars}"

    lines = [
        [_plain(f"{column.title} ({column.group})" if column.group else column.title) for column in table.columns],
        ["--:" if column.numeric else ":--" for column in table.columns],
    ]
    for i, row in enumerate(table.rows):
        if i in table.breaks:
            lines.append(
                [cell(Entry(heading, "italic")) if (heading := table.breaks[i]) else "", *[""] * (len(row) - 1)]
            )
        lines.append(list(map(cell, row)))
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", one_line(text))


def _split(table: Table, width: int) -> list[Table]:
    return [
        replace(
            table,
            columns=[table.columns[0], *table.columns[j : j + width]],
            rows=[[row[0], *row[j : j + width]] for row in table.rows],
        )
        for j in range(1, len(table.columns), width)
    ]


def _sheets(judgement: Judgement) -> Iterator[tuple[str, Sheet]]:
    """Unlike the tables, they have a row for each twin."""
    comparison, cost = judgement.comparison, judgement.cost
    sheet: Sheet = [
        {"method": method, **vars(replace(place, method=method)), "cost": contest.cost}
        | {"median": median_cost(comparison, method, contest.cost), "not_solved": tables.not_solved(comparison, method)}
        | {"league": contest.league, "same_as": place.method if method != place.method else ""}
        | {"trade": f"{trade.price_text} of {trade.second}" if (trade := judgement.trades.get(place.method)) else ""}
        for contest in judgement.contests
        for place in contest.places
        for method in (place.method, *judgement.twins(place.method))
    ]
    yield "ranking", sheet
    yield "costs", [_costs(comparison, method) for method in ranked(comparison, cost)]
    pairs = {name: [{key: getattr(p, key) for key in PAIR_COLUMNS} for p in of] for name, of in judgement.pairs.items()}
    yield "pairwise", pairs.pop("")
    yield "families", [{"family": name, **row} for name, rows in pairs.items() for row in rows]
    sheet = [
        {"method": method, "instances": name, "cost": cost, **_summary(values, "seeds")}
        for name, instances in seed_sets(comparison).items()
        for method in comparison.methods
        if (values := [cell.cost(cost) for i in instances if (cell := comparison.cells[method, i]).applies])
    ]
    yield "seeds", sheet
    sheet = [
        {"method": method, "instance": instance, "status": str(cell.status), "cost": cost}
        | {key: value if cell.applies else None for key, value in _summary(cell.costs(cost), "repeats").items()}
        | {"at_least": cell.spent(cost) if cell.applies else None}
        for (method, instance), cell in comparison.cells.items()
    ]
    yield "instances", sheet


def _summary(values: Sequence[float], over: str) -> dict[str, object]:
    low, high = quartiles(values)
    solved = sum(value < float("inf") for value in values)
    return {
        over: len(values),
        "solved": solved,
        "median": median(values),
        "lower_quartile": low,
        "upper_quartile": high,
    }


def _costs(comparison: Comparison, method: str) -> dict[str, object]:
    row: dict[str, object] = {"method": method}
    for name in tables.COST_COLUMNS:
        counts = tables.per_iteration(comparison, method, name)
        row[f"{name}_per_iteration_least"] = min(counts, default=None)
        row[f"{name}_per_iteration_most"] = max(counts, default=None)
        row[f"{name}_to_tol"] = median_cost(comparison, method, name)
    return row
