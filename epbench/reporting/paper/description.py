"""The text that describes the experiments: the introduction, and a paragraph on each example."""

import re
from collections.abc import Iterator, Mapping, Sequence

from epbench.model.limits import LIMITS
from epbench.model.sets import Ball, FeasibleSet, Simplex
from epbench.plugins import citations, registry
from epbench.plugins.method import summary_line
from epbench.reporting.latex import escape
from epbench.reporting.paper import mathematics as tex
from epbench.reporting.paper.examples import Example, rule_metric, runs_by_method
from epbench.reporting.paper.wording import ending, full_listing
from epbench.results.record import Record
from epbench.study.entries import Case
from epbench.study.job import PackedMethod, Settings
from epbench.study.study import Study
from epbench.text import listing, plural, roman

LONGEST_START = 8  # variables, up to which a start is written out


class Bibliography:
    """It collects the references as the text cites them."""

    def __init__(self) -> None:
        self._references: dict[str, citations.Reference] = {}

    def cite(self, sources: Sequence[str]) -> str:
        found = citations.resolve(sources)
        self._references |= found
        return rf"~\cite{{{','.join(found)}}}" if found else ""

    def bibtex(self) -> str:
        return "\n".join(reference.bibtex(key) for key, reference in self._references.items())


def comparing(runs: Sequence[Record], focus: str, methods: Mapping[str, PackedMethod], cited: Bibliography) -> str:
    """The first sentence, which names and cites the methods."""
    names = {}
    for run, *_ in runs_by_method(runs).values():
        names[run.method] = escape(run.method) + cited.cite(methods[run.variant or run.method].cite)
    first = names.pop(focus)
    rivals = list(names.values())
    return f"We compare {first} with {full_listing(rivals)}." if rivals else f"We test {first}."


def conventions(study: Study, runs: Sequence[Record], error: str) -> str:
    """The rest of the introduction. `error` is the true error, if all examples have the same."""
    said = [r"Table~\ref{tab:parameters} lists the parameters.", _how_long(study.settings, runs)]
    if "residual" in (study.figure.get("metric"), rule_metric(study.settings)):
        said.append("Here $r(x)$ is the prox residual: the length of one proximal step from $x$.")
    said.append(
        "A subproblem is an optimisation problem over the feasible set $C$: an argmin, a projection or a resolvent."
    )
    if any(run.is_vi and run.counts["argmin"] for run in runs):
        said.append("For a variational inequality an argmin is a projection, and the tables count it as both.")
    if error:
        said.append(f"The true error is {error}.")
    said.append(
        "Times are elapsed times on one core. They leave out the measuring of errors and the set-up of the problem."
    )
    if study.repeats > 1:
        said.append(
            f"Every entry is a median over {study.repeats} runs, whose starts differ by a relative "
            f"${tex.tolerance(study.settings.perturbation)}$."
        )
    said.append(_equipment(runs))
    return "\n".join(said)


def _how_long(settings: Settings, runs: Sequence[Record]) -> str:
    text = f"Each method runs {ending(settings, runs)}"
    if settings.stop or settings.tol:
        limits = f"${tex.number(settings.max_solves)}$ subproblems"
        if settings.max_iter:
            limits = f"${tex.number(settings.max_iter)}$ iterations or {limits}"
        text += f", but for at most {limits}"
    return f"{text}."


def _equipment(runs: Sequence[Record]) -> str:
    versions = runs[0].versions
    software = f"epbench {versions.get('epbench', '')} and Python {versions.get('python', '')}"
    processors = listing(sorted({run.machine.get("processor", "") for run in runs}))
    return escape(f"The runs were made with {software}, on {processors or 'an unnamed processor'}.")


def true_error(example: Example) -> str:
    """What the error of its runs is, to follow the words 'The true error is'."""
    kinds = sorted({_error_of(run) for run in example.runs} - {""})
    text = " or ".join(kinds)
    if len(kinds) > 1:
        text += ", as the method and the start require"
    return text


def _error_of(run: Record) -> str:
    """Empty for a run that measured none."""
    if run.measure not in ("distance", "residual", *LIMITS):
        return ""
    start = "P_C(x_0)" if run.baseline == "projection" else "x_0"
    if run.confirmed:
        return f"the larger of the prox residual and the distance to a solution, relative to those of ${start}$"
    if run.measure == "residual":
        return f"the prox residual, relative to that of ${start}$"
    which = "is the solution" if run.measure == "distance" else LIMITS[run.measure].latex
    return rf"$\|x_n-x^*\|/\|{start}-x^*\|$, where $x^*$ {which}"


