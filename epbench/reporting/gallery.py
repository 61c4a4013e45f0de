"""The figures of a report: their names and captions, and their files. `figures.catalogue` says which there are."""

import gc
import importlib
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import loky
from tqdm import tqdm

from epbench.analysis.caveats import caveats
from epbench.analysis.comparison import Comparison
from epbench.errors import InputError
from epbench.figures.catalogue import ReportData, Subject, all_drafts
from epbench.figures.charts import WIDTHS, Chart
from epbench.figures.looks import MethodStyles
from epbench.model.costs import COSTS
from epbench.reporting.csv_files import csv_of
from epbench.results.record import Record
from epbench.study.local import share_out
from epbench.study.worker import Lost, Worker
from epbench.systems import OBJECTS_BETWEEN_COLLECTIONS

FORMATS = {"none": (), "pdf": ("pdf",), "all": ("pdf", "svg", "png")}
PER_PROCESS = 4  # fewer figures than this do not repay the start of a process


@dataclass(frozen=True)
class ReportFigure:
    """Its files are figures/{stem}-1col and -2col as .pdf, .svg and .png, and figures/{stem}.csv and .txt."""

    stem: str
    kind: str  # the start of its stem, such as convergence
    group: str | None  # a key of `grouped`
    instance: str | None
    title: str
    caption: str  # plain text


class PlannedFigure(NamedTuple):
    figure: ReportFigure
    chart: Chart


def plan(
    records: Sequence[Record], groups: dict[str, Comparison], cost: str = "solves", tol: float | None = None
) -> list[PlannedFigure]:
    """The figures in the order of the report, each with its numbers."""
    groups_with_runs = {group: comparison for group, comparison in groups.items() if comparison.methods}
    data = ReportData(records, groups_with_runs, cost)
    styles = MethodStyles.of(records)
    planned = []
    for kind, subject, draft in all_drafts(data):
        if draft.chart is None:
            continue
        stem = f"{kind}-{subject.name}{draft.suffix}"
        title = draft.title
        if draft.cost:
            stem += f"-{draft.cost}"
            title += f", in {COSTS[draft.cost].title}"
        cautions = caveats(_runs_of(subject, data), tol, timed=draft.cost == "seconds")
        caption = " Caution: ".join([draft.chart.caption, *cautions])
        figure = ReportFigure(stem.replace("_", "-"), kind, subject.group, subject.instance, title, caption)
        planned.append(PlannedFigure(figure, replace(draft.chart, styles=styles)))
    return planned


def _runs_of(subject: Subject, data: ReportData) -> list[Record]:
    runs = data.records if subject.group is None else data.groups[subject.group].runs()
    return [run for run in runs if subject.instance is None or run.instance == subject.instance]


def text_files(planned: Sequence[PlannedFigure]) -> dict[str, str]:
    if not planned:
        return {}
    files = {"figures/MANIFEST": "".join(f"{figure.stem}\n" for figure, _ in planned)}
    for figure, chart in planned:
        files[f"figures/{figure.stem}.csv"] = csv_of(chart.rows())
        files[f"figures/{figure.stem}.txt"] = figure.caption + "\n"
    return files


def picture_names(figures: Sequence[ReportFigure], formats: Sequence[str]) -> list[str]:
    names = []
    for figure in figures:
        names += [f"figures/{figure.stem}-{size}.{suffix}" for size in WIDTHS for suffix in formats]
    return names


def draw(
    planned: Sequence[PlannedFigure], formats: Sequence[str], jobs: int | None = None
) -> Iterator[dict[str, bytes]]:
    """The pictures of each figure by their names, as soon as they are drawn."""
    workers = min(jobs or loky.cpu_count(), len(planned) // PER_PROCESS)
    if workers > 1:
        drawn = share_out(partial(_draw_with, formats=formats), planned, workers)
    else:
        drawn = (_draw(each, formats) for each in planned)
    seconds_between_updates = 0.1 if sys.stderr.isatty() else 10  # a log keeps every update
    with closing(drawn):
        yield from tqdm(drawn, "Drawing", len(planned), unit="figure", mininterval=seconds_between_updates, delay=1)


def _draw_with(worker: Worker, planned: PlannedFigure, formats: Sequence[str]) -> dict[str, bytes]:
    try:
        return worker.call(_draw_in_worker, planned, formats, seconds=math.inf)
    except Lost:
        raise InputError(
            f"The process that drew {planned.figure.stem} was lost, perhaps for lack of memory. "
            "The runs and tables are kept. Give --jobs 1 to draw one figure at a time, or --figures none."
        ) from None


def _draw_in_worker(planned: PlannedFigure, formats: Sequence[str]) -> dict[str, bytes]:
    _collect_garbage_seldom()
    return _draw(planned, formats)


@cache
def _collect_garbage_seldom() -> None:
    """Drawing makes many small objects. The imports hold no garbage, so they are never looked through."""
    importlib.import_module("epbench.figures.layout")
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def _draw(planned: PlannedFigure, formats: Sequence[str]) -> dict[str, bytes]:
    from epbench.figures import layout  # only the processes that draw pay for matplotlib

    names = picture_names([planned.figure], formats)
    return dict(zip(names, layout.pictures(planned.chart, formats), strict=True))
