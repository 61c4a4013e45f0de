"""The section's tables: one for each example, and one of the parameters."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import floor, inf, log10
from statistics import median

from epbench.analysis import caveats
from epbench.analysis.comparison import ONTO_C, count_of, final_error, totals
from epbench.analysis.pairwise import FAR_MORE
from epbench.figures.charts import chunks
from epbench.model.costs import COSTS, COUNTERS
from epbench.plugins.method import OUTSIDE
from epbench.plugins.sequences import sequence
from epbench.reporting.latex import escape
from epbench.reporting.paper import mathematics as tex
from epbench.reporting.paper.examples import Block, Example
from epbench.results.record import Record
from epbench.running.outcome import Status
from epbench.study.job import Settings
from epbench.text import listing, number, span

ROWS = 42
SIDE_BY_SIDE = 5  # examples in a table of parameters
WIDE, NARROW = 12, 6  # the most columns of numbers on a page, and in one of its two columns
Cells = dict[str, dict[str, list[str]]]  # by block, then by row
SHOWN = ("iterations", "seconds", "argmin", "projections")
NOTES = {
    "{>}": "A number after $>$ is what the method had spent when it ran out of subproblems or time, or gave up.",
    "ddagger": r"$\ddagger$ Some runs fell short, and count as the dearest.",
}


def ending(settings: Settings, runs: Sequence[Record]) -> str:
    """When these runs end, to follow the word 'run'."""
    planned = _planned_ending(settings)
    if any(run.returned for run in runs):
        return f"{planned}, unless it stops itself"
    return planned


def _planned_ending(settings: Settings) -> str:
    goals = [tex.rule(settings.stop)] if settings.stop else []
    goals += [f"the true error falls to ${tex.tolerance(settings.tol)}$"] * bool(settings.tol)
    if goals:
        return f"until {' or '.join(goals)}"
    if settings.max_iter:
        return f"for ${tex.number(settings.max_iter)}$ iterations"
    return f"for ${tex.number(settings.max_solves)}$ subproblems"


def results(
    example: Example, settings: Settings, extra: Sequence[str], across: str = "", columns: Sequence[str] = ()
) -> str:
    """`extra` are metrics to show by default. `across` sets the "cases" or the "methods" side by side."""
    ran = [run for run in example.runs if run.status != Status.SKIPPED]
    has_operator = example.problem.is_vi or example.problem.is_mixed
    used = _usual_columns(ran, has_operator=has_operator)
    metrics = [*(name for name in extra if any(name in run.metrics for run in ran)), *example.problem.metrics]
    names = [name for name in dict.fromkeys(columns or (SHOWN[:2] if across else [*used, *metrics])) if name != "error"]
    heads = [*(COSTS[name].heading if name in COSTS else ("", tex.metric(name)) for name in names), ("True", "error")]
    cells: Cells = {}
    for block in example.blocks:
        for method in dict.fromkeys(run.method for run in block.runs):
            runs = [run for run in block.runs if run.method == method]
            keys = block_title(example, block), name_of(runs[0])
            outer, inner = keys[::-1] if across == "methods" else keys
            cells.setdefault(outer, {})[inner] = _cells(runs, names, settings)
    pooled = max(len(block.instances) for block in example.blocks)
    caption = (
        f"{escape(example.label)}: the cost of running each method {ending(settings, ran)}, and its true error then."
    )
    caption += f" Medians over {pooled} instances." * (pooled > 1)
    floats, skips = [], {run.method: run.reason for run in example.runs if run.status == Status.SKIPPED}
    parts = _side_by_side(cells, heads, "" if across == "methods" else "Method") if across else _stacked(cells, heads)
    for i, (width, lines) in enumerate(parts):
        notes = [note for sign, note in NOTES.items() if any(sign in line for line in lines)]
        notes += [tex.prose(f"{method} {reason}.") for method, reason in skips.items()]
        notes += _hidden_work(ran, names)
        notes += cautions(ran)
        text, label = f"{escape(example.label)}, continued." if i else caption, example.stem + f"-{i + 1}" * bool(i)
        floats.append(table(text, label, "l" + "r" * width, lines, notes))
    return "\n".join(floats)


def _usual_columns(runs: Sequence[Record], *, has_operator: bool) -> list[str]:
    """Those of SHOWN, the other work that some method does, and last the operator calls."""
    done = [name for name in COUNTERS if any(run.counts.get(name) for run in runs)]
    others = [name for name in done if name not in (*SHOWN, "solves") and not COUNTERS[name].is_light]
    return [*SHOWN, *others, *(["evaluations"] if has_operator and "evaluations" in done else [])]


def cautions(runs: Sequence[Record], *, timed: bool = True) -> list[str]:
    """The table of parameters has the details of those that are outside their range."""
    unproven = list(dict.fromkeys(run.method for run in runs if run.unproven))
    others = [
        replace(run, warnings=[text for text in run.warnings if text not in run.unproven.values()]) for run in runs
    ]
    note = rf"A parameter of {escape(listing(unproven, 99))} is {OUTSIDE}; see Table~\ref{{tab:parameters}}."
    return [note] * bool(unproven) + list(map(tex.prose, caveats.caveats(others, timed=timed)))


def _hidden_work(runs: Sequence[Record], columns: Sequence[str]) -> list[str]:
    """A table that shows some counters must not let a method look cheap through the others."""
    if not {*columns} & {*COUNTERS}:
        return []
    covered = {*columns, "solves"}
    if "solves" in columns:
        covered |= {name for name, counter in COUNTERS.items() if counter.is_solve}
    # For each counter, the work that only it shows.
    work = {name: ONTO_C if name == "projections" else name for name in COUNTERS}
    if "projections" in columns and all(run.is_vi for run in runs):
        covered.add("argmin")
    notes = []
    for method in dict.fromkeys(run.method for run in runs):
        own = [run for run in runs if run.method == method]
        parts = [
            f"{_count_range(own, name)} {COSTS[counter].title}"
            for counter, name in work.items()
            if counter not in covered and any(_is_worth_a_note(run, name) for run in own)
        ]
        if parts:
            made = escape(listing(parts, 9)).replace(r"C $\cap$ cuts", r"$C\cap{}$cuts").replace("onto C", "onto $C$")
            notes.append(f"Beyond these columns, {escape(method)} makes {made} in a run.")
    return notes


def _is_worth_a_note(run: Record, name: str) -> bool:
    """Work that grows with the run. Light work counts only where there is far more of it than of subproblems."""
    each = count_of(run, run.per_iteration, name) if run.per_iteration else 0
    is_light = name in COUNTERS and COUNTERS[name].is_light
    return each > (FAR_MORE * run.per_iteration.get("solves", 0) if is_light else 0)


def _count_range(runs: Sequence[Record], name: str) -> str:
    return span([number(count) for count in sorted(count_of(run, totals(run), name) for run in runs)])


def _seconds(value: float) -> str:
    """Two digits, since a third would not repeat."""
    if not 0 < value < inf:
        return tex.number(value)
    rounded = float(f"{value:.2g}")
    return f"{rounded:.{max(1 - floor(log10(rounded)), 0)}f}"


def _stacked(cells: Cells, heads: Sequence[tuple[str, str]]) -> list[tuple[int, list[str]]]:
    parts: list[list[str]] = [[]]
    for title, rows in cells.items():
        lines = [r"\midrule", *[rf"\multicolumn{{{len(heads) + 1}}}{{@{{}}l}}{{\emph{{{title}}}}} \\"] * bool(title)]
        lines += [_row([name, *row]) for name, row in rows.items()]
        if parts[-1] and len(parts[-1]) + len(lines) > ROWS:
            parts.append([])
        parts[-1] += lines
    head = [_row(line) for line in zip(("", "Method"), *heads, strict=True)]
    return [(len(heads), head + lines) for lines in parts]


def _side_by_side(cells: Cells, heads: Sequence[tuple[str, str]], corner: str) -> list[tuple[int, list[str]]]:
    parts, size = [], len(heads)
    for groups in chunks(list(cells), max(WIDE // size, 1)):
        lines = [_row(["", *(rf"\multicolumn{{{size}}}{{c}}{{{title}}}" for title in groups)])]
        lines.append("".join(rf"\cmidrule(lr){{{2 + size * i}-{1 + size * (i + 1)}}}" for i in range(len(groups))))
        lines = lines * any(groups) + [_row(line) for line in zip(("", corner), *[*heads] * len(groups), strict=True)]
        rows = [_row([name, *(cell for title in groups for cell in cells[title][name])]) for name in cells[groups[0]]]
        parts += [(size * len(groups), [*lines, r"\midrule", *some]) for some in chunks(rows, ROWS)]
    return parts


def block_title(example: Example, block: Block) -> str:
    settings = [
        f"{tex.value(value)} variables" if example.is_size(name) else tex.setting(name, [value])
        for name, value in block.settings.items()
    ]
    return ", ".join(filter(None, [*settings, block.case_name]))


def name_of(run: Record) -> str:
    return rf"\textbf{{{escape(run.method)}}}" if run.focus else escape(run.method)


def _as_planned(run: Record, settings: Settings) -> bool:
    if settings.stop or settings.tol:
        return run.status == Status.SOLVED or (run.status == Status.STOPPED and bool(settings.stop))
    return run.status == Status.STOPPED or (run.status == Status.BUDGET and run.iterations >= (settings.max_iter or 0))


def _cells(runs: Sequence[Record], names: Sequence[str], settings: Settings) -> list[str]:
    planned = [_as_planned(run, settings) for run in runs]
    usual = 2 * sum(planned) > len(runs)
    short = (Status.BUDGET, Status.TIMEOUT, Status.STOPPED)
    counted = [run for run, fine in zip(runs, planned, strict=True) if fine or (not usual and run.status in short)]
    if 2 * len(counted) <= len(runs):
        status = Counter(run.status for run in runs if run.status not in short).most_common(1)[0][0]
        word = "does not apply" if status == Status.SKIPPED else status
        return [rf"\multicolumn{{{len(names) + 1}}}{{c}}{{\emph{{{word}}}}}"]
    cells = []
    for name in names:
        if name in COSTS:
            middle = median([totals(run)[name] for run in counted] + [inf] * (len(runs) - len(counted)))
            count = tex.number(int(middle) if middle % 1 == 0 else middle, 9)
            text = _seconds(middle) if name == "seconds" else count
            cells.append(f"${'{>}' * (not usual and middle > 0)}{text}$")
        elif values := [value for run in runs if (value := run.metrics.get(name)) is not None]:
            cells.append(f"${tex.power_of_ten(middle) if abs(middle := median(values)) < 0.1 else tex.number(middle)}$")
        else:
            cells.append("--")
    error = median(map(final_error, runs))
    cells.append(f"${tex.power_of_ten(error)}$" if error < inf else "--")
    return [r"$^\ddagger$" * (usual and not all(planned)) + cells[0], *cells[1:]]


def parameters(examples: Sequence[Example], sequences: Mapping[str, Sequence[str]]) -> str:
    """`sequences` has, for each method, the parameters that are formulas in n."""
    floats = []
    for start in range(0, len(examples), SIDE_BY_SIDE):
        shown = examples[start : start + SIDE_BY_SIDE]
        ran = [run for example in shown for run in example.runs if run.status != Status.SKIPPED]
        rows = [_row(["Method", "Parameter", *(escape(example.label) for example in shown)])]
        for method in dict.fromkeys(run.method for run in sorted(ran, key=lambda run: run.place)):
            each = [[r for r in one.runs if r.method == method and r.status != Status.SKIPPED] for one in shown]
            runs = [run for runs in each for run in runs]
            rows.append(r"\midrule" if len(rows) == 1 else r"\addlinespace[2pt]")
            names = list(dict.fromkeys(name for run in runs for name in run.params))
            for i, name in enumerate(names):
                formula = name in sequences.get(runs[0].variant or method, ())
                cells = [_used(runs, name, formula) for runs in each]
                rows.append(_row([name_of(runs[0]) * (not i), tex.symbol(name, "n" * formula), *cells]))
            rows += [_row([name_of(runs[0]), "none", *[""] * len(shown)])] * (not names)
        outside = {
            (run.method, name): f"{run.method} in {example.label}: {text}"
            for example in reversed(shown)
            for run in example.runs
            for name, text in run.unproven.items()
        }
        notes = [r"$\dagger$ Convergence is not proven for this value."] * bool(outside)
        notes += map(tex.prose, outside.values())
        notes += [tex.prose(note) for note in sorted({f"{run.method}: {run.tuning}." for run in ran if run.tuning})]
        caption = f"The parameters of the methods, as used in {escape(listing([one.label for one in shown], 5))}."
        caption += " A range covers the cases of an example and their repeats." * any("--$" in row for row in rows)
        floats.append(table(caption, "parameters" + f"-{start}" * bool(start), "ll" + "c" * len(shown), rows, notes))
    return "\n".join(floats)


def _used(runs: Sequence[Record], name: str, formula: bool) -> str:
    values = [run.params[name] for run in runs if name in run.params]
    if not values:
        return "--"
    if all(isinstance(value, int | float) for value in values):
        text = "--".join(dict.fromkeys(map(tex.value, (min(values), max(values)))))
    else:
        texts = (tex.value(sequence(value) if formula else "automatic" if value is None else value) for value in values)
        text = ", ".join(dict.fromkeys(texts))
    outside = any(name in run.unproven for run in runs)
    return text + r"$^\dagger$" * outside


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def table(caption: str, label: str, columns: str, lines: Sequence[str], notes: Sequence[str]) -> str:
    kind = "table" + "*" * (len(columns) > NARROW + 1)
    return "\n".join(
        [
            rf"\begin{{{kind}}}[!htb]",
            r"\centering",
            rf"\caption{{{caption}}}\label{{tab:{label}}}",
            r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
            r"\toprule",
            *lines,
            r"\bottomrule",
            r"\end{tabular}}",
            *([r"\par\smallskip\parbox{\linewidth}{" + "\n".join(notes) + "}"] if notes else []),
            rf"\end{{{kind}}}",
            "",
        ]
    )
