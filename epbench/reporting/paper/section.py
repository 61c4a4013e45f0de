"""The files of a numerical section: its text, figures and references, and a document to see it in."""

import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from epbench.analysis.comparison import CALLS, compare
from epbench.analysis.controls import untested_claims
from epbench.errors import InputError
from epbench.figures import journal
from epbench.figures.convergence import convergence, solutions
from epbench.figures.looks import MethodStyles
from epbench.measuring.metrics import Rule
from epbench.model.limits import LIMITS
from epbench.model.metrics import METRICS
from epbench.model.sets import Ball, FeasibleSet, Simplex
from epbench.plugins import citations, registry
from epbench.plugins.method import summary_line
from epbench.reporting import csv_files
from epbench.reporting.latex import escape
from epbench.reporting.paper import mathematics as tex
from epbench.reporting.paper import tables
from epbench.reporting.paper.examples import Example, examples, named
from epbench.reporting.paper.mathematics import unit_of
from epbench.reporting.paper.summary import summary
from epbench.reporting.vietnamese import letters
from epbench.results.labels import labelled
from epbench.results.record import Record
from epbench.running.outcome import Status
from epbench.study.entries import Case
from epbench.study.job import PackedMethod
from epbench.study.study import Study
from epbench.text import listing, roman

ALWAYS = ("section.tex", "references.bib", "preview.tex", "runs.csv")
SMALL = 8  # variables, up to which a start is written out
HEAD = r"""% Written by epbench. It needs the packages booktabs and graphicx, and references.bib.
% The figures are sought beside this file.
\providecommand{\CurrentFilePath}{}
\edef\epbenchfolder{\ifx\CurrentFilePath\empty\else\CurrentFilePath/\fi}"""
PREVIEW = r"""% Compile it in this folder: pdflatex preview, bibtex preview, then pdflatex preview twice.
\documentclass[a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,booktabs,graphicx}
\usepackage[margin=2.5cm]{geometry}
\renewcommand{\floatpagefraction}{0.9}
\renewcommand{\topfraction}{0.9}
\begin{document}
\input{section}
"""
FIGURE = r"""\begin{figure}[!htb]
\centering
\includegraphics{\epbenchfolder STEM.pdf}
\caption{CAPTION}\label{fig:STEM}
\end{figure}"""
BIBLIOGRAPHY = "\\clearpage\n\\bibliographystyle{plain}\n\\bibliography{references}\n"
KINDS = {
    (True, False): "a variational inequality",
    (True, True): "a system of variational inequalities",
    (False, False): "an equilibrium problem",
    (False, True): "a system of equilibrium problems",
}
DISTANCE = r"$\|x_n-x^*\|/\|x_0-x^*\|$"
ERRORS = {
    "distance": f"{DISTANCE}, where $x^*$ is the solution",
    "residual": "the prox residual, relative to that of $x_0$",
    "confirmed": "the larger of the prox residual and the distance to a solution, relative to those of $x_0$",
}


