"""What a figure shows, as numbers. The drawing and the CSV file both come from these, so they cannot disagree."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import ceil, inf, isnan
from typing import Literal, TypeVar

from epbench.figures.looks import MethodStyles
from epbench.running.outcome import Sketch

T = TypeVar("T")
Row = dict[str, object]
WIDTHS = {"1col": 3.4, "2col": 7.0}  # inches
ALONE = 6  # the most curves in a figure of one panel
PANEL = 5  # and in each of several
PAGE = 6  # the most panels in a figure that can be split into several


@dataclass(frozen=True)
class Curve:
    """The numbers of one method, or of several that agree exactly. Infinity means unsolved or broken down."""

    methods: tuple[str, ...]
    x: tuple[float, ...]
    y: tuple[float, ...]
    low: tuple[float, ...] = ()
    high: tuple[float, ...] = ()
    broke: bool = False  # it ends because the runs diverged or failed


@dataclass(frozen=True)
class Lines:
    """Panels of curves on the same scales."""

    shape: Literal["history", "steps", "sweep"]
    panels: list[list[Curve]]
    xlabel: str
    ylabel: str
    columns: tuple[str, str]  # the names of x and y in the CSV file
    caption: str
    tol: float = 0.0  # marked by a line
    floor: float = 0.0  # smaller values are drawn at this one
    relative: bool = True  # whether a history is of the relative error, which starts at 1
    backdrop: bool = True  # whether a panel shows the curves of the others in grey
    cast: MethodStyles = MethodStyles()

    @property
    def curves(self) -> list[Curve]:
        return [curve for panel in self.panels for curve in panel]

    def rows(self) -> list[Row]:
        x, y = self.columns
        return [
            {"panel": number, "method": method, x: curve.x[i], y: curve.y[i]}
            | ({"least": curve.low[i], "greatest": curve.high[i]} if curve.low else {})
            for number, panel in enumerate(self.panels, 1)
            for curve in panel
            for method in curve.methods
            for i in range(len(curve.x))
        ]


@dataclass(frozen=True)
class Bar:
    method: str
    parts: dict[str, float]
    solved: int


@dataclass(frozen=True)
class Bars:
    bars: list[Bar]
    instances: int
    caption: str
    cast: MethodStyles = MethodStyles()

    def rows(self) -> list[Row]:
        return [
            {"method": bar.method, **bar.parts, "solves": sum(bar.parts.values())}
            | {"solved": bar.solved, "instances": self.instances}
            for bar in self.bars
        ]


@dataclass(frozen=True)
class Path:
    methods: tuple[str, ...]
    sketch: Sketch


@dataclass(frozen=True)
class Paths:
    panels: list[Path]
    caption: str
    cast: MethodStyles = MethodStyles()

    def rows(self) -> list[Row]:
        rows: list[Row] = []
        for path in self.panels:
            sketch = path.sketch
            items = [("iterate", k, point) for k, point in enumerate(sketch.iterates)]
            items += [("cut", k, cut) for k, cuts in enumerate(sketch.cuts, 1) for cut in cuts]
            items += [("outline", k, point) for k, point in enumerate(sketch.outline)]
            items += [("solution", 0, sketch.solution)] if sketch.solution else []
            for method in path.methods:
                for item, k, values in items:
                    names = ("a1", "a2", "b") if item == "cut" else ("x1", "x2")
                    rows.append({"method": method, "item": item, "index": k, **dict(zip(names, values, strict=True))})
        return rows


@dataclass(frozen=True)
class Portraits:
    """Last iterates as an application sees them."""

    solutions: dict[str, list[float]]  # by method
    name: str
    shape: list[int]
    times: list[float]
    truth: list[float]
    caption: str
    cast: MethodStyles = MethodStyles()

    def rows(self) -> list[Row]:
        return [
            {"method": method, "index": i, "value": value, "truth": truth}
            for method, x in self.solutions.items()
            for i, (value, truth) in enumerate(zip(x, self.truth, strict=True), 1)
        ]


@dataclass(frozen=True)
class Grid:
    """A cost for each method on each instance."""

    methods: list[str]
    instances: list[str]
    costs: list[list[float]]  # by method; infinite where unsolved, and NaN where skipped
    statuses: list[list[str]]
    breaks: list[int]  # the rows at which another aim begins
    unit: str
    caption: str
    cast: MethodStyles = MethodStyles()

    def rows(self) -> list[Row]:
        return [
            {"method": method, "instance": instance, "status": status, "cost": None if isnan(cost) else cost}
            for method, costs, statuses in zip(self.methods, self.costs, self.statuses, strict=True)
            for instance, cost, status in zip(self.instances, costs, statuses, strict=True)
        ]


Chart = Lines | Bars | Paths | Portraits | Grid


def merge(curves: Iterable[Curve]) -> list[Curve]:
    """One curve for each set of identical ones, which would hide each other. It bears all their names."""
    same: dict[Curve, list[str]] = {}
    for curve in curves:
        key = curve if set(curve.y) == {inf} else replace(curve, methods=())  # to fail alike is not to coincide
        same.setdefault(key, []).extend(curve.methods)
    return [replace(curve, methods=tuple(methods)) for curve, methods in same.items()]


def chunks(items: Sequence[T], most: int) -> list[list[T]]:
    """As few parts as `most` allows, in order and of nearly equal size."""
    count = ceil(len(items) / most)
    return [list(items[ceil(i * len(items) / count) : ceil((i + 1) * len(items) / count)]) for i in range(count)]


def arrange(curves: Iterable[Curve]) -> tuple[list[list[Curve]], str]:
    """Panels with a few curves in each, and the sentences that explain them."""
    merged = merge(curves)
    panels = chunks(merged, ALONE if len(merged) <= ALONE else PANEL)
    note = " Each panel picks out a few methods, with the others in grey." if len(panels) > 1 else ""
    return panels, note + identical(curve.methods for curve in merged)


def identical(sets: Iterable[tuple[str, ...]]) -> str:
    shared = [" = ".join(methods) for methods in dict.fromkeys(sets) if len(methods) > 1]
    return f" Methods that coincide are drawn once: {'; '.join(shared)}." if shared else ""


def accuracy(tolerances: Iterable[float]) -> str:
    levels = set(tolerances)
    return f"a relative error of {levels.pop():g}" if len(levels) == 1 else "each instance's tolerance"
