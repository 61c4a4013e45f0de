"""Lays a chart out at a journal's column widths, and gives its files.

Lengths are in inches. They are worked out here, since a layout engine and legends would draw each figure twice more.
"""

from collections.abc import Iterator, Sequence
from functools import singledispatch
from math import ceil, sqrt
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from epbench.figures.bars import draw_bars
from epbench.figures.charts import WIDTHS, Bars, Chart, Grid, Lines, Portraits, Trajectories
from epbench.figures.font import use_small_font
from epbench.figures.grid import draw_grid
from epbench.figures.legend import LINE_HEIGHT, draw_legend, measure_legend, text_width, wrap
from epbench.figures.lines import draw_lines
from epbench.figures.looks import MethodStyles, label
from epbench.figures.plane import draw_plane
from epbench.figures.portraits import portraits
from epbench.figures.scales import AxisOptions
from epbench.figures.style import GRID, SMALL_TYPE, is_narrow, raster, render, theme
from epbench.text import one_line

DPI = {"1col": 300, "2col": 200}
LEFT, RIGHT, BOTTOM = 0.52, 0.08, 0.37  # the margins, with room for ticks and labels
NAME_GAP = 0.12  # added to the width of the names on a vertical axis

# Panels
LEGEND_ROOM, LEGEND_LIFT = 0.08, 0.03  # the blank height that goes with a legend, and how much of it is below
LEGEND_OVERHANG = 0.06  # a legend may be this much wider than its panel
LINES_ASPECT = 0.68  # height over width, within the next limits
LOWEST_PANEL, HIGHEST_PANEL, HIGHEST_LONE_PANEL = 1.15, 1.8, 2.8
LARGEST_PLANE = 3.4
X_TICK_DROP, Y_TICK_DROP, Y_TICK_GAP = 0.135, 0.035, 0.04  # from the end of a grid line to its label

# The heat map
CELL_HEIGHT, WIDEST_CELL = 0.135, 0.6
CELL_FOR_SLANTED_NAMES, CELL_FOR_NUMBERS = 0.17, 0.3  # a cell must be wider than this
SCALE_WIDTH, SCALE_HEIGHT, SCALE_ROOM = 2.0, 0.09, 0.55  # the bar of colours, and all the height above the cells


def pictures(chart: Chart, formats: Sequence[str]) -> list[bytes]:
    """At each width, in each format."""
    files = []
    for size, width in WIDTHS.items():
        figure = compose(chart, width)
        pdf = render(figure, "pdf")
        for suffix in formats:
            if suffix == "pdf":
                files.append(pdf)
            elif suffix == "png":
                files.append(raster(pdf, DPI[size]))
            else:
                files.append(render(figure, suffix))
    return files


def compose(chart: Chart, width: float) -> Figure:
    with theme():
        figure = lay_out(chart, width)
        use_small_font(figure)
    return figure


@singledispatch
def lay_out(chart: Chart, width: float) -> Figure:
    """The drawing of a chart. Each kind of chart registers its own."""
    raise NotImplementedError(f"{type(chart).__name__} has no drawing.")


lay_out.register(Portraits, portraits)


class _PanelSize(NamedTuple):
    width: float
    height: float
    column_gap: float
    row_gap: float