@dataclass
class Section:
    study: Study
    methods: Mapping[str, PackedMethod]
    cases: Mapping[str, Sequence[Case]]
    records: Sequence[Record]

    @property
    def focus(self) -> str:
        """The author's choice, or else the first method."""
        return next((run.method for run in self.records if run.focus), next(iter(self.methods)))

    def files(self) -> dict[str, str | bytes]:
        self._references: dict[str, citations.Reference] = {}
        records = named(self.records, self.focus)
        found, runs = examples(records, self.cases), sorted(labelled(records), key=lambda run: run.place)
        focal = [run for run in runs if run.focus]
        if all(run.status == Status.SKIPPED for run in focal):
            raise InputError(
                f"The focus, {self.focus}, applies to no example: it {focal[0].reason}. Choose another `focus`."
            )
        focus = focal[0].method
        errors = {example.number: _error(example) for example in found}
        common = errors[1] if len(set(errors.values())) == 1 else ""
        files: dict[str, str | bytes] = {}
        parts = [r"\section{Numerical experiments}\label{sec:numerical}", self._introduction(runs, focus, common)]
        parts.append(tables.parameters(found, {name: method.sequences for name, method in self.methods.items()}))
        rule = [Rule.parse(stop).metric] if (stop := self.study.settings.stop) else []
        extra = [name for name in [*rule, self.study.figure.get("metric", "")] if name not in rule or name != "step"]
        for example in found:
            figures = self._figures(example, MethodStyles.of(runs), files)
            parts.append(self._setup(example, "" if common else errors[example.number], list(figures)))
            parts += [tables.results(example, self.study.settings, extra, **self.study.table), *figures.values()]
        families = defaultdict(list)
        for example in found:
            families[example.runs[0].family].append(example.label)
        untested = [escape(claim.sentence) for claim in untested_claims(runs)]
        if text := "\n\n".join(filter(None, [summary(compare(runs), focus, families), *untested])):
            parts.append(f"\\medskip\\noindent\\textbf{{Summary.}}\n{text}")
        body = "\n\n".join(part.rstrip() for part in parts if part) + "\n"
        bibliography = "\n".join(reference.bibtex(key) for key, reference in self._references.items())
        if lacking := sorted(set(re.findall(r"U\+[0-9A-F]{4,}", body))):
            warnings.warn(f"pdflatex lacks {listing(lacking)}, so section.tex has their codes.", stacklevel=1)
        return files | {
            "section.tex": f"{HEAD}\n{letters(body + bibliography)}\n{body}",
            "references.bib": bibliography,
            "preview.tex": PREVIEW + BIBLIOGRAPHY * bool(bibliography) + "\\end{document}\n",
            "runs.csv": csv_files.runs_csv(self.records),
        }

    def _cite(self, cite: Sequence[str]) -> str:
        self._references |= (found := citations.resolve(cite))
        return f"~\\cite{{{','.join(found)}}}" if found else ""

    def _introduction(self, runs: Sequence[Record], focus: str, error: str) -> str:
        settings, sample = self.study.settings, runs[0]
        names = {r.method: escape(r.method) + self._cite(self.methods[r.variant or r.method].cite) for r in runs}
        first, rivals = names.pop(focus), list(names.values())
        said = [f"We compare {first} with {listing(rivals, 99)}." if rivals else f"We test {first}."]
        said.append(r"Table~\ref{tab:parameters} lists the parameters.")
        limits = [f"${tex.number(settings.max_iter)}$ iterations"] if settings.max_iter else []
        limits.append(f"${tex.number(settings.max_solves)}$ subproblems")
        cap = f", but for at most {' or '.join(limits)}" if settings.stop or settings.tol else ""
        said.append(f"Each method runs {tables.ending(settings, runs)}{cap}.")
        if "residual" in (self.study.figure.get("metric"), (settings.stop or " ").partition(" ")[0]):
            said.append("Here $r(x)$ is the prox residual: the length of one proximal step from $x$.")
        said.append(
            "A subproblem is an optimisation problem over the feasible set $C$: an argmin, a projection or a resolvent."
        )
        if any(run.is_vi and run.counts["argmin"] for run in runs):
            said.append("For a variational inequality an argmin is a projection, and the tables count it as both.")
        said += [f"The true error is {error}."] * bool(error)
        said.append(
            "Times are elapsed times on one core. They leave out the measuring of errors and the set-up of the problem."
        )
        if self.study.repeats > 1:
            said.append(
                f"Every entry is a median over {self.study.repeats} runs, whose starts differ by a relative "
                f"${tex.tolerance(settings.perturbation)}$."
            )
        processors = listing(sorted({run.machine.get("processor", "") for run in runs}))
        software = f"epbench {sample.versions.get('epbench', '')} and Python {sample.versions.get('python', '')}"
        said.append(escape(f"The runs were made with {software}, on {processors or 'an unnamed processor'}."))
        return "\n".join(said)

    def _setup(self, example: Example, error: str, figures: Sequence[str]) -> str:
        problem, run = example.problem, example.runs[0]
        family = registry.families().get(run.family) if isinstance(example.cases[0].instance, str) else None
        said = [f"\\medskip\\noindent\\textbf{{{escape(example.label.rstrip('.'))}.}}"]
        cite = self._cite(family.cite) if family else ""
        if about := tex.description(summary_line(family.function)) if family else "":
            said.append(f"{about}{cite}.")
        kind = KINDS[problem.is_vi or problem.is_mixed, run.N > 1]
        kind = kind.replace("variational", "mixed variational") if problem.is_mixed else kind
        sizes = listing([f"${tex.number(n)}$" for n in dict.fromkeys(run.n for run in example.runs)], 99)
        said.append(f"It is {kind}{cite * (not about)} in {sizes} variables{_where(example)}.")
        said += [part.sentence() for part in problem.parts]
        settings = [
            tex.setting(name, values)
            for name in run.instance_params
            if (name != "seed" or (len(example.values(name)) == 1 and example.values(name) != [0]))
            and not example.is_size(name)
            and (values := example.values(name)) != [None]
        ]
        said += [f"We take {listing(settings, 99)}."] * bool(settings)
        if (seeds := len(example.values("seed"))) > 1:
            said.append(f"We draw {seeds} random instances{' of each kind' * (len(example.blocks) > 1)}.")
        said += _starts(example)
        said += [f"The true error is {error}."] * bool(error)
        places = [f"Table~\\ref{{tab:{example.stem}}}", *(f"Figure~\\ref{{fig:{stem}}}" for stem in figures)]
        said.append(f"{listing(places)} {'show' if figures else 'shows'} the results.")
        return "\n".join(said)

    def _figures(self, example: Example, cast: MethodStyles, files: dict[str, str | bytes]) -> dict[str, str]:
        """Of the first case: the convergence and, for an application, the solutions."""
        block = example.blocks[0]
        comparison = compare(runs := [run for run in block.runs if run.instance == block.instances[0]])
        if not any(run.iterations for run in runs):
            return {}
        where = ", ".join(filter(None, [escape(example.label), tables.block_title(example, block)]))
        where += ", the first instance" * (len(block.instances) > 1)
        # By default the cost is one that lets no method work for free.
        calls = any(cell.unit("solves") == CALLS for cell in comparison.cells.values()) and example.problem.is_vi
        cost = self.study.figure.get("cost", "seconds" if comparison.implicit else "evaluations" if calls else "solves")
        metric, captions = self.study.figure.get("metric", "error"), {}
        if chart := convergence(comparison, comparison.instances[0], cost, metric):
            quantity = "true error" if metric == "error" else tex.metric(metric)
            ylabel = quantity if metric == "error" or metric in METRICS else quantity.replace("\\", "")
            files[f"{example.stem}.pdf"] = journal.draw(
                chart, cast, unit_of(cost) + " (s)" * (cost == "seconds"), ylabel
            )
            said = [f"{where}: {'the ' * (metric == 'error')}{quantity} against {tex.prose(unit_of(cost))}."]
            drawn = {method for curve in chart.curves for method in curve.methods}
            if absent := [method for method in comparison.methods if method not in drawn]:
                said.append(f"There is nothing to draw for {escape(listing(absent, 99))}.")
            said += ["A cross marks divergence or failure."] * any(curve.broke for curve in chart.curves)
            # The curves themselves show where each method stops.
            said += tables.cautions([replace(run, stop=None) for run in runs], timed=cost == "seconds")
            captions[example.stem] = " ".join(said)
        if found := solutions(comparison, comparison.instances[0]):
            files[f"{example.stem}-solution.pdf"] = journal.draw_solutions(replace(found, cast=cast))
            grey = " The true one is grey." * (len(found.shape) == 1)
            captions[f"{example.stem}-solution"] = f"{where}: the {escape(found.name)} at the end of a run.{grey}"
        return {stem: FIGURE.replace("STEM", stem).replace("CAPTION", text) for stem, text in captions.items()}


