"""Figures for a paper: one column wide, in the type of a LaTeX article."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO
from math import ceil
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from epbench.figures import style
from epbench.figures.charts import Lines, Portraits
from epbench.figures.lines import draw_lines
from epbench.figures.looks import MethodStyles, legend_names
from epbench.figures.portraits import portraits
from epbench.figures.scales import AxisOptions

WIDTH = 3.15  # inches: a column of a two-column article
PLOT_HEIGHT, LEGEND_LINE_HEIGHT = 1.8, 0.14  # inches
LEGEND_WIDTH, LEGEND_COLUMN_WIDTH = 42, 19  # characters, in a legend of one column and in each of two
ARTICLE_AXES = AxisOptions(ticks=7, article=True)
ARTICLE_TYPE: dict[Any, Any] = {
    "font.family": "cmr10",
    "mathtext.fontset": "cm",
    "axes.formatter.use_mathtext": True,
    "text.parse_math": True,
    "legend.fontsize": 8,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}
# Matplotlib's Computer Modern has no accents, and other signs in place of _ < { and the like.
IN_COMPUTER_MODERN = re.compile(r"[A-Za-z0-9 .,:;()\[\]=+/*\n-]*")
logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)  # it warns of the dates in these fonts


def draw(chart: Lines, styles: MethodStyles, xlabel: str, ylabel: str) -> bytes:
    """The PDF of a convergence plot. Only `ylabel` may hold mathematics."""
    names = [_legend_text(curve.methods) for curve in chart.curves]
    columns = 1 if max(map(len, names)) > LEGEND_COLUMN_WIDTH else 2
    legend_lines = sum(1 + name.count("\n") for name in names)
    height = PLOT_HEIGHT + LEGEND_LINE_HEIGHT * ceil(legend_lines / columns)
    with style.theme(), mpl.rc_context(ARTICLE_TYPE):
        figure = Figure((WIDTH, height), layout="constrained")
        keys = _draw_panel(figure.add_subplot(), replace(chart, styles=styles), xlabel, ylabel)
        _add_legend(figure, keys, names, columns)
        return _pdf(figure)


def draw_solutions(chart: Portraits) -> bytes:
    with style.theme(), mpl.rc_context(ARTICLE_TYPE):
        figure = portraits(chart, WIDTH)
        for ax in figure.axes:
            _find_font(ax.title)
        return _pdf(figure)


def _draw_panel(ax: Axes, chart: Lines, xlabel: str, ylabel: str) -> list[Line2D]:
    """All the curves, without their bands and without a line for the tolerance."""
    medians = [replace(curve, low=(), high=()) for curve in chart.curves]
    keys = draw_lines(ax, replace(chart, panels=[medians], tol=0), medians, ARTICLE_AXES)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    _find_font(ax.xaxis.label)
    if "$" not in ylabel:
        _find_font(ax.yaxis.label)
    return keys


def _legend_text(methods: Sequence[str]) -> str:
    """The names of methods that share a curve. A line breaks only between two of them."""
    first, *others = legend_names(methods)
    lines = [first]
    for name in others:
        if len(lines[-1]) + len(name) < LEGEND_WIDTH:
            lines[-1] += f" = {name}"
        else:
            lines.append(f"= {name}")
    return "\n".join(lines)


def _add_legend(figure: Figure, keys: Sequence[Line2D], names: Sequence[str], columns: int) -> None:
    # The names are set afterwards, or matplotlib would hide one that starts with _.
    legend = figure.legend(
        keys,
        ["key"] * len(keys),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        handlelength=3.2,
        labelspacing=0.25,
        columnspacing=1,
        borderpad=0,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)
        _find_font(text)


def _find_font(text: Text) -> None:
    if not IN_COMPUTER_MODERN.fullmatch(text.get_text()):
        text.set_fontfamily(["STIXGeneral", "DejaVu Serif"])


def _pdf(figure: Figure) -> bytes:
    file = BytesIO()
    figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    return file.getvalue()
