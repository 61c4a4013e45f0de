"""Methods and instances as an author lists them: names or tables, with grids, labels and starts."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from epbench.errors import InputError
from epbench.model.arrays import vector
from epbench.model.problem import Problem
from epbench.plugins import registry, variants
from epbench.solvers.projections import projector
from epbench.study.packing import InstanceChoice, MethodChoice, Opened, is_file, open_instance

MAX_RUNS, MAX_STARTS = 500_000, 1000


@dataclass(frozen=True)
class Case:
    """One instance from one start."""

    instance: InstanceChoice
    example: int = 0  # the entry that it comes from
    label: str = ""
    number: int = 0  # of the start; 0 is the problem's own
    start: Any = None  # None is a drawn one
    tag: int = 0  # the same, but counting on where an earlier entry has other starts for this instance

    def open(self) -> Opened:
        opened = open_instance(self.instance)
        if not self.number:
            return opened
        name = opened.problem.name
        try:
            pair = self.start if isinstance(self.start, Mapping) else {"x0": self.start}
            problem = opened.problem.with_start(
                _drawn(opened.problem, self.number) if self.start is None else pair["x0"]
            )
            problem.x1 = vector("x1", pair["x1"], problem.n) if "x1" in pair else None
        except InputError as error:
            raise InputError(f"Start {self.number} of {name}: {error}") from None
        problem.name = f"{name[:-1]},case={self.tag}]" if name.endswith("]") else f"{name}[case={self.tag}]"
        return opened._replace(problem=problem, case=self.tag)


def _drawn(problem: Problem, number: int) -> Any:
    """In C, where f is sure to be defined."""
    move = np.random.default_rng([number, 0]).uniform(-1, 1, problem.n)
    return projector(problem.feasible_set)(problem.x0 + (abs(problem.x0).max() or 1.0) * move)


def require_size(methods: int, instances: int, repeats: int) -> None:
    if (runs := methods * instances * repeats) > MAX_RUNS:
        raise InputError(
            f"This study has {runs:,} runs ({methods:,} methods × {instances:,} instances × {repeats:,} repeats), and "
            f"the limit is {MAX_RUNS:,}. Use a smaller grid or fewer repeats, or split it."
        )


def size(entries: Sequence[Any]) -> int:
    """Without making the points of their grids."""
    tables = [{k: v for k, v in entry.items() if k != "starts"} for entry in entries if isinstance(entry, Mapping)]
    return len(entries) - len(tables) + sum(math.prod(map(len, _axes(table)[1].values())) for table in tables)


def methods(entries: Sequence[Any]) -> list[MethodChoice]:
    return [choice for entry in entries for choice in (_grid(entry) if isinstance(entry, Mapping) else [entry])]


def cases(entries: Sequence[Any], starts: Any = None, base: Path = Path()) -> list[Case]:
    """An entry is an instance, a pair of one and its settings, or a table. `starts` is for those that give none."""
    found: list[Case] = []
    tags: dict[object, dict[str, int]] = defaultdict(dict)
    for example, entry in enumerate(entries):
        if isinstance(entry, tuple) and len(entry) == 2 and isinstance(entry[1], Mapping):
            entry = {"name": entry[0], **entry[1]}
        table = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
        name, inline = table.get("name"), dict[str, Any]()
        if isinstance(name, str) and "[" in name and not (base / name).exists():
            table["name"], inline = variants.parse(name)
        own = {key: part.pop(key) for key in _ours(table.get("name")) for part in (inline, table) if key in part}
        label, points = registry.text_of("label", own.get("label", "")), _starts(own.get("starts", starts))
        for name, params in _grid(table):
            require_size(1, len(found) + len(points), 1)
            choice = _instance(name, inline | params, base)
            for number, start in points:
                known = tags[choice.name if isinstance(choice, Problem) else str(choice)]
                key = str(number) if start is None else repr(np.asarray(start, object).tolist())
                found.append(
                    Case(choice, example, label, number, start, number and known.setdefault(key, len(known) + 1))
                )
    return found


def _ours(name: object) -> list[str]:
    """The settings that are not the family's own parameters."""
    family = registry.families().get(name) if isinstance(name, str) else None
    return [key for key in ("label", "starts") if family is None or key not in family.defaults]


def _instance(name: Any, params: dict[str, Any], base: Path) -> InstanceChoice:
    if isinstance(name, str) and not is_file(name, base):
        family, _ = registry.find_family(name)
        return variants.label(family.name, params, params)
    if params:
        raise InputError(f"The problem {getattr(name, 'name', name)} takes no parameters. Remove {', '.join(params)}.")
    return base / name if isinstance(name, str) else name


def _starts(starts: Any) -> list[tuple[int, Any]]:
    if starts is None:
        return [(0, None)]
    if isinstance(starts, int | np.integer) and not isinstance(starts, bool) and 1 <= starts <= MAX_STARTS:
        return [(number, None) for number in range(1, int(starts) + 1)]
    points = list(starts) if isinstance(starts, list | tuple | np.ndarray) else []
    if not 1 <= len(points) <= MAX_STARTS or not all(map(_is_start, points)):
        raise InputError(
            f"starts is a list of points, as in [[1, 2], [0, 5]], or how many to draw, up to {MAX_STARTS:,}, "
            f"not {str(starts)[:60]}."
        )
    return list(enumerate(points, 1))


def _is_start(start: Any) -> bool:
    return start.keys() == {"x0", "x1"} if isinstance(start, Mapping) else isinstance(start, list | tuple | np.ndarray)


def _grid(table: Mapping[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    name, axes = _axes(table)
    for values in product(*axes.values()):
        yield name, dict(zip(axes, values, strict=True))


def _axes(table: Mapping[str, Any]) -> tuple[Any, dict[str, Sequence[Any]]]:
    """A table is a name and parameters. Lists span a grid, and `seeds = 10` is `seed = [0, …, 9]`."""
    grid = dict(table)
    name = grid.pop("name", None)
    if name is None or isinstance(name, int | float | list | dict):
        raise InputError(f'Each method and instance needs a name, as in name = "hieu3", but {table} has none.')
    if isinstance(grid.get("params"), dict):
        grid |= grid.pop("params")
    if "seeds" in grid:
        seeds = grid.pop("seeds")
        if "seed" in grid or type(seeds) not in (int, list):
            raise InputError(f"For {name}, give either `seed` or `seeds`, which is a count or a list.")
        grid["seed"] = range(min(seeds, 10**15)) if isinstance(seeds, int) else seeds
    axes = {key: values if isinstance(values, list | range) else [values] for key, values in grid.items()}
    if not all(axes.values()):
        raise InputError(f"The grid of {name} has 0 points. Give each list a value.")
    return name, dict(axes)