def _error(example: Example) -> str:
    errors = ERRORS | {name: rf"{DISTANCE}, where $x^*$ {limit.latex}" for name, limit in LIMITS.items()}
    kinds = {
        errors["confirmed" if run.confirmed else run.measure].replace(
            "x_0", "P_C(x_0)" if run.baseline == "projection" else "x_0"
        )
        for run in example.runs
        if run.measure in errors
    }
    return " or ".join(sorted(kinds)) + ", as the method and the start require" * (len(kinds) > 1)


def _where(example: Example) -> str:
    """Nothing, if the cases have sets of different kinds."""
    cases = {re.sub(r"seed=\d+", "", str(case.instance)): case for case in example.cases}
    kinds = {_kind_of(case.open().problem.feasible_set) for case in cases.values()}
    return kinds.pop() if len(kinds) == 1 else ""


def _kind_of(feasible_set: FeasibleSet) -> str:
    polyhedron = feasible_set.polyhedron()
    if polyhedron is not None and polyhedron.is_whole_space:
        return ", without constraints"
    if isinstance(feasible_set, Ball | Simplex):
        return f", over a {type(feasible_set).__name__.lower()}"
    return f", over a {'convex set' if polyhedron is None else 'polyhedron' if polyhedron.rows.size else 'box'}"


def _starts(example: Example) -> list[str]:
    if example.drawn:
        return [f"We draw {example.drawn} start{'s' * (example.drawn > 1)} at random, and project onto $C$."]
    cases = {case.number: case for case in example.cases}
    if example.problem.n > SMALL or (len(example.cases) > 1 and 0 in cases):
        return [f"The cases have {len(cases)} different starts."] * (len(cases) > 1)
    texts = []
    for number, case in cases.items():
        problem = case.open().problem
        points = [
            f"$x_{k}=(" + r",\allowbreak ".join(tex.number(float(value)) for value in x) + ")$"
            for k, x in enumerate((problem.x0, problem.x1))
            if x is not None
        ]
        texts.append(", ".join(points) + f" (Case~{roman(number)})" * bool(number))
    return [f"We start from {listing(texts, 999)}."]