def example_paragraph(example: Example, error: str, figure_stems: Sequence[str], cited: Bibliography) -> str:
    """`error` is the true error, unless the introduction has it."""
    said = [
        rf"\medskip\noindent\textbf{{{escape(example.label.rstrip('.'))}.}}",
        *_problem(example, cited),
        *(part.sentence() for part in example.problem.parts),
        *_parameters(example),
        *_starts(example),
    ]
    if error:
        said.append(f"The true error is {error}.")
    places = [rf"Table~\ref{{tab:{example.stem}}}"]
    places += [rf"Figure~\ref{{fig:{stem}}}" for stem in figure_stems]
    verb = "show" if figure_stems else "shows"
    said.append(f"{listing(places)} {verb} the results.")
    return "\n".join(said)


def _problem(example: Example, cited: Bibliography) -> Iterator[str]:
    """The citation goes in the first of these sentences."""
    is_given_by_name = isinstance(example.cases[0].instance, str)
    family = registry.families().get(example.runs[0].family) if is_given_by_name else None
    citation = ""
    if family:
        citation = cited.cite(family.cite)
        about = tex.description(summary_line(family.function))
        if about:
            yield f"{about}{citation}."
            citation = ""
    sizes = [f"${tex.number(n)}$" for n in dict.fromkeys(run.n for run in example.runs)]
    yield f"It is {_kind_of_problem(example)}{citation} in {full_listing(sizes)} variables{_over_its_set(example)}."


def _kind_of_problem(example: Example) -> str:
    is_system = example.runs[0].N > 1
    if example.problem.is_mixed:
        return "a system of mixed variational inequalities" if is_system else "a mixed variational inequality"
    if example.problem.is_vi:
        return "a system of variational inequalities" if is_system else "a variational inequality"
    return "a system of equilibrium problems" if is_system else "an equilibrium problem"


def _over_its_set(example: Example) -> str:
    """Nothing, if the cases have sets of different kinds."""
    # Of the cases that differ only in their seed, one is enough to build.
    cases = {re.sub(r"seed=\d+", "", str(case.instance)): case for case in example.cases}
    phrases = {_over(case.open().problem.feasible_set) for case in cases.values()}
    return phrases.pop() if len(phrases) == 1 else ""


def _over(feasible_set: FeasibleSet) -> str:
    polyhedron = feasible_set.polyhedron()
    if polyhedron is not None and polyhedron.is_whole_space:
        return ", without constraints"
    if isinstance(feasible_set, Ball):
        return ", over a ball"
    if isinstance(feasible_set, Simplex):
        return ", over a simplex"
    if polyhedron is None:
        return ", over a convex set"
    return ", over a polyhedron" if polyhedron.rows.size else ", over a box"


def _parameters(example: Example) -> Iterator[str]:
    names = [name for name in example.runs[0].instance_params if _is_worth_stating(name, example)]
    if names:
        settings = [tex.setting(name, example.values(name)) for name in names]
        yield f"We take {full_listing(settings)}."
    seeds = len(example.values("seed"))
    if seeds > 1:
        of_each_kind = " of each kind" if len(example.blocks) > 1 else ""
        yield f"We draw {seeds} random instances{of_each_kind}."


def _is_worth_stating(parameter: str, example: Example) -> bool:
    """The size has its own sentence, and so have several seeds."""
    values = example.values(parameter)
    if values == [None] or example.is_size(parameter):
        return False
    if parameter == "seed":
        return len(values) == 1 and values != [0]
    return True


def _starts(example: Example) -> Iterator[str]:
    cases = {case.number: case for case in example.cases}
    has_a_default_among_others = len(example.cases) > 1 and 0 in cases
    if example.drawn_starts:
        yield f"We draw {plural(example.drawn_starts, 'start')} at random, and project onto $C$."
    elif example.problem.n <= LONGEST_START and not has_a_default_among_others:
        yield f"We start from {full_listing([_start(case) for case in cases.values()])}."
    elif len(cases) > 1:
        yield f"The cases have {len(cases)} different starts."


def _start(case: Case) -> str:
    problem = case.open().problem
    points = []
    for index, point in enumerate((problem.x0, problem.x1)):
        if point is not None:
            coordinates = r",\allowbreak ".join(tex.number(float(value)) for value in point)
            points.append(f"$x_{index}=({coordinates})$")
    text = ", ".join(points)
    if case.number:
        text += f" (Case~{roman(case.number)})"
    return text
