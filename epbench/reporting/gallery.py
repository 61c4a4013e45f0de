"""The figures of a report: their names and captions, and their files. `figures.catalogue` says which there are."""

import gc
import importlib
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import NamedTuple

import loky
from tqdm import tqdm

from epbench.analysis.caveats import caveats
from epbench.analysis.comparison import Comparison
from epbench.figures.catalogue import ReportData, Subject, all_drafts
from epbench.figures.charts import WIDTHS, Chart
from epbench.figures.looks import MethodStyles
from epbench.model.costs import COSTS
from epbench.reporting.csv_files import csv_of
from epbench.results.record import Record
from epbench.study.worker import shut_down

FORMATS = {"none": (), "pdf": ("pdf",), "all": ("pdf", "svg", "png")}
PER_PROCESS = 4  # fewer figures than this do not repay the start of a process
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
OBJECTS_BETWEEN_COLLECTIONS = 100_000  # of garbage, in a process that draws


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
    """The pictures of each figure in turn, by their names."""
    workers = min(jobs or loky.cpu_count(), len(planned) // PER_PROCESS)
    pool = None
    if workers > 1:
        pool = loky.ProcessPoolExecutor(workers, initializer=_start_worker, env=ONE_THREAD)
    try:
        map_over = pool.map if pool else map
        drawn = map_over(_draw, [chart for _, chart in planned], repeat(formats))
        seconds_between_updates = 0.1 if sys.stderr.isatty() else 10  # a log keeps every update
        progress = tqdm(drawn, "Drawing", len(planned), unit="figure", mininterval=seconds_between_updates, delay=1)
        for (figure, _), pictures in zip(planned, progress, strict=True):
            yield dict(zip(picture_names([figure], formats), pictures, strict=True))
    finally:
        if pool:
            shut_down(pool)


def _start_worker() -> None:
    """Drawing makes many small objects. So collect garbage seldom, and never look through the imports for it."""
    importlib.import_module("epbench.figures.layout")
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def _draw(chart: Chart, formats: Sequence[str]) -> list[bytes]:
    from epbench.figures import layout  # only the processes that draw pay for matplotlib

    return layout.pictures(chart, formats)
