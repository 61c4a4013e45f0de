"""What is certified, what is refuted and what is declared, over c1/c2."""

from collections.abc import Mapping
from math import isnan, nan
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epbench.figures import style
from epbench.figures.looks import GREEN, RED
from epbench.proving.proof import Proof

X_MARGIN, Y_MARGIN = 1.1, 1.2  # factors between the data and the frame


def draw(proofs: Mapping[float, Proof], method: str, name: str, lipschitz: float) -> Figure:
    ratios = sorted(proofs)
    # NaN leaves a gap in a line.
    certified = [proofs[ratio].bound or nan for ratio in ratios]
    declared = [proofs[ratio].declared or nan for ratio in ratios]
    refuted = [proofs[ratio].refuted or nan for ratio in ratios]
    top = Y_MARGIN * max(value for value in certified + declared + refuted if not isnan(value))
    with style.theme():
        figure = Figure(figsize=(4.6, 3.2), layout="constrained")
        ax = figure.add_subplot(xscale="log", ylim=(0, top))
        ax.fill_between(ratios, 0, certified, color=GREEN, alpha=0.15, linewidth=0)
        ax.fill_between(ratios, refuted, top, color=RED, alpha=0.12, linewidth=0)
        _plot_if_known(ax, ratios, refuted, label="smallest refuted", color=RED, marker="x")
        _plot_if_known(ax, ratios, certified, label="largest certified", color=GREEN, marker="o")
        _plot_if_known(ax, ratios, declared, label="declared", color="black", linestyle="--")
        ax.set_xticks([1 / 16, 1 / 4, 1, 4, 16], ["1/16", "1/4", "1", "4", "16"])
        ax.minorticks_off()
        ax.set_xlim(ratios[0] / X_MARGIN, ratios[-1] * X_MARGIN)  # after the ticks, which would widen it
        ax.set(xlabel=f"c₁/c₂, with 2√(c₁c₂) = {lipschitz:.3g}", ylabel=name, title=method)
        figure.legend(loc="outside lower center", ncols=3)
    return figure


def _plot_if_known(ax: Axes, ratios: list[float], values: list[float], **look: Any) -> None:
    if not all(map(isnan, values)):
        ax.plot(ratios, values, markersize=4, markeredgewidth=1, **look)
