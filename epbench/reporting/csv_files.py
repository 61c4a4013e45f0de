"""CSV files: full precision, a fixed order, and no text that a spreadsheet would run."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from epbench.analysis.caveats import is_loaded, machines
from epbench.analysis.comparison import Cell, Comparison, cost_to, grouped, order, totals
from epbench.model.costs import COSTS, COUNTERS, Cost
from epbench.results.record import Record


def _since(result_format: int, costs: Mapping[str, Cost] = COUNTERS) -> list[str]:
    return [name for name, cost in costs.items() if cost.since == result_format]


def run_columns() -> list[str]:
    """Columns that came later go last, so that the others keep their places."""
    return [
        *("method", "instance", "repeat", "status", "iterations", "seconds", "error", *_since(1)),
        *("measure", "distance", "reason", "params", "tuning", "warnings"),
        *("family", "instance_params", "n", "N", "tol", "max_solves", "time_limit"),
        *("machine", "timings_comparable", "versions", "finished"),
        *("baseline", "confirmed", "waited", "stop", "metrics", "case", "label", "instance_label", *_since(2)),
        *("max_iter", "limit", "is_vi", "whole_space", "returned", "hits", "placebo_errors"),
        *("refactorising", "timings", "timing_gap", *_since(3)),
    ]


def _cost_columns() -> list[str]:
    return [
        *(f"{name}_per_iteration" for name in _since(1)),
        *(f"{name}_to_tol" for name in _since(1, COSTS)),
        *(f"{name}_{kind}" for name in _since(2) + _since(3) for kind in ("per_iteration", "to_tol")),
    ]


def rows(records: Sequence[Record], tol: float | None = None) -> list[dict[str, Any]]:
    """A row for each run. With `tol`, a run that reached it is shown as if it had stopped there."""
    if tol is not None:
        grouped(records, tol)  # refuses a tolerance that was not recorded
    comparable = machines(records) <= 1
    columns, table = run_columns(), []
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
                    **dict.fromkeys(COUNTERS, 0),
                    **cost,
                    "status": "solved",
                    "reason": f"the error reached {tol:g}",
                    "error": error,
                }
                row |= {"distance": None, "returned": False, "refactorising": None}
        table.append({column: row[column] for column in columns})
    return table


def frame(records: Sequence[Record], tol: float | None = None) -> Any:
    import pandas

    return pandas.DataFrame(rows(records, tol), columns=run_columns()).astype({"error": float, "distance": float})


def runs_csv(records: Sequence[Record], tol: float | None = None) -> str:
    return _csv(run_columns(), ([_cell(value) for value in row.values()] for row in rows(records, tol)))


def _cell(value: object) -> object:
    if isinstance(value, dict):
        return json.dumps(value, default=str, ensure_ascii=False, sort_keys=True)
    return " | ".join(value) if isinstance(value, list) else value


def costs_csv(groups: Mapping[str, Comparison]) -> str:
    """A row for each ranked method on each instance, of medians over the repeats. Unsolved is `inf`."""
    costs = _cost_columns()
    rows = (
        [
            *(title, instance, method, cell.status, len(cell.runs), cell.reached, cell.tol, cell.error),
            *(_cost(cell, column) for column in costs),
        ]
        for title, comparison in groups.items()
        for instance in comparison.instances
        for method, cell in comparison.column(instance).items()
    )
    return _csv(["group", "instance", "method", "status", "repeats", "repeats_solved", "tol", "error", *costs], rows)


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
