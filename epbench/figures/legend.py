"""The legends of a report's figures, measured and placed without matplotlib's legend. Lengths are in inches."""

import re
from collections.abc import Sequence
from functools import cache
from math import ceil
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from epbench.figures.looks import MethodStyles, label
from epbench.figures.style import POINTS_PER_INCH, SMALL_TYPE

LINE_HEIGHT = 0.118
BASELINE = 0.033  # below the middle of a line
SAMPLE_ROOM = 0.33  # for the piece of curve before a name
SAMPLE_LENGTH = SAMPLE_ROOM - 0.04
COLUMN_GAP = 0.12
WORD = re.compile(r"[^-,\[ ]*[-,\[ ]?")  # with the sign after which a line may break


class LegendEntry(NamedTuple):
    methods: Sequence[str]
    lines: list[str]
    right: float  # its distance from the top left corner of the legend
    down: float


class PanelLegend(NamedTuple):
    entries: list[LegendEntry]
    height: float


def measure_legend(names: Sequence[Sequence[str]], room: float) -> PanelLegend:
    """An entry for each set of methods, in as many columns as fit into the width `room`."""
    labels = [label(methods) for methods in names]
    column_width = max(map(text_width, labels)) + SAMPLE_ROOM + COLUMN_GAP
    columns = max(1, int((room + COLUMN_GAP) / column_width))
    per_column = ceil(len(names) / columns)
    entries = []
    height = down = 0.0
    for i, (methods, text) in enumerate(zip(names, labels, strict=True)):
        column, row = divmod(i, per_column)
        if row == 0:
            down = 0.0
        lines = wrap(text, room - SAMPLE_ROOM)
        entries.append(LegendEntry(methods, lines, column * column_width, down))
        down += LINE_HEIGHT * len(lines)
        height = max(height, down)
    return PanelLegend(entries, height)


def draw_legend(figure: Figure, legend: PanelLegend, styles: MethodStyles, left: float, bottom: float) -> None:
    inches = figure.dpi_scale_trans
    for entry in legend.entries:
        x = left + entry.right
        y = bottom + legend.height - entry.down - LINE_HEIGHT / 2
        sample = [x, x + SAMPLE_LENGTH / 2, x + SAMPLE_LENGTH]
        figure.add_artist(Line2D(sample, [y, y, y], markevery=[1], transform=inches, **styles.style(*entry.methods)))
        for i, line in enumerate(entry.lines):
            figure.text(x + SAMPLE_ROOM, y - BASELINE - i * LINE_HEIGHT, line, fontsize=SMALL_TYPE, transform=inches)


def wrap(text: str, room: float) -> list[str]:
    """Break after punctuation where that is enough, and else anywhere."""
    lines = [""]
    for word in WORD.findall(text):
        pieces = [word] if text_width(word) <= room else list(word)
        for piece in pieces:
            if lines[-1] and text_width(lines[-1] + piece.rstrip()) > room:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


@cache
def text_width(text: str) -> float:
    if not text:
        return 0.0
    font = FontProperties(family="DejaVu Sans", size=SMALL_TYPE)
    width, _, _ = text_to_path.get_text_width_height_descent(text, font, ismath=False)
    return width / POINTS_PER_INCH
