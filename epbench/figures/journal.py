"""A convergence plot for a paper: one column wide, in the type of a LaTeX article."""

import logging
import re
from io import BytesIO
from math import ceil
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullLocator

from epbench.figures import style
from epbench.figures.charts import Lines, Portraits
from epbench.figures.looks import MethodStyles
from epbench.figures.panel import LARGEST_ERROR, label
from epbench.figures.portraits import portraits

WIDTH = 3.15  # inches: a column of a two-column article
WIDE_APART = 15  # the ratio of the curves' lengths past which the cost gets a logarithmic axis
LEGEND_WIDTH = 42  # characters
TYPE: dict[Any, Any] = {
    "font.family": "cmr10",
    "mathtext.fontset": "cm",
    **dict.fromkeys(("axes.formatter.use_mathtext", "text.parse_math"), True),
    **dict.fromkeys(("legend.fontsize", "xtick.labelsize", "ytick.labelsize"), 8),
}
logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)  # it dislikes the dates in these fonts


def draw(chart: Lines, cast: MethodStyles, xlabel: str, ylabel: str) -> bytes:
    """The PDF. Only `ylabel` may hold mathematics."""
    names = [_in_lines(label(curve.methods)) for curve in chart.curves]
    columns = 1 if max(map(len, names)) > 19 else 2
    lines = sum(1 + name.count("\n") for name in names)
    with style.theme(), mpl.rc_context(TYPE):
        figure = Figure((WIDTH, 1.8 + 0.14 * ceil(lines / columns)), layout="constrained")
        ax = figure.add_subplot(xlabel=xlabel, ylabel=ylabel)
        _curves(ax, chart, cast)
        keys = [line for line in ax.get_lines() if line.get_gid()]
        look = {"frameon": False, "handlelength": 3.2, "labelspacing": 0.25, "columnspacing": 1, "borderpad": 0}
        legend = figure.legend(keys, ["key"] * len(keys), loc="outside lower center", ncols=columns, **look)
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, parse_math=False)
        for text in (*legend.get_texts(), ax.xaxis.label, *[ax.yaxis.label] * ("$" not in ylabel)):
            _find_font(text)
        figure.savefig(file := BytesIO(), format="pdf", metadata={"CreationDate": None})
    return file.getvalue()


def _in_lines(name: str) -> str:
    """The names of methods that share a curve, broken between two of them."""
    lines: list[str] = []
    for part in name.split(" = "):
        if lines and len(lines[-1]) + len(part) < LEGEND_WIDTH:
            lines[-1] += f" = {part}"
        else:
            lines.append(f"= {part}" if lines else part)
    return "\n".join(lines)


def draw_solutions(chart: Portraits) -> bytes:
    with style.theme(), mpl.rc_context(TYPE):
        figure = portraits(chart, WIDTH)
        for ax in figure.axes:
            _find_font(ax.title)
        figure.savefig(file := BytesIO(), format="pdf", metadata={"CreationDate": None})
    return file.getvalue()


def _curves(ax: Axes, chart: Lines, cast: MethodStyles) -> None:
    ends = [curve.x[-1] for curve in chart.curves]
    values = np.concatenate([curve.y for curve in chart.curves])
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    logarithmic = positive.size and values.min() >= 0 and (chart.relative or positive.max() > 100 * positive.min())
    top = min(values.max(), LARGEST_ERROR if chart.relative else np.inf)
    low = max(chart.floor, values.min() if chart.floor else positive.min(), 1e-18 * top) if logarithmic else -np.inf
    if max(ends) > WIDE_APART * min(ends):
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
    if logarithmic:
        ax.set_yscale("log")
        ax.set_ylim(low / 3, 3 * top)
        ax.yaxis.set_major_locator(LogLocator(numticks=7))
        ax.yaxis.set_minor_locator(NullLocator())
    for place, curve in enumerate(chart.curves):
        y, look = np.maximum(curve.y, low), cast.style(*curve.methods)
        ax.plot(curve.x, y, markevery=(0.03 + 0.2 * place / len(ends), 0.2), gid="curve", **look)
        if curve.broke:
            last = np.flatnonzero(np.isfinite(y))[-1]
            ax.plot(curve.x[last], min(y[last], ax.get_ylim()[1]), "x", ms=7, mew=1.2, c=look["color"], clip_on=False)


def _find_font(text: Text) -> None:
    """Matplotlib's Computer Modern has no accents, and other signs in place of _ < { and the like."""
    if not re.fullmatch(r"[A-Za-z0-9 .,:;()\[\]=+/*\n-]*", text.get_text()):
        text.set_fontfamily(["STIXGeneral", "DejaVu Serif"])
