"""Lays a chart out at a journal's column widths, and writes its files.

Lengths are in inches. They are worked out here, since a layout engine and legends would draw each figure twice more.
"""

import re
from collections.abc import Sequence
from functools import cache
from math import ceil
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from epbench.figures import panel as drawing
from epbench.figures.charts import WIDTHS, Bars, Chart, Grid, Lines, Paths, Portraits
from epbench.figures.font import use_small_font
from epbench.figures.grid import draw_grid
from epbench.figures.portraits import portraits
from epbench.figures.style import GRID, SMALL_TYPE, raster, render, theme
from epbench.text import one_line

DPI = {"1col": 300, "2col": 200}
LEFT, RIGHT, BOTTOM, GAP = 0.52, 0.08, 0.37, 0.12
ROW, HANDLE = 0.118, 0.33  # a line of a legend, and the room for its sample
Entry = tuple[Sequence[str], str, float, float]  # methods, text, and its place from the top left of the legend


def pictures(chart: Chart, formats: Sequence[str]) -> list[bytes]:
    """At each width, in each format."""
    files = []
    for size, width in WIDTHS.items():
        figure = compose(chart, width)
        drawn = {suffix: render(figure, suffix) for suffix in {*formats, "pdf"} - {"png"}}
        files += [drawn.get(suffix) or raster(drawn["pdf"], DPI[size]) for suffix in formats]
    return files


def compose(chart: Chart, width: float) -> Figure:
    with theme():
        if isinstance(chart, Portraits):
            figure = portraits(chart, width)
        elif isinstance(chart, Grid):
            figure = _grid(chart, width)
        else:
            figure = _bars(chart, width) if isinstance(chart, Bars) else _panels(chart, width)
        use_small_font(figure)
    return figure


def _panels(chart: Lines | Paths, width: float) -> Figure:
    """A grid of panels, each beneath its own legend."""
    count, narrow = len(chart.panels), width < 5
    columns = min(count, 2 if narrow or count == 4 else 3)
    if isinstance(chart, Paths):
        names = [[path.methods] for path in chart.panels]
        gap, below = 0.42, 0.2  # each has its own ticks
        across = tall = min((width - LEFT - RIGHT - gap * (columns - 1)) / columns, 3.4)
        xlabel, ylabel = "x₁", "x₂"
    else:
        names = [[curve.methods for curve in panel] for panel in chart.panels]
        gap, below = GAP, 0.06
        across = (width - LEFT - RIGHT - gap * (columns - 1)) / columns
        tall = min(max(0.68 * across, 1.15), 2.8 if count == 1 else 1.8)
        xlabel, ylabel = chart.xlabel, chart.ylabel
    left = LEFT + (width - LEFT - RIGHT - columns * across - gap * (columns - 1)) / 2
    legends = [_legend(panel, across + min(gap, 0.06)) for panel in names]
    rows = ceil(count / columns)
    heads = [max(depth for _, depth in legends[row * columns : (row + 1) * columns]) + 0.08 for row in range(rows)]
    # A panel with none beneath it carries tick labels, in the room of the missing panel's legend.
    height = sum(heads) + rows * tall + (rows - 1) * below + BOTTOM
    figure = Figure((width, height))
    for i, (entries, depth) in enumerate(legends):
        row, column = divmod(i, columns)
        x, top = left + column * (across + gap), height - sum(heads[: row + 1]) - row * (tall + below)
        ax = _axes(figure, x, top - tall, across, tall)
        if isinstance(chart, Paths):
            drawing.plane(ax, chart.panels[i], chart.cast)
        else:
            drawing.lines(ax, chart, chart.panels[i], ticks=4 if across < 1.8 else 5 if across < 4 else 8)
            _plain_ticks(figure, ax, left=column == 0, bottom=i + columns >= count)
        for methods, text, right, down in entries:
            _key(figure, chart.cast.style(*methods), text, x + right, top + 0.03 + depth - down)
    inches = figure.dpi_scale_trans
    middle = left + (columns * across + (columns - 1) * gap) / 2
    figure.text(middle, 0.06, xlabel, ha="center", va="baseline", transform=inches)
    middle = (BOTTOM + height - heads[0]) / 2
    figure.text(left - LEFT + 0.03, middle, ylabel, rotation=90, ha="left", va="center", transform=inches)
    return figure


def _bars(chart: Bars, width: float) -> Figure:
    names = [_wrap(drawing.label([bar.method]), 0.5 * width) for bar in chart.bars]
    left = max(_width(line) for name in names for line in name) + 0.12
    tall = max(len(names) * (0.03 + ROW * max(map(len, names))), 0.5)
    head = 0.48 if width < 5 else 0.25
    figure = Figure((width, BOTTOM + tall + head))
    ax = _axes(figure, left, BOTTOM, width - left - 0.15, tall)
    keys = drawing.bars(ax, chart)
    ax.set_yticks(range(len(names)), ["\n".join(name) for name in names])
    figure.legend(handles=keys, loc="upper right", ncols=1 if width < 5 else 3, frameon=False, labelspacing=0.25)
    return figure


