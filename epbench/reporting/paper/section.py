"""The files of a numerical section: its text, figures and references, and a document to see it in."""

import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from epbench.analysis.comparison import compare
from epbench.analysis.controls import untested_claims
from epbench.errors import InputError
from epbench.figures.looks import MethodStyles
from epbench.reporting import csv_files
from epbench.reporting.latex import escape
from epbench.reporting.paper import description
from epbench.reporting.paper.example_figures import example_figures
from epbench.reporting.paper.examples import Example, examples_of, named, rule_metric
from epbench.reporting.paper.parameter_tables import parameter_tables
from epbench.reporting.paper.result_tables import result_table
from epbench.reporting.paper.summary import summary
from epbench.reporting.vietnamese import letters
from epbench.results.labels import labelled
from epbench.results.record import Record
from epbench.running.outcome import Status
from epbench.study.entries import Case
from epbench.study.job import PackedMethod
from epbench.study.study import Study
from epbench.text import listing

ALWAYS = ("section.tex", "references.bib", "preview.tex", "runs.csv")  # the files that every section has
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
BIBLIOGRAPHY = r"""\clearpage
\bibliographystyle{plain}
\bibliography{references}
"""


@dataclass
class NumericalSection:
    study: Study
    methods: Mapping[str, PackedMethod]
    cases: Mapping[str, Sequence[Case]]
    records: Sequence[Record]

    @property
    def focus(self) -> str:
        """The author's choice, or else the first method."""
        return next((run.method for run in self.records if run.focus), next(iter(self.methods)))

    def files(self) -> dict[str, str | bytes]:
        records = named(self.records, self.focus)
        examples = examples_of(records, self.cases)
        runs = sorted(labelled(records), key=lambda run: run.place)
        focus = self._focus_label(runs)
        styles = MethodStyles.of(runs)
        cited = description.Bibliography()

        # If all examples have the same true error, only the introduction states it.
        errors = {description.true_error(example) for example in examples}
        common_error = errors.pop() if len(errors) == 1 else ""
        introduction = [
            description.comparing(runs, focus, self.methods, cited),
            description.conventions(self.study, runs, common_error),
        ]
        pieces = [
            r"\section{Numerical experiments}\label{sec:numerical}",
            "\n".join(introduction),
            parameter_tables(examples, {name: method.sequences for name, method in self.methods.items()}),
        ]
        pictures: dict[str, str | bytes] = {}
        for example in examples:
            figures = example_figures(example, self.study.figure, styles)
            error = "" if common_error else description.true_error(example)
            pieces.append(description.example_paragraph(example, error, [figure.stem for figure in figures], cited))
            pieces.append(result_table(example, self.study.settings, self._shown_metrics(), **self.study.table))
            for figure in figures:
                pieces.append(figure.latex())
                pictures[f"{figure.stem}.pdf"] = figure.pdf
        pieces.append(_conclusion(examples, runs, focus))

        return {**pictures, **_latex_files(pieces, cited.bibtex()), "runs.csv": csv_files.runs_csv(self.records)}

    def _focus_label(self, runs: Sequence[Record]) -> str:
        own = [run for run in runs if run.focus]
        if all(run.status == Status.SKIPPED for run in own):
            raise InputError(
                f"The focus, {self.focus}, applies to no example: it {own[0].reason}. Choose another `focus`."
            )
        return own[0].method

    def _shown_metrics(self) -> list[str]:
        """Those of the stopping rule and of the figures. But a rule on the step gives the step no column."""
        in_the_rule = rule_metric(self.study.settings)
        metrics = [name for name in (in_the_rule, self.study.figure.get("metric")) if name]
        if in_the_rule == "step":
            return [name for name in metrics if name != "step"]
        return metrics


def _conclusion(examples: Sequence[Example], runs: Sequence[Record], focus: str) -> str:
    labels_by_family = defaultdict(list)
    for example in examples:
        labels_by_family[example.runs[0].family].append(example.label)
    paragraphs = [summary(compare(runs), focus, labels_by_family)]
    paragraphs += [escape(claim.sentence) for claim in untested_claims(runs)]
    text = "\n\n".join(filter(None, paragraphs))
    return f"\\medskip\\noindent\\textbf{{Summary.}}\n{text}" if text else ""


def _latex_files(pieces: Sequence[str], bibtex: str) -> dict[str, str]:
    body = "\n\n".join(piece.rstrip() for piece in pieces if piece) + "\n"
    code_points = sorted(set(re.findall(r"U\+[0-9A-F]{4,}", body)))
    if code_points:
        warnings.warn(f"pdflatex lacks {listing(code_points)}, so section.tex has their codes.", stacklevel=1)
    preview = PREVIEW
    if bibtex:
        preview += BIBLIOGRAPHY
    return {
        "section.tex": f"{HEAD}\n{letters(body + bibtex)}\n{body}",
        "references.bib": bibtex,
        "preview.tex": preview + "\\end{document}\n",
    }
