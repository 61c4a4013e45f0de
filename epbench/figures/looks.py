"""The colour, dash and marker of each method."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from epbench.results.record import Record
from epbench.running.outcome import Status
from epbench.text import natural

# Okabe and Ito's colours without their faint yellow, then three of Paul Tol's: both sets suit colour-blind readers.
COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#999933")
RED = COLOURS[2]
DASHES = ((), (5, 2), (1, 1.5), (5, 1.5, 1, 1.5), (2.5, 1.5), (9, 2), (4, 1.5, 1, 1.5, 1, 1.5), (8, 1.5, 3, 1.5))
MARKERS = ("o", "s", "^", "D", "v", "P", "<", ">", "p", "*", "h", "d", "X")
FILLS = ("full", "none", "left", "right", "top", "bottom")


@dataclass(frozen=True)
class MethodStyles:
    """The methods of some results. Looks are dealt out in turn, so the first 78 differ in line, and in marker too."""

    methods: tuple[str, ...] = ()
    focus: str = ""

    @classmethod
    def of(cls, records: Iterable[Record]) -> "MethodStyles":
        runs = {run.method: run for run in records if run.status != Status.SKIPPED}
        methods = sorted(runs, key=lambda method: (runs[method].place, natural(method)))
        return cls(tuple(methods), next((method for method in methods if runs[method].focus), ""))

    def style(self, *methods: str) -> dict[str, Any]:
        """Keywords for `Axes.plot`. Methods that share a curve look like the focus if it is one, or like the first."""
        method = self.focus if self.focus in methods else methods[0]
        turns = sorted(self.methods, key=lambda other: other != self.focus)
        i, focal = turns.index(method) if method in turns else 0, method == self.focus
        # The focus has red to itself, and a thick line on top of the others.
        inks = [colour for colour in COLOURS if colour != RED] if self.focus else COLOURS
        pattern, ink = DASHES[(i + i // 40) % len(DASHES)], RED if focal else inks[(i - bool(self.focus)) % len(inks)]
        shape, fill = MARKERS[i % len(MARKERS)], FILLS[i // len(MARKERS) % len(FILLS)]
        return {
            "color": ink,
            "linestyle": (0, pattern) if pattern else "-",
            "marker": shape,
            "markerfacecolor": "white" if fill == "none" else ink,
            "markerfacecoloralt": "white",
            "fillstyle": "full" if fill == "none" else fill,
            "markersize": 5.5 if shape in "*PX" else 4.2,
            "markeredgewidth": 0.7,
            "linewidth": 2.0 if focal else 1.1,
            "zorder": 3 if focal else 2,
        }
