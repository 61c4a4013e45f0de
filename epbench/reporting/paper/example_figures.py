"""The figures of an example. They show its first case: the convergence and, for an application, the solutions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from epbench.analysis.cell import CALLS
from epbench.analysis.comparison import Comparison, compare
from epbench.figures import journal
from epbench.figures.convergence import convergence, solutions
from epbench.figures.looks import MethodStyles
from epbench.model.metrics import METRICS
from epbench.reporting.latex import escape
from epbench.reporting.paper import mathematics as tex
from epbench.reporting.paper import wording
from epbench.reporting.paper.examples import Example
from epbench.results.record import Record


@dataclass(frozen=True)
class ExampleFigure:
    stem: str
    caption: str
    pdf: bytes

    def latex(self) -> str:
        lines = [
            r"\begin{figure}[!htb]",
            r"\centering",
            rf"\includegraphics{{\epbenchfolder {self.stem}.pdf}}",
            rf"\caption{{{self.caption}}}\label{{fig:{self.stem}}}",
            r"\end{figure}",
        ]
        return "\n".join(lines)


def example_figures(example: Example, axes: Mapping[str, str], styles: MethodStyles) -> list[ExampleFigure]:
    """`axes` may have the author's choice of "cost" and "metric"."""
    block = example.blocks[0]
    first_instance = block.instances[0]
    runs = [run for run in block.runs if run.instance == first_instance]
    if not any(run.iterations for run in runs):
        return []
    return [*_convergence(example, runs, axes, styles), *_solutions(example, runs, styles)]


def _convergence(
    example: Example, runs: Sequence[Record], axes: Mapping[str, str], styles: MethodStyles
) -> Iterator[ExampleFigure]:
    comparison = compare(runs)
    cost = axes.get("cost", _default_cost(example, comparison))
    metric = axes.get("metric", "error")
    chart = convergence(comparison, comparison.instances[0], cost, metric)
    if not chart:
        return

    quantity = "the true error" if metric == "error" else tex.metric(metric)
    said = [f"{_subject(example)}: {quantity} against {tex.prose(tex.unit_of(cost))}."]
    drawn = {method for curve in chart.curves for method in curve.methods}
    absent = [method for method in comparison.methods if method not in drawn]
    if absent:
        said.append(f"There is nothing to draw for {escape(wording.full_listing(absent))}.")
    if any(curve.broke for curve in chart.curves):
        said.append("A cross marks divergence or failure.")
    # The curves themselves show where each method stops, so the stopping rule needs no caution.
    without_the_rule = [replace(run, stop=None) for run in runs]
    said += wording.cautions(without_the_rule, timed=cost == "seconds")

    pdf = journal.draw(chart, styles, _cost_label(cost), _metric_label(metric))
    yield ExampleFigure(example.stem, " ".join(said), pdf)


def _solutions(example: Example, runs: Sequence[Record], styles: MethodStyles) -> Iterator[ExampleFigure]:
    comparison = compare(runs)
    chart = solutions(comparison, comparison.instances[0])
    if not chart:
        return
    caption = f"{_subject(example)}: the {escape(chart.name)} at the end of a run."
    if len(chart.shape) == 1:
        caption += " The true one is grey."
    yield ExampleFigure(f"{example.stem}-solution", caption, journal.draw_solutions(replace(chart, styles=styles)))


def _subject(example: Example) -> str:
    """The instance that is drawn."""
    block = example.blocks[0]
    words = [escape(example.label), wording.block_title(example, block)]
    if len(block.instances) > 1:
        words.append("the first instance")
    return ", ".join(filter(None, words))


def _default_cost(example: Example, comparison: Comparison) -> str:
    """One that lets no method work for free."""
    if comparison.implicit:
        return "seconds"
    needs_no_projection = any(cell.unit("solves") == CALLS for cell in comparison.cells.values())
    if needs_no_projection and example.problem.is_vi:
        return "evaluations"
    return "solves"


def _cost_label(cost: str) -> str:
    unit = tex.unit_of(cost)
    return f"{unit} (s)" if cost == "seconds" else unit


def _metric_label(metric: str) -> str:
    if metric == "error":
        return "true error"
    if metric in METRICS:
        return tex.metric(metric)
    return tex.own_metric_name(metric)  # not escaped, since LaTeX does not set this label
