"""The table of the parameters that each method used, with a column for each example."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from epbench.plugins.sequences import sequence
from epbench.reporting.latex import escape
from epbench.reporting.latex_table import LatexTable, RowGroup
from epbench.reporting.paper import mathematics as tex
from epbench.reporting.paper.examples import Example, runs_by_method
from epbench.reporting.paper.wording import full_listing, method_name
from epbench.results.record import Record

EXAMPLES_IN_A_TABLE = 5  # so that it fits in one column of a two-column page


class _UsedValue(NamedTuple):
    text: str
    is_range: bool = False


class _ParameterRow(NamedTuple):
    symbol: str
    values: list[_UsedValue]  # one for each example


def parameter_tables(examples: Sequence[Example], sequences: Mapping[str, Sequence[str]]) -> str:
    """`sequences` has, for each method, the parameters that are formulas in n."""
    floats = []
    for start in range(0, len(examples), EXAMPLES_IN_A_TABLE):
        label = f"parameters-{start}" if start else "parameters"
        floats.append(_table(examples[start : start + EXAMPLES_IN_A_TABLE], sequences, label).latex())
    return "\n".join(floats)


def _table(examples: Sequence[Example], sequences: Mapping[str, Sequence[str]], label: str) -> LatexTable:
    ran = [run for example in examples for run in example.runs_not_skipped]
    in_the_authors_order = sorted(ran, key=lambda run: run.place)
    own_runs = runs_by_method(ran)
    in_each_example = [runs_by_method(example.runs_not_skipped) for example in examples]
    body = []
    has_a_range = False
    for method in dict.fromkeys(run.method for run in in_the_authors_order):
        sample = own_runs[method][0]
        by_example = [runs.get(method, []) for runs in in_each_example]
        rows = _rows(by_example, formulas=sequences.get(sample.variant or method, ()))
        body.append(_row_group(method_name(sample), rows))
        has_a_range |= any(value.is_range for row in rows for value in row.values)

    labels = [example.label for example in examples]
    caption = f"The parameters of the methods, as used in {escape(full_listing(labels))}."
    if has_a_range:
        caption += " A range covers the cases of an example and their repeats."
    return LatexTable(
        caption=caption,
        label=label,
        alignment="ll" + "c" * len(examples),
        head=[["Method", "Parameter", *map(escape, labels)]],
        body=body,
        notes=[*_notes_on_unproven_values(examples), *_notes_on_tuning(ran)],
        rules_between_groups=False,
    )


def _rows(by_example: Sequence[Sequence[Record]], formulas: Sequence[str]) -> list[_ParameterRow]:
    all_runs = [run for runs in by_example for run in runs]
    rows = []
    for name in dict.fromkeys(name for run in all_runs for name in run.params):
        is_formula = name in formulas
        symbol = tex.symbol(name, subscript="n" if is_formula else "")
        rows.append(_ParameterRow(symbol, [_used(runs, name, is_formula=is_formula) for runs in by_example]))
    if not rows:
        rows.append(_ParameterRow("none", [_UsedValue("") for _ in by_example]))
    return rows


def _row_group(method: str, rows: Sequence[_ParameterRow]) -> RowGroup:
    """The method is named in its first row only."""
    lines = []
    for row in rows:
        lines.append(["", row.symbol, *(value.text for value in row.values)])
    lines[0][0] = method
    return RowGroup(lines)


def _used(runs: Sequence[Record], name: str, *, is_formula: bool) -> _UsedValue:
    values = [run.params[name] for run in runs if name in run.params]
    if not values:
        return _UsedValue("--")
    is_range = False
    if all(isinstance(value, int | float) for value in values):
        least = tex.value(min(values))
        greatest = tex.value(max(values))
        is_range = least != greatest
        text = f"{least}--{greatest}" if is_range else least
    elif is_formula:
        text = ", ".join(dict.fromkeys(tex.value(sequence(value)) for value in values))
    else:
        text = ", ".join(dict.fromkeys("automatic" if value is None else tex.value(value) for value in values))
    if any(name in run.unproven for run in runs):
        text += r"$^\dagger$"
    return _UsedValue(text, is_range)


def _notes_on_unproven_values(examples: Sequence[Example]) -> list[str]:
    """One for each method and parameter, from the first example in which it is outside its range."""
    notes = {}
    for example in reversed(examples):
        for run in example.runs:
            for name, text in run.unproven.items():
                notes[run.method, name] = f"{run.method} in {example.label}: {text}"
    if not notes:
        return []
    return [r"$\dagger$ Convergence is not proven for this value.", *map(tex.prose, notes.values())]


def _notes_on_tuning(runs: Sequence[Record]) -> list[str]:
    notes = {f"{run.method}: {run.tuning}." for run in runs if run.tuning}
    return [tex.prose(note) for note in sorted(notes)]
