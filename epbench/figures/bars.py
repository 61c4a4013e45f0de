"""Draws the split of the cost as stacked bars."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from epbench.figures.charts import Bars
from epbench.figures.looks import label
from epbench.figures.profiles import KINDS_OF_SOLVE
from epbench.figures.style import SMALL_TYPE

# A colour and a hatching for each kind of solve: middling, dark and light, so that they differ in grey too.
FILLS = (("#56b4e9", ""), ("#882255", ""), ("#fbe3b0", "/////"))
THICKNESS = 0.72  # of a bar, in rows
ROOM_FOR_NOTES = 1.45  # the length of the axis over that of the longest bar


def draw_bars(ax: Axes, chart: Bars) -> list[Patch]:
    """The first bar is at the top. Returns a patch for each part, for a legend."""
    rows = np.arange(len(chart.bars))
    ends = np.zeros(len(chart.bars))
    keys = []
    for (kind, title), (colour, hatch) in zip(KINDS_OF_SOLVE.items(), FILLS, strict=True):
        lengths = np.array([bar.parts[kind] for bar in chart.bars])
        used = lengths > 0
        if used.any():
            look: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "edgecolor": "0.15", "linewidth": 0.4}
            ax.barh(rows[used], lengths[used], height=THICKNESS, left=ends[used], **look)
            keys.append(Patch(label=title, **look))
        ends += lengths

    for row, bar in enumerate(chart.bars):
        arrow = "→ " if bar.solved < chart.instances else ""
        ax.text(ends[row], row, f" {arrow}{bar.solved}/{chart.instances}", fontsize=SMALL_TYPE, va="center_baseline")
    ax.set_yticks(rows, [label([bar.method]) for bar in chart.bars], parse_math=False)
    ax.set(xlim=(0, ROOM_FOR_NOTES * ends.max()), ylim=(len(rows) - 0.4, -0.6), xlabel="solves")
    ax.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    ax.grid(False, axis="y")
    return keys
