"""What the page shows under each choice of tolerance and cost. Its scripts only display this."""

import base64
import gzip
import json
from collections.abc import Mapping, Sequence
from math import inf, isfinite, log10
from typing import Any

from epbench.analysis.comparison import Comparison, grouped, subset
from epbench.analysis.judgement import Judgement, judge
from epbench.analysis.ranking import league_title, where_run
from epbench.figures import profiles
from epbench.figures.looks import MethodStyles
from epbench.model.costs import COSTS
from epbench.reporting import table_files
from epbench.reporting.findings import remarks
from epbench.reporting.tables import Table
from epbench.results.record import Record
from epbench.running.outcome import TOLERANCES, measure_name

POINTS = 40
VIEWED = ("solves", "evaluations", "iterations", "seconds")
LARGE = 20_000  # ratios of two costs in one view, beyond which the page has only the report's own tolerance and cost


def packed(records: Sequence[Record], judged: Mapping[str, Judgement], tol: float | None, cost: str) -> str:
    """Gzipped JSON in base64, which is small and holds nothing that HTML could take for markup."""
    own = {run.tol for run in records}
    start = tol if tol is not None or len(own) != 1 else min(own)  # None: each instance at its own
    levels, costs = [start], [cost]
    if sum(len(one.comparison.cells) * len(one.comparison.methods) / 2 for one in judged.values()) <= LARGE:
        levels = [level for level in TOLERANCES if level >= max(own, default=0)]
        levels, costs = list(dict.fromkeys([*levels, *(own if len(own) == 1 else ()), start])), [*VIEWED]
        costs += [cost] * (cost not in costs)
    views = []
    for level in levels:
        groups = grouped(records, level)
        each = (judged if (level, name) == (start, cost) else judge(groups, name) for name in costs)
        views.append([list(map(_view, one.values())) for one in each])
    cast = MethodStyles.of(records)
    data = {
        "levels": ["as run" if level is None else f"{level:g}" for level in levels],
        "level": levels.index(start),
        "costs": [COSTS[name].title for name in costs],
        "cost": costs.index(cost),
        "looks": {method: _look(cast.style(method)) for method in cast.methods},
        "views": views,
        "instances": [[_instance(one, name) for name in one.comparison.instances] for one in judged.values()],
    }
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _view(judgement: Judgement) -> dict[str, Any]:
    charts = {
        league_title(league): profiles.profile(where_run(subset(judgement.comparison, methods)), judgement.cost)
        for league, methods in judgement.leagues.items()
    }
    return {
        "remarks": remarks(judgement),
        "tables": {kind: _table(table) for kind, table in table_files.tables_of(judgement, every_pair=True).items()},
        "profiles": [
            {
                "title": title,
                "axis": chart.xlabel,
                "caption": chart.caption.partition(" Each panel")[0],
                "curves": [[c.methods, [round(log10(x), 3) for x in c.x], c.y] for c in chart.curves],
            }
            for title, chart in charts.items()
            if chart
        ],
    }


def _table(table: Table) -> dict[str, Any]:
    def order(value: float | None) -> float | None:
        return None if value in (None, inf) else float(f"{value:.5g}")

    return {
        "columns": list(map(vars, table.columns)),
        "rows": [[[entry.text, entry.mark, order(entry.value)] for entry in row] for row in table.rows],
        "breaks": table.breaks,
    }


def _look(style: Mapping[str, Any]) -> dict[str, Any]:
    return {"colour": style["color"], "dash": [] if isinstance(style["linestyle"], str) else style["linestyle"][1]}


def _instance(judgement: Judgement, name: str) -> dict[str, Any]:
    runs = [run for cell in judgement.comparison.column(name).values() for run in cell.runs]
    about = f"n = {runs[0].n}, N = {runs[0].N}." if runs else ""
    about += next((f" The error is the {measure_name(run)}." for run in runs if run.measure), "")
    leagues = {league_title(key): _curves(judgement.comparison, of, name) for key, of in judgement.leagues.items()}
    return {"name": name, "about": about, "tol": judgement.comparison.tolerances[name], "leagues": leagues}


def _curves(comparison: Comparison, methods: Sequence[str], instance: str) -> list[tuple[str, str, list[list[float]]]]:
    """Each method's middle repeat with its ending: points of solves, iterations, seconds and log10 of the error."""
    found = []
    for method in methods:
        if (run := comparison.cells[method, instance].typical()) and (history := run.history).error:
            kept = sorted({round((len(history.error) - 1) * i / POINTS) for i in range(POINTS + 1)})
            points = [
                [
                    history.solves[i],
                    history.iterations[i],
                    float(f"{history.seconds[i]:.3g}"),
                    round(log10(max(e, 1e-20)), 2),
                ]
                for i in kept
                if (e := history.error[i]) is not None and isfinite(e)
            ]
            found.append((method, "" if run.status == "solved" else f" ({run.status})", points))
    return found
