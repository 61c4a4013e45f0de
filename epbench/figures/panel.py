"""Draws one panel of a chart on given axes."""

from collections.abc import Sequence
from math import ceil, floor, hypot, inf, log10
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from epbench.figures.charts import Bars, Curve, Lines, Path
from epbench.figures.looks import MethodStyles
from epbench.figures.profiles import PARTS
from epbench.figures.style import GREY, SMALL_TYPE
from epbench.text import digest, one_line

LARGEST_ERROR = 1e3  # a run that blows up leaves by the top, rather than flattening the others
LABEL_WIDTH = 48
MOST_NAMES = 8
FILLS = (("#56b4e9", ""), ("#882255", ""), ("#fbe3b0", "/////"))  # middling, dark and light, for greyscale
SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def label(methods: Sequence[str]) -> str:
    """The names of methods that share a curve."""
    names = [one_line(method, LABEL_WIDTH) for method in methods]
    if len(names) > MOST_NAMES:
        return f"{' = '.join(names[: MOST_NAMES - 1])}, and {len(names) - MOST_NAMES + 1} more"
    return " = ".join(names)


def lines(ax: Axes, chart: Lines, shown: Sequence[Curve], ticks: int = 5) -> list[Line2D]:
    """Draw `shown`, on scales that suit all of the chart's curves. Returns their lines."""
    low, high = {"history": _history_axes, "steps": _step_axes, "sweep": _sweep_axes}[chart.shape](ax, chart, ticks)
    if chart.backdrop:
        others = [_trace(chart, curve, low, high) for curve in chart.curves if curve not in shown]
        ax.add_collection(LineCollection(others, colors=GREY, linewidths=0.5, zorder=1), autolim=False)
    drawn = []
    for place, curve in enumerate(shown):
        style = chart.cast.style(*curve.methods)
        x, y = _trace(chart, curve, low, high).T
        marks = None
        if chart.shape == "history":
            marks = _marks(curve.methods[0], x)
            if curve.low != curve.high:
                edge = np.column_stack([curve.x + curve.x[::-1], np.clip(curve.low + curve.high[::-1], low, high)])
                band = PolyCollection([edge], facecolors=style["color"], alpha=0.2, linewidths=0, zorder=1.5)
                ax.add_collection(band, autolim=False)
            if curve.broke:
                last = np.flatnonzero(np.isfinite(y))[-1]
                cross = Line2D([x[last]], [y[last]], marker="x", ms=8, mew=1.2, color=style["color"], clip_on=False)
                ax.add_line(cross)
        elif chart.shape == "steps":
            # Staggered markers keep methods apart where their lines coincide.
            spots = x[0] * (x[-1] / x[0]) ** ((np.arange(3) + (place + 0.5) / len(shown)) / 3)
            index = np.searchsorted(x, spots)
            x, y, marks = np.insert(x, index, spots), np.insert(y, index, y[index - 1]), (index + np.arange(3)).tolist()
        else:
            _spread(ax, curve, style, low, high, (place + 1) / (len(shown) + 1))
        drawn.append(ax.add_line(Line2D(x, y, label=label(curve.methods), markevery=marks, **style)))
    return drawn


def _trace(chart: Lines, curve: Curve, low: float, high: float) -> Any:
    """The corners of a curve's line, with a gap where it is infinite."""
    x, y = np.array(curve.x, float), np.array(curve.y, float)
    if chart.shape == "steps":
        x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
    return np.column_stack([x, np.where(y < inf, y.clip(low, high), np.nan)])


def _history_axes(ax: Axes, chart: Lines, ticks: int) -> tuple[float, float]:
    errors = np.concatenate([curve.y + curve.high for curve in chart.curves])
    errors = errors[np.isfinite(errors)]
    # One method that lands on the solution must not squeeze the others into the top of the plot.
    low = chart.floor or max(errors[errors > 0].min(initial=0.1), 1e-17)
    high = 2 * max(min(errors.max(), LARGEST_ERROR), 1, chart.tol)
    _log(ax, "x", min(c.x[0] for c in chart.curves) / 1.3, max(c.x[-1] for c in chart.curves) * 1.3, ticks)
    if not chart.relative:
        low, high = errors[errors > 0].min(initial=abs(errors).max() or 1), 2 * (abs(errors).max() or 1)
        # An SNR or an objective does not fall toward 0.
        if errors.min() < 0 or high < 200 * low:
            margin = np.ptp(errors) / 20 or 1
            ax.set_ylim(errors.min() - margin, errors.max() + margin)
            ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))
            return -inf, inf
    _log(ax, "y", low / 2, high, ticks + 1)
    if chart.tol > 0:
        ax.add_line(Line2D(ax.get_xlim(), [chart.tol] * 2, color="0.4", linewidth=0.6, zorder=1.2))
    return low, high


