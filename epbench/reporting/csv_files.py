"""CSV files: full precision, a fixed order, and no text that a spreadsheet would run."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from epbench.analysis.caveats import is_loaded, machines
from epbench.analysis.comparison import Cell, Comparison, cost_to, grouped, order, totals
from epbench.results.record import Record
from epbench.running.outcome import COSTS, COUNTERS, OPTIONAL_COUNTERS

# Columns that came later go last, so that the others keep their places.
RUN_COLUMNS = (
    *("method", "instance", "repeat", "status", "iterations", "seconds", "error"),
    *(name for name in COUNTERS if name not in OPTIONAL_COUNTERS),
    *("measure", "distance", "reason", "params", "tuning", "warnings"),
    *("family", "instance_params", "n", "N", "tol", "max_solves", "time_limit"),
    *("machine", "timings_comparable", "versions", "finished"),
    *("baseline", "confirmed", "waited", "stop", "metrics", "case", "label", "instance_label", *OPTIONAL_COUNTERS),
    *("max_iter", "limit", "is_vi", "whole_space", "returned", "hits", "placebo_errors"),
    *("refactorising", "timings", "timing_gap"),
)
COST_COLUMNS = (
    *("group", "instance", "method", "status", "repeats", "repeats_solved", "tol", "error"),
    *(f"{name}_per_iteration" for name in COUNTERS if name not in OPTIONAL_COUNTERS),
    *(f"{name}_to_tol" for name in COSTS if name not in OPTIONAL_COUNTERS),
    *(f"{name}_{kind}" for name in OPTIONAL_COUNTERS for kind in ("per_iteration", "to_tol")),
)


def rows(records: Sequence[Record], tol: float | None = None) -> list[dict[str, Any]]:
    """A row for each run. With `tol`, a run that reached it is shown as if it had stopped there."""
    if tol is not None:
        grouped(records, tol)  # refuses a tolerance that was not recorded
    comparable = machines(records) <= 1
    table = []
    for run in sorted(records, key=order):
        row = {**vars(run), **totals(run), "status": str(run.status)}
        row["hits"] = {f"{hit.tol:g}": dict(hit.cost) for hit in run.hits if hit.tol >= (tol or 0)}
        row["timings_comparable"] = comparable and not is_loaded(run)
        row["machine"] = " ".join(run.machine.get(key, "") for key in ("processor", "host")).strip()
        if tol is not None and tol != run.tol:
            row["tol"] = tol
            if (cost := cost_to(run, tol)) is not None:
                error = next((hit.error for hit in run.hits if hit.tol == tol), None)
                row |= {
                    **dict.fromkeys(OPTIONAL_COUNTERS, 0),
                    **cost,
                    "status": "solved",
                    "reason": f"the error reached {tol:g}",
                    "error": error,
                }
                row |= {"distance": None, "returned": False, "refactorising": None}
        table.append({column: row[column] for column in RUN_COLUMNS})
    return table


def frame(records: Sequence[Record], tol: float | None = None) -> Any:
    import pandas

    return pandas.DataFrame(rows(records, tol), columns=RUN_COLUMNS).astype({"error": float, "distance": float})


def runs_csv(records: Sequence[Record], tol: float | None = None) -> str:
    return _csv(RUN_COLUMNS, ([_cell(value) for value in row.values()] for row in rows(records, tol)))


def _cell(value: object) -> object:
    if isinstance(value, dict):
        return json.dumps(value, default=str, ensure_ascii=False, sort_keys=True)
    return " | ".join(value) if isinstance(value, list) else value


def costs_csv(groups: Mapping[str, Comparison]) -> str:
    """A row for each ranked method on each instance, of medians over the repeats. Unsolved is `inf`."""
    rows = (
        [
            *(title, instance, method, cell.status, len(cell.runs), cell.reached, cell.tol, cell.error),
            *(_cost(cell, column) for column in COST_COLUMNS[8:]),
        ]
        for title, comparison in groups.items()
        for instance in comparison.instances
        for method, cell in comparison.column(instance).items()
    )
    return _csv(COST_COLUMNS, rows)


def _cost(cell: Cell, column: str) -> float | None:
    name = column.removesuffix("_to_tol")
    return cell.cost(name) if name != column else cell.per_iteration(name.removesuffix("_per_iteration"))


def csv_of(sheet: Sequence[Mapping[str, object]]) -> str:
    columns = list(dict.fromkeys(name for row in sheet for name in row))
    return _csv(columns, ([row.get(name) for name in columns] for row in sheet))


def _csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    csv.writer(text := io.StringIO()).writerows([_inert(value) for value in row] for row in (columns, *rows))
    return text.getvalue()


def _inert(value: object) -> object:
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return value