class _PanelGrid:
    """A figure with a grid of panels, each beneath its own legend."""

    def __init__(self, width: float, names: Sequence[Sequence[Sequence[str]]], size: _PanelSize) -> None:
        """`names` has, for each panel, the methods of each of its curves."""
        self.size = size
        self.columns = _columns(len(names), width)
        self.legends = [measure_legend(panel, size.width + LEGEND_OVERHANG) for panel in names]
        self.legend_heights = []  # for each row
        for first in range(0, len(names), self.columns):
            row = self.legends[first : first + self.columns]
            self.legend_heights.append(max(legend.height for legend in row) + LEGEND_ROOM)
        rows = ceil(len(names) / self.columns)
        panels_width = self.columns * size.width
        gaps_width = (self.columns - 1) * size.column_gap
        spare_width = width - LEFT - RIGHT - panels_width - gaps_width
        self.span = panels_width + gaps_width
        self.left = LEFT + spare_width / 2
        # A panel with none beneath it has its tick labels in the room of the missing panel's legend.
        self.height = sum(self.legend_heights) + rows * size.height + (rows - 1) * size.row_gap + BOTTOM
        self.figure = Figure((width, self.height))

    def panels(self, styles: MethodStyles) -> Iterator[Axes]:
        """Gives the axes of each panel to draw on, and then adds its legend."""
        size = self.size
        for i, legend in enumerate(self.legends):
            row, column = divmod(i, self.columns)
            left = self.left + column * (size.width + size.column_gap)
            top = self.height - sum(self.legend_heights[: row + 1]) - row * (size.height + size.row_gap)
            yield _add_axes(self.figure, left, top - size.height, size.width, size.height)
            draw_legend(self.figure, legend, styles, left, top + LEGEND_LIFT)

    def add_labels(self, xlabel: str, ylabel: str) -> None:
        """One for each axis, shared by all the panels."""
        inches = self.figure.dpi_scale_trans
        self.figure.text(self.left + self.span / 2, 0.06, xlabel, ha="center", va="baseline", transform=inches)
        middle = (BOTTOM + self.height - self.legend_heights[0]) / 2
        self.figure.text(self.left - LEFT + 0.03, middle, ylabel, rotation=90, ha="left", va="center", transform=inches)


def _columns(panels: int, width: float) -> int:
    most = 2 if is_narrow(width) or panels == 4 else 3
    return min(panels, most)


def _panel_width(panels: int, width: float, column_gap: float) -> float:
    columns = _columns(panels, width)
    return (width - LEFT - RIGHT - column_gap * (columns - 1)) / columns


@lay_out.register
def _lines(chart: Lines, width: float) -> Figure:
    count = len(chart.panels)
    column_gap = 0.12
    panel_width = _panel_width(count, width, column_gap)
    highest = HIGHEST_LONE_PANEL if count == 1 else HIGHEST_PANEL
    panel_height = min(max(LINES_ASPECT * panel_width, LOWEST_PANEL), highest)
    names = [[curve.methods for curve in panel] for panel in chart.panels]
    grid = _PanelGrid(width, names, _PanelSize(panel_width, panel_height, column_gap, row_gap=0.06))
    options = AxisOptions(ticks=_most_ticks(panel_width))
    for i, ax in enumerate(grid.panels(chart.styles)):
        draw_lines(ax, chart, chart.panels[i], options)
        first_in_row = i % grid.columns == 0
        last_in_column = i + grid.columns >= count
        _draw_ticks(grid.figure, ax, label_x=last_in_column, label_y=first_in_row)
    grid.add_labels(chart.xlabel, chart.ylabel)
    return grid.figure


def _most_ticks(panel_width: float) -> int:
    if panel_width < 1.8:
        return 4
    if panel_width < 4:
        return 5
    return 8


@lay_out.register
def _trajectories(chart: Trajectories, width: float) -> Figure:
    column_gap = 0.42  # each panel has its own ticks
    side = min(_panel_width(len(chart.panels), width, column_gap), LARGEST_PLANE)
    names = [[trajectory.methods] for trajectory in chart.panels]
    grid = _PanelGrid(width, names, _PanelSize(side, side, column_gap, row_gap=0.2))
    for i, ax in enumerate(grid.panels(chart.styles)):
        draw_plane(ax, chart.panels[i], chart.styles)
    grid.add_labels("x₁", "x₂")
    return grid.figure


@lay_out.register
def _bars(chart: Bars, width: float) -> Figure:
    names = [wrap(label([bar.method]), width / 2) for bar in chart.bars]
    left = max(text_width(line) for name in names for line in name) + NAME_GAP
    row_height = 0.03 + LINE_HEIGHT * max(map(len, names))
    height = max(len(names) * row_height, 0.5)
    if is_narrow(width):
        legend_columns, legend_height = 1, 0.48
    else:
        legend_columns, legend_height = 3, 0.25
    right = 0.15  # room for half of the last tick label
    figure = Figure((width, BOTTOM + height + legend_height))
    ax = _add_axes(figure, left, BOTTOM, width - left - right, height)
    keys = draw_bars(ax, chart)
    ax.set_yticks(range(len(names)), ["\n".join(name) for name in names])
    figure.legend(handles=keys, loc="upper right", ncols=legend_columns, frameon=False, labelspacing=0.25)
    return figure