def _step_axes(ax: Axes, chart: Lines, ticks: int) -> tuple[float, float]:
    _log(ax, "x", chart.curves[0].x[0], chart.curves[0].x[-1], ticks)
    ax.set_ylim(-0.04, 1.04)
    ax.yaxis.set_major_locator(FixedLocator([0, 0.25, 0.5, 0.75, 1]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0%}"))
    return 0, 1


def _sweep_axes(ax: Axes, chart: Lines, ticks: int) -> tuple[float, float]:
    values = sorted({value for curve in chart.curves for value in curve.x})
    positive = [value for value in values if value > 0]
    if values[0] >= 0 and positive[-1] >= 4 * positive[0]:
        ax.set_xscale("log") if values[0] > 0 else ax.set_xscale("symlog", linthresh=positive[0], linscale=0.5)
    scale = ax.xaxis.get_transform()
    places = scale.transform(np.array(values, float)).ravel()
    width = places[-1] - places[0]
    ax.set_xlim(*scale.inverted().transform(np.array([places[0] - width / 14, places[-1] + width / 14])).ravel())
    kept = [0]
    for i in range(1, len(values)):
        if places[i] - places[kept[-1]] >= width / (ticks + 1.01):
            kept.append(i)
    ax.set_xticks([values[i] for i in kept], [f"{values[i]:.6g}" for i in kept])
    ax.xaxis.set_minor_locator(NullLocator())
    costs = [max(v, chart.floor) for curve in chart.curves for v in curve.low + curve.y + curve.high if v < inf]
    low, high = min(costs, default=chart.floor) / 1.4, max(costs, default=chart.floor) * 1.4
    _log(ax, "y", low, high, ticks)
    if any(inf in curve.high for curve in chart.curves):
        top = high * (high / low) ** 0.25
        ax.set_ylim(low, top)
        ax.axhspan(high, top, color="0.93", linewidth=0, zorder=0.8)
        ax.set_yticks([*(tick for tick in ax.get_yticks() if tick <= high), (high * top) ** 0.5])
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: "∞" if value > high else _tick(value, low, high)))
    return max(low, chart.floor), high


def _spread(ax: Axes, curve: Curve, style: dict[str, Any], low: float, high: float, lane: float) -> None:
    """Range bars, and the marks of unsolved points, each method in its own lane of the strip above `high`."""
    level = high * (ax.get_ylim()[1] / high) ** (1 - lane)
    ranges = zip(curve.x, np.clip(curve.low, low, level), np.clip(curve.high, low, level), strict=True)
    bars = [[(x, least), (x, greatest)] for x, least, greatest in ranges if least < greatest]
    if bars:
        ax.add_collection(LineCollection(bars, colors=style["color"], linewidths=0.7, alpha=0.7), autolim=False)
        tips = np.concatenate(bars).T
        ax.add_line(Line2D(tips[0], tips[1], linestyle="", marker="_", ms=4, mew=0.7, color=style["color"]))
    if unsolved := [x for x, y in zip(curve.x, curve.y, strict=True) if y == inf]:
        style = style | {"linestyle": ""}
        ax.add_line(Line2D(unsolved, [level] * len(unsolved), gid="unsolved", **style))


def _log(ax: Axes, name: str, low: float, high: float, most: int) -> None:
    """A log axis with a few fixed ticks in plain type: matplotlib's own take most of the time of a figure."""
    powers = range(floor(log10(low)), ceil(log10(high)) + 1)
    for digits in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)):
        ticks = [tick for power in powers for digit in digits if low <= (tick := digit * 10.0**power) <= high]
        if len(ticks) >= 3 or (len(ticks) == 2 and high > 30 * low):
            break
    stride = ceil(len(ticks) / most) or 1
    ticks = ticks[ticks.index(1) % stride if 1 in ticks else 0 :: stride]
    ax.set(**{f"{name}scale": "log", f"{name}lim": (low, high)})
    axis = ax.xaxis if name == "x" else ax.yaxis
    axis.set_minor_locator(NullLocator())
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, low, high)))