def _grid(chart: Grid, width: float) -> Figure:
    """Names stand to the left and below, and the scale above."""
    methods = [one_line(method, 34 if width > 5 else 24) for method in chart.methods]
    instances = [one_line(instance, 46) for instance in chart.instances]
    left = max(map(_width, methods)) + 0.12
    across = min(width - left - RIGHT, 0.6 * len(instances))
    cell = across / len(instances)
    # Slanted names save height, if there is room for them to the left.
    slant = 0.5**0.5
    fits = all(slant * _width(name) < left + (i + 0.5) * cell for i, name in enumerate(instances)) and cell > 0.17
    below = max(map(_width, instances)) * (slant if fits else 1) + 0.18
    tall = 0.135 * len(methods)
    figure = Figure((width, below + tall + 0.55))
    ax = _axes(figure, left, below, across, tall)
    scale = _axes(figure, width - RIGHT - 2.1, below + tall + 0.12, 2.0, 0.09)
    draw_grid(ax, scale, chart, with_numbers=cell > 0.3)
    ax.set_yticks([row + 0.5 for row in range(len(methods))], methods, rotation=0)
    look: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if fits else {"rotation": 90}
    ax.set_xticks([column + 0.5 for column in range(len(instances))], instances, **look)
    return figure


def _axes(figure: Figure, x: float, y: float, across: float, tall: float) -> Axes:
    width, height = figure.get_size_inches()
    ax = figure.add_axes((x / width, y / height, across / width, tall / height))
    # With no place given, each drawing would measure every tick label to find one for the labels and title.
    ax.set_title("", y=1)
    ax.xaxis.set_label_coords(0.5, -0.2 / tall)
    ax.yaxis.set_label_coords(0, 0.5)
    return ax


def _plain_ticks(figure: Figure, ax: Axes, *, left: bool, bottom: bool) -> None:
    """The grid as one artist, and only the labels that show: an axis draws five artists for every tick."""
    box, grid, corner = ax.bbox, [], (ax.get_xlim()[0], ax.get_ylim()[0])
    for k, axis in enumerate((ax.xaxis, ax.yaxis)):
        low, high = sorted(axis.get_view_interval())
        values = [value for value in axis.get_majorticklocs() if low <= value <= high]
        for value, text in zip(values, axis.get_major_formatter().format_ticks(values), strict=True):
            at = ax.transData.transform((corner[0], value) if k else (value, corner[1]))[k]
            ends = [(box.x0, at), (box.x1, at)] if k else [(at, box.y0), (at, box.y1)]
            grid.append(ax.transAxes.inverted().transform(ends))
            if left if k else bottom:
                x, y = ends[0][0] / figure.dpi - 0.04 * k, ends[0][1] / figure.dpi - (0.035 if k else 0.135)
                align = "right" if k else "center"
                figure.text(x, y, text, fontsize=SMALL_TYPE, ha=align, transform=figure.dpi_scale_trans)
        axis.set_visible(False)
    ax.add_collection(LineCollection(grid, colors=GRID, linewidths=0.5, zorder=0.5, transform=ax.transAxes), False)


def _legend(names: Sequence[Sequence[str]], room: float) -> tuple[list[Entry], float]:
    """The entries in as many columns as fit, and the height that they take."""
    labels = [drawing.label(methods) for methods in names]
    pitch = max(map(_width, labels)) + HANDLE + 0.12
    per_column = ceil(len(names) / max(1, int((room + 0.12) / pitch)))
    entries, depth, down = [], 0.0, 0.0
    for i, (methods, label) in enumerate(zip(names, labels, strict=True)):
        column, row = divmod(i, per_column)
        down = down if row else 0.0
        lines = _wrap(label, room - HANDLE)
        entries.append((methods, "\n".join(lines), column * pitch, down))
        down += ROW * len(lines)
        depth = max(depth, down)
    return entries, depth


def _key(figure: Figure, style: dict[str, Any], text: str, x: float, top: float) -> None:
    inches, y = figure.dpi_scale_trans, top - ROW / 2
    sample = [x, x + (HANDLE - 0.04) / 2, x + HANDLE - 0.04]
    figure.add_artist(Line2D(sample, [y] * 3, markevery=[1], transform=inches, **style))
    for i, line in enumerate(text.split("\n")):
        figure.text(x + HANDLE, y - 0.033 - i * ROW, line, fontsize=SMALL_TYPE, transform=inches)


def _wrap(text: str, room: float) -> list[str]:
    """Break after punctuation where that is enough, and else anywhere."""
    lines = [""]
    for word in re.findall(r"[^-,\[ ]*[-,\[ ]?", text):
        for piece in [word] if _width(word) <= room else word:
            if lines[-1] and _width(lines[-1] + piece.rstrip()) > room:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


@cache
def _width(text: str) -> float:
    font = FontProperties(family="DejaVu Sans", size=SMALL_TYPE)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72 if text else 0.0
