"""Draws a heat map. seaborn leaves out what is not finite, so unsolved cells get a layer and a sign of their own."""

import numpy as np
import seaborn
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, NullLocator

from epbench.figures.charts import BROKEN, Grid
from epbench.figures.style import GREY, SMALL_TYPE
from epbench.text import number

SCALE_MARGIN = 1.5  # the factor by which the colours reach past the costs
NARROW_RATIO = 30  # if the costs have a smaller ratio, the ticks of the scale are the least and the greatest


def draw_grid(ax: Axes, scale: Axes, chart: Grid, *, with_numbers: bool) -> None:
    """The cells go on `ax`, and the bar of colours on `scale`."""
    costs = np.array(chart.costs, dtype=float)
    solved = np.isfinite(costs)
    unsolved = np.isinf(costs)
    positive = costs[solved & (costs > 0)]
    low, high = (positive.min(), positive.max()) if positive.size else (1.0, 1.0)
    both_layers = {
        "ax": ax,
        "linewidths": 0.4,
        "xticklabels": False,
        "yticklabels": False,
        "fmt": "",
        "annot_kws": {"fontsize": SMALL_TYPE - 1.5},
    }
    if unsolved.any():
        signs = np.where(np.isin(chart.statuses, BROKEN), "×", ">")
        seaborn.heatmap(np.ones(costs.shape), mask=~unsolved, annot=signs, cmap=[GREY], cbar=False, **both_layers)
    seaborn.heatmap(
        np.where(solved, np.maximum(costs, low), low),  # a cost of 0 has no logarithm
        mask=~solved,
        annot=np.vectorize(number)(costs) if with_numbers else False,
        cmap=seaborn.color_palette("crest", as_cmap=True),
        norm=LogNorm(low / SCALE_MARGIN, high * SCALE_MARGIN),
        cbar_ax=scale,
        cbar_kws={"orientation": "horizontal", "ticklocation": "top"},
        **both_layers,
    )
    _label_scale(scale, low, high, chart.unit)
    ax.hlines(chart.breaks, 0, len(chart.instances), colors="0.1", linewidths=1)
    ax.grid(False)


def _label_scale(scale: Axes, low: float, high: float, unit: str) -> None:
    scale.xaxis.set_minor_locator(NullLocator())
    if high < NARROW_RATIO * low:
        scale.set_xticks(sorted({low, high}))
    scale.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    scale.text(-0.03, 0.4, unit, transform=scale.transAxes, ha="right", va="center")