def _tick(value: float, low: float, high: float) -> str:
    if low > 1e-3 and high < 1e4:
        return f"{value:g}"
    digit, power = f"{value:.1e}".split("e")
    return ("" if float(digit) == 1 else f"{float(digit):g}·") + "10" + str(int(power)).translate(SUPERSCRIPT)


def _marks(method: str, x: Any) -> list[int]:
    """Which points get a marker: a few spread along a log axis, and the last."""
    targets = x[0] * (x[-1] / x[0]) ** ((np.arange(3) + (digest(method) >> 48) / 2**16) / 3)
    return sorted({*np.searchsorted(x, targets).clip(max=len(x) - 1).tolist(), len(x) - 1})


def bars(ax: Axes, chart: Bars) -> list[Patch]:
    """Stacked bars, the first at the top. Returns a patch for each part, for a legend."""
    rows, left, keys = np.arange(len(chart.bars)), np.zeros(len(chart.bars)), []
    for (part, name), (colour, hatch) in zip(PARTS.items(), FILLS, strict=True):
        widths = np.array([bar.parts[part] for bar in chart.bars])
        if (used := widths > 0).any():
            look: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "edgecolor": "0.15", "linewidth": 0.4}
            ax.barh(rows[used], widths[used], 0.72, left[used], **look)
            keys.append(Patch(label=name, **look))
        left += widths
    for row, bar in enumerate(chart.bars):
        note = f" {'→ ' if bar.solved < chart.instances else ''}{bar.solved}/{chart.instances}"
        ax.text(left[row], row, note, fontsize=SMALL_TYPE, va="center_baseline")
    ax.set_yticks(rows, [label([bar.method]) for bar in chart.bars], parse_math=False)
    ax.set(xlim=(0, 1.45 * left.max()), ylim=(len(rows) - 0.4, -0.6), xlabel="solves")
    ax.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    ax.grid(False, axis="y")
    return keys


def plane(ax: Axes, path: Path, cast: MethodStyles = MethodStyles()) -> Line2D:
    """Iterates and cuts over the feasible set, to the same scale in both directions."""
    sketch = path.sketch
    points = np.array(sketch.iterates)
    seen = np.vstack([points, *([sketch.solution] if sketch.solution else [])])
    centre, reach = (seen.min(axis=0) + seen.max(axis=0)) / 2, 0.65 * np.ptp(seen, axis=0).max() or 1.0
    if sketch.outline:
        ax.add_patch(Polygon(sketch.outline, facecolor="#e8f1f8", edgecolor="#6f93ad", linewidth=0.9, zorder=0.6))
    last = max((k for k, cuts in enumerate(sketch.cuts) if cuts), default=0)
    edges, shades = [], []
    for k, cuts in enumerate(sketch.cuts):
        for *a, b in cuts:
            if 0 < (length := hypot(*a)) < inf:
                normal = np.array(a) / length
                foot = centre + (b / length - normal @ centre) * normal
                along = 2 * reach * np.array([-normal[1], normal[0]])
                edges.append([foot - along, foot + along])
                shades.append(str(0.75 - 0.6 * (k + 1) / (last + 1)))
                if k == last:
                    depth = (2 * reach + np.linalg.norm(foot - centre)) * normal
                    beyond = [foot - along, foot + along, foot + along + depth, foot - along + depth]
                    ax.add_patch(Polygon(beyond, fill=False, hatch="////", edgecolor="0.78", linewidth=0, zorder=0.9))
    ax.add_collection(LineCollection(edges, colors=shades, linewidths=0.5, zorder=1), autolim=False)
    line = ax.add_line(Line2D(points[:, 0], points[:, 1], label=label(path.methods), **cast.style(*path.methods)))
    ax.add_line(Line2D(points[:1, 0], points[:1, 1], marker="s", color="black", ms=5))
    if sketch.solution:
        ax.add_line(Line2D(sketch.solution[:1], sketch.solution[1:], marker="*", mfc="#f0e442", mec="k", mew=0.6, ms=9))
    ax.set(xlim=(centre[0] - reach, centre[0] + reach), ylim=(centre[1] - reach, centre[1] + reach), aspect="equal")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))
    ax.grid(False)
    return line
