"""Draws a heat map. seaborn leaves out what is not finite, so unsolved cells get a layer and a sign of their own."""

import numpy as np
import seaborn
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, NullLocator

from epbench.figures.charts import Grid
from epbench.figures.style import GREY, SMALL_TYPE
from epbench.running.outcome import Status
from epbench.text import number

_BROKEN = (Status.DIVERGED, Status.FAILED)


def draw_grid(ax: Axes, scale: Axes, chart: Grid, *, with_numbers: bool) -> None:
    costs = np.array(chart.costs, dtype=float)
    solved, unsolved = np.isfinite(costs), np.isinf(costs)
    positive = costs[solved & (costs > 0)]
    low, high = (positive.min(), positive.max()) if positive.size else (1.0, 1.0)
    common = {"ax": ax, "linewidths": 0.4, "xticklabels": False, "yticklabels": False, "fmt": ""}
    common["annot_kws"] = {"fontsize": SMALL_TYPE - 1.5}
    if unsolved.any():
        signs = np.where(np.isin(chart.statuses, _BROKEN), "×", ">")
        seaborn.heatmap(np.ones(costs.shape), mask=~unsolved, annot=signs, cmap=[GREY], cbar=False, **common)
    seaborn.heatmap(
        np.where(solved, np.maximum(costs, low), low),
        mask=~solved,
        annot=np.vectorize(number)(costs) if with_numbers else False,
        cmap=seaborn.color_palette("crest", as_cmap=True),
        norm=LogNorm(low / 1.5, high * 1.5),
        cbar_ax=scale,
        cbar_kws={"orientation": "horizontal", "ticklocation": "top"},
        **common,
    )
    scale.xaxis.set_minor_locator(NullLocator())
    if high < 30 * low:
        scale.set_xticks(sorted({low, high}))
    scale.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    scale.text(-0.03, 0.4, chart.unit, transform=scale.transAxes, ha="right", va="center")
    ax.hlines(chart.breaks, 0, len(chart.instances), colors="0.1", linewidths=1)
    ax.grid(False)
