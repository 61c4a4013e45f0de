"""The report's figures: which ones the runs support, and their files."""

import gc
import importlib
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import loky
from tqdm import tqdm

from epbench.analysis.caveats import caveats
from epbench.analysis.comparison import Comparison
from epbench.figures import convergence, profiles, sweeps
from epbench.figures.charts import WIDTHS, Chart
from epbench.figures.heat_map import heat_map
from epbench.figures.looks import MethodStyles
from epbench.model.costs import COSTS
from epbench.reporting.csv_files import csv_of
from epbench.results.record import Record
from epbench.study.worker import shut_down
from epbench.text import slug

FORMATS = {"none": (), "pdf": ("pdf",), "all": ("pdf", "svg", "png")}
MOST = 12  # instances, or series of instances, that get figures of their own
PER_PROCESS = 4  # fewer figures than this do not repay the start of a process


@dataclass(frozen=True)
class Figure:
    """Its files are figures/{stem}-1col and -2col as .pdf, .svg and .png, and figures/{stem}.csv and .txt."""

    stem: str
    kind: str  # the start of its stem, such as convergence
    group: str | None  # a key of `grouped`
    instance: str | None
    title: str
    caption: str  # plain text


Planned = Sequence[tuple[Figure, Chart]]


def text_files(planned: Planned) -> dict[str, str]:
    files = {"figures/MANIFEST": "".join(f"{figure.stem}\n" for figure, _ in planned)} if planned else {}
    for figure, chart in planned:
        files[f"figures/{figure.stem}.csv"] = csv_of(chart.rows())
        files[f"figures/{figure.stem}.txt"] = figure.caption + "\n"
    return files


def picture_names(figures: Sequence[Figure], formats: Sequence[str]) -> list[str]:
    return [f"figures/{figure.stem}-{size}.{suffix}" for figure in figures for size in WIDTHS for suffix in formats]


def draw(planned: Planned, formats: Sequence[str], jobs: int | None = None) -> Iterator[dict[str, bytes]]:
    """The pictures of each figure in turn."""
    workers = min(jobs or loky.cpu_count(), len(planned) // PER_PROCESS)
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pool = loky.ProcessPoolExecutor(workers, initializer=_start_worker, env=threads) if workers > 1 else None
    try:
        drawn = (pool.map if pool else map)(_draw, [chart for _, chart in planned], repeat(formats))
        pace = 0.1 if sys.stderr.isatty() else 10
        shown = tqdm(drawn, "Drawing", len(planned), unit="figure", mininterval=pace, delay=1)
        for (figure, _), pictures in zip(planned, shown, strict=True):
            yield dict(zip(picture_names([figure], formats), pictures, strict=True))
    finally:
        if pool:
            shut_down(pool)


def plan(
    records: Sequence[Record], groups: dict[str, Comparison], cost: str = "solves", tol: float | None = None
) -> list[tuple[Figure, Chart]]:
    """The figures in the order of the report, each with its numbers."""
    planned: list[tuple[Figure, Chart]] = []
    cast = MethodStyles.of(records)

    def add(
        chart: Chart | None, kind: str, name: str, title: str, unit: str, group: str | None, instance: str | None = None
    ) -> None:
        if chart is None:
            return
        runs = records if group is None else groups[group].runs()
        runs = [run for run in runs if instance in (None, run.instance)]
        caption = " Caution: ".join([chart.caption, *caveats(runs, tol, timed=unit == "seconds")])
        stem = f"{kind}-{name}-{unit}".replace("_", "-").rstrip("-")
        title += f", in {COSTS[unit].title}" if unit else ""
        planned.append((Figure(stem, kind, group, instance, title, caption), replace(chart, cast=cast)))

    units = list(dict.fromkeys([cost, "seconds"]))
    groups = {group: comparison for group, comparison in groups.items() if comparison.methods}
    for group, comparison in groups.items():
        word = group.split()[0].lower()
        if len(comparison.methods) > 1:
            add(heat_map(comparison, cost), "heat-map", word, "Cost of each method on each instance", cost, group)
            for unit in units:
                add(profiles.profile(comparison, unit), "profile", word, "Performance profile", unit, group)
        add(profiles.data_profile(comparison, cost), "data-profile", word, "Data profile", cost, group)
        if len(comparison.methods) > 2:  # with two, the profile is already pairwise
            for page, part, chart in _pages(profiles.pairwise_profiles(comparison, cost)):
                add(chart, "pairwise-profile", word + page, f"Pairwise profiles{part}", cost, group)
        add(profiles.cost_split(comparison), "cost-split", word, "Solves by kind", "", group)
        for unit in units:
            for (key, relative), lines in sweeps.sensitivities(comparison, unit).items():
                name = f"{word}-{slug(key + ' multiple' * relative)}"
                add(lines, "sensitivity", name, f"Cost against {lines.xlabel}", unit, group)
    for along in sweeps.series(records)[:MOST]:
        homes = [group for group, comparison in groups.items() if along.values.keys() & set(comparison.instances)]
        name, title = slug(f"{along.name} {along.parameter}"), f"Cost against {along.parameter} on {along.name}"
        for unit in units:
            home = homes[0] if len(homes) == 1 else None
            add(sweeps.scaling(groups.values(), along, unit), "scaling", name, title, unit, home)
    for group, instance in _featured(groups):
        for unit in dict.fromkeys([*["solves"] * (cost != "iterations"), cost, "seconds"]):
            curves = convergence.convergence(groups[group], instance, unit)
            add(curves, "convergence", slug(instance), f"Convergence on {instance}", unit, group, instance)
        found = convergence.solutions(groups[group], instance)
        add(found, "solution", slug(instance), f"Solutions of {instance}", "", group, instance)
    planes = [
        (group, instance, pages)
        for group, comparison in groups.items()
        for instance in comparison.instances
        if (pages := convergence.iterates(comparison, instance))
    ]
    for group, instance, pages in planes[:MOST]:
        for page, part, chart in _pages(pages):
            add(chart, "iterates", slug(instance) + page, f"Iterates on {instance}{part}", "", group, instance)
    return planned


def _pages(charts: Sequence[Chart]) -> Iterator[tuple[str, str, Chart]]:
    """Each chart with what sets it apart in a stem and in a title."""
    for number, chart in enumerate(charts, 1):
        yield (f"-{number}", f" ({number} of {len(charts)})", chart) if len(charts) > 1 else ("", "", chart)


def _featured(groups: dict[str, Comparison]) -> list[tuple[str, str]]:
    """At most MOST instances: one from each family before a second from any, and from each group in turn."""
    turns = {
        (group, instance): (turn, place)
        for group, comparison in groups.items()
        for place, instances in enumerate(comparison.families.values())
        for turn, instance in enumerate(instances)
    }
    chosen = sorted(turns, key=turns.__getitem__)[:MOST]
    return [pair for pair in turns if pair in chosen]


def _start_worker() -> None:
    """Drawing makes many small objects, and each collection of them would walk through all the imports too."""
    importlib.import_module("epbench.figures.layout")
    gc.freeze()
    gc.set_threshold(100_000)


def _draw(chart: Chart, formats: Sequence[str]) -> list[bytes]:
    from epbench.figures import layout  # only the processes that draw pay for matplotlib

    return layout.pictures(chart, formats)