@lay_out.register
def _heat_map(chart: Grid, width: float) -> Figure:
    """Names stand to the left and below, and the scale above."""
    methods = [one_line(method, 24 if is_narrow(width) else 34) for method in chart.methods]
    instances = [one_line(instance, 46) for instance in chart.instances]
    left = max(map(text_width, methods)) + NAME_GAP
    cells_width = min(width - left - RIGHT, WIDEST_CELL * len(instances))
    cells_height = CELL_HEIGHT * len(methods)
    cell = cells_width / len(instances)

    # Names at 45° save height, if there is room for them to the left.
    slant = sqrt(0.5)
    have_room = all(slant * text_width(name) < left + (i + 0.5) * cell for i, name in enumerate(instances))
    names_height = max(map(text_width, instances))
    rotation: dict[str, Any] = {"rotation": 90}
    if have_room and cell > CELL_FOR_SLANTED_NAMES:
        names_height *= slant
        rotation = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    bottom = names_height + 0.18
    top = bottom + cells_height

    figure = Figure((width, top + SCALE_ROOM))
    ax = _add_axes(figure, left, bottom, cells_width, cells_height)
    scale = _add_axes(figure, width - RIGHT - SCALE_WIDTH - 0.1, top + 0.12, SCALE_WIDTH, SCALE_HEIGHT)
    draw_grid(ax, scale, chart, with_numbers=cell > CELL_FOR_NUMBERS)
    ax.set_yticks([row + 0.5 for row in range(len(methods))], methods, rotation=0)
    ax.set_xticks([column + 0.5 for column in range(len(instances))], instances, **rotation)
    return figure


def _add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    whole_width, whole_height = figure.get_size_inches()
    ax = figure.add_axes((left / whole_width, bottom / whole_height, width / whole_width, height / whole_height))
    # With no place given, each drawing would measure every tick label to find one for the labels and title.
    ax.set_title("", y=1)
    ax.xaxis.set_label_coords(0.5, -0.2 / height)
    ax.yaxis.set_label_coords(0, 0.5)
    return ax


def _draw_ticks(figure: Figure, ax: Axes, *, label_x: bool, label_y: bool) -> None:
    """The grid as one artist, and only the labels that show. An axis would draw five artists for every tick."""
    box = ax.bbox
    small: dict[str, Any] = {"fontsize": SMALL_TYPE, "transform": figure.dpi_scale_trans}
    grid = []  # in pixels
    for value, text in _visible_ticks(ax.xaxis):
        x, _ = ax.transData.transform((value, ax.get_ylim()[0]))
        grid.append([(x, box.y0), (x, box.y1)])
        if label_x:
            figure.text(x / figure.dpi, box.y0 / figure.dpi - X_TICK_DROP, text, ha="center", **small)
    for value, text in _visible_ticks(ax.yaxis):
        _, y = ax.transData.transform((ax.get_xlim()[0], value))
        grid.append([(box.x0, y), (box.x1, y)])
        if label_y:
            figure.text(box.x0 / figure.dpi - Y_TICK_GAP, y / figure.dpi - Y_TICK_DROP, text, ha="right", **small)
    ax.xaxis.set_visible(False)
    ax.yaxis.set_visible(False)
    segments = [ax.transAxes.inverted().transform(ends) for ends in grid]
    lines = LineCollection(segments, colors=GRID, linewidths=0.5, zorder=0.5, transform=ax.transAxes)
    ax.add_collection(lines, autolim=False)


def _visible_ticks(axis: Axis) -> Iterator[tuple[float, str]]:
    low, high = sorted(axis.get_view_interval())
    values = [value for value in axis.get_majorticklocs() if low <= value <= high]
    return zip(values, axis.get_major_formatter().format_ticks(values), strict=True)
