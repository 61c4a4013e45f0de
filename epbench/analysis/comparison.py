"""From runs to comparisons. An unsolved run costs infinity, and never leaves a denominator."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isnan
from statistics import median

from epbench.errors import InputError, unknown
from epbench.model.costs import COSTS
from epbench.results.record import Record
from epbench.running.outcome import TOLERANCES, Status, measure_name
from epbench.text import natural

NOT_RUN = "not run"
# When repeats end differently in equal numbers, the graver ending is the one shown.
ENDINGS = (Status.FAILED, Status.DIVERGED, Status.TIMEOUT, Status.BUDGET, Status.STOPPED, Status.SKIPPED, NOT_RUN)

OVER_C = ("solves", "argmin", "projections")  # the costs that mean nothing on the whole space
CALLS = "calls"  # what stands in for them there: operator calls and, on an EP, argmins
# Two more derived costs. They leave out the argmins of a VI, which the counter `projections` includes.
ONTO_C = "onto_c"  # projections onto C alone
ONTO_C_OR_CUTS = "onto_c_or_cuts"  # and also those onto C ∩ cuts


def check_cost(name: str) -> None:
    if name not in COSTS:
        raise unknown("cost", name, COSTS)


def floored(value: float, cost: str) -> float:
    """A cost below one unit (one call, or a microsecond) counts as one, so zero costs tie and nothing divides by 0."""
    return max(value, 1e-6 if cost == "seconds" else 1)


def quartiles(values: Iterable[float]) -> tuple[float, float]:
    """Rounded outward to observed values, so that infinities do no harm. Of up to four values, the range."""
    ordered = sorted(values)
    k = (len(ordered) - 1) // 4
    return ordered[k], ordered[-1 - k]


def totals(run: Record) -> dict[str, float]:
    """What the whole run cost."""
    return {**dict.fromkeys(COSTS, 0), **run.counts, "iterations": run.iterations, "seconds": run.seconds}


def cost_to(run: Record, tol: float) -> dict[str, float] | None:
    """What it cost to first reach `tol`, or None if the run never did."""
    if run.status == Status.SOLVED and tol >= run.tol:
        return run.cost_to(tol) or totals(run)
    # At the run's own tolerance the driver's verdict stands.
    return run.cost_to(tol) if tol > run.tol else None


def final_error(run: Record) -> float:
    return inf if run.error is None or isnan(run.error) else run.error


@dataclass(frozen=True)
class Cell:
    """The repeats of one method on one instance, judged at one tolerance."""

    runs: tuple[Record, ...]
    tol: float
    whole_space: bool = False  # or as good as that

    def unit(self, cost: str) -> str:
        """What methods are compared in here, when `cost` is asked for."""
        return CALLS if self.whole_space and cost in OVER_C else cost

    def cost(self, name: str) -> float:
        """The median cost to the tolerance: finite only if more than half of the repeats reached it."""
        return median(self.costs(name))

    def costs(self, name: str) -> list[float]:
        """The cost of each repeat, infinite where it fell short."""
        return [count_of(run, hit, name) if hit else inf for run, hit in self._hits] or [inf]

    def spent(self, name: str) -> float:
        """A lower bound on `cost`: a run that stopped short counts for what it had used."""
        return median([count_of(run, hit or totals(run), name) for run, hit in self._hits] or [0])

    def at_least(self, name: str) -> float:
        """`spent`, but infinite if more budget would not have helped."""
        return inf if self.is_broken else self.spent(name)

    def per_iteration(self, name: str) -> float | None:
        """The median count for one iteration, solved or not. None if no run got far enough to measure it."""
        counts = [count_of(run, run.per_iteration, name) for run in self.runs if run.per_iteration]
        return median(counts) if counts else None

    @cached_property
    def _hits(self) -> list[tuple[Record, dict[str, float] | None]]:
        return [(run, cost_to(run, self.tol)) for run in self.runs]

    @cached_property
    def applies(self) -> bool:
        """Whether the method was tried here. Being skipped is no failure."""
        return any(run.status != Status.SKIPPED for run in self.runs)

    @cached_property
    def reached(self) -> int:
        return sum(hit is not None for _, hit in self._hits)

    @property
    def solved(self) -> bool:
        return 2 * self.reached > len(self.runs)

    @cached_property
    def status(self) -> str:
        """`solved`, or else the commonest ending of the repeats that fell short."""
        if self.solved:
            return Status.SOLVED
        endings = Counter[str](run.status for run, hit in self._hits if hit is None)
        return max(ENDINGS, key=endings.__getitem__) if endings else NOT_RUN

    @property
    def is_broken(self) -> bool:
        return self.status in (Status.DIVERGED, Status.FAILED)

    @property
    def endings(self) -> Counter[str]:
        """The statuses of the repeats. One that reached the tolerance is solved, however it went on."""
        return Counter(Status.SOLVED if hit else run.status for run, hit in self._hits)

    @cached_property
    def trace(self) -> tuple[object, ...]:
        """Equal for two methods that made the same steps."""
        return tuple((run.status, run.iterations, *sorted(run.counts.items()), *run.history.error) for run in self.runs)

    def total(self, name: str) -> float:
        """The median cost of the whole runs."""
        return median([count_of(run, totals(run), name) for run in self.runs] or [0])

    @cached_property
    def error(self) -> float:
        """The median error at the end of a run."""
        return median([final_error(run) for run in self.runs] or [inf])

    def typical(self, cost: str = "solves") -> Record | None:
        """The middle run by cost and then by error; of two in the middle, the worse."""
        runs = sorted(self.runs, key=lambda run: (self._cost(run, cost), final_error(run), run.repeat))
        return runs[len(runs) // 2] if runs else None

    def _cost(self, run: Record, name: str) -> float:
        cost = cost_to(run, self.tol)
        return inf if cost is None else cost.get(name, 0)


def count_of(run: Record, cost: Mapping[str, float], name: str) -> float:
    """One entry of a run's costs, or a cost that is derived from them."""
    if name == CALLS:
        return cost["evaluations"] + (0 if run.is_vi else cost["argmin"])
    if name == ONTO_C_OR_CUTS:
        return count_of(run, cost, ONTO_C) + cost["cut_projections"]
    if name == ONTO_C and cost["resolvents"]:
        return cost["projections"] - (cost["argmin"] if run.is_vi else 0)
    if name == ONTO_C:
        # Means for one iteration cancel only up to rounding.
        return round(cost["solves"] - cost["argmin"] - cost["cut_projections"], 9) or 0
    return cost.get(name, 0)


def have_same_iterates(first: Cell, second: Cell) -> bool:
    """Whether two methods made the same steps with the same counts on an instance."""
    return any(run.iterations for run in first.runs) and first.trace == second.trace


@dataclass(frozen=True)
class Comparison:
    """Methods side by side on the same instances, with a cell for every pair."""

    methods: tuple[str, ...]
    instances: tuple[str, ...]
    cells: dict[tuple[str, str], Cell]  # by (method, instance)
    tolerances: dict[str, float]  # by instance
    left_out: dict[str, list[str]]  # the methods skipped on every instance, with their reasons

    def row(self, method: str) -> list[Cell]:
        return [self.cells[method, instance] for instance in self.instances]

    def column(self, instance: str) -> dict[str, Cell]:
        return {method: self.cells[method, instance] for method in self.methods}

    def runs(self) -> list[Record]:
        return [run for cell in self.cells.values() for run in cell.runs]

    def arranged(self, best_first: Iterable[str]) -> list[str]:
        """These methods in the author's order, if there is one."""
        methods = list(best_first)
        return sorted(methods, key=self.methods.index) if self._is_ordered else methods

    @cached_property
    def _is_ordered(self) -> bool:
        return any(run.place for run in self.runs())

    @property
    def open_ended(self) -> bool:
        """Whether the runs had no tolerance, but a stopping rule or a fixed budget."""
        return not any(self.tolerances.values())

    def sample(self, method: str) -> Record:
        """The method's latest run, for what it says of the method."""
        return max((run for cell in self.row(method) for run in cell.runs), key=lambda run: run.finished)

    @cached_property
    def families(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for instance in self.instances:
            runs = [run for cell in self.column(instance).values() for run in cell.runs]
            found[runs[0].family if runs else instance].append(instance)
        return dict(found)

    @cached_property
    def implicit(self) -> frozenset[str]:
        """The methods that call resolvents. One resolvent may hide any amount of work."""
        return frozenset(run.method for run in self.runs() if run.counts.get("resolvents"))

    @cached_property
    def twins(self) -> dict[str, tuple[str, ...]]:
        """For each method, all that have its iterates and counts in every run. The first names them."""
        alike = defaultdict(list)
        for method in self.methods:
            row = self.row(method)
            moved = any(run.iterations for cell in row for run in cell.runs)
            alike[(self.sample(method).limit, *(cell.trace for cell in row)) if moved else (method,)].append(method)
        return {method: tuple(methods) for methods in alike.values() for method in methods}


def compare(records: Iterable[Record], tol: float | None = None) -> Comparison:
    """Judge the runs at `tol`, or at their own tolerance."""
    by_pair, by_instance, by_method = defaultdict(list), defaultdict(list), defaultdict(list)
    for run in sorted(
        sorted(_measured_alike(list(records)), key=order), key=lambda run: (run.N > 1, run.instance_place)
    ):
        by_pair[run.method, run.instance].append(run)
        by_instance[run.instance].append(run)
        by_method[run.method].append(run)
    tolerances = {instance: _tolerance(runs, tol) for instance, runs in by_instance.items()}
    if len(own := set(tolerances.values())) > 1:
        # One ranking has one tolerance: the tightest that all its runs recorded.
        common = min((level for level in TOLERANCES if level >= max(own)), default=max(own))
        tolerances = {instance: _tolerance(runs, common) for instance, runs in by_instance.items()}
    left_out = {
        method: list(dict.fromkeys(run.reason for run in by_method[method]))
        for method in sorted(by_method, key=natural)
        if all(run.status == Status.SKIPPED for run in by_method[method])
    }
    # Of methods that coincide on a single problem, the one made for it comes first, and so names them.
    ran = sorted(by_method.keys() - left_out.keys(), key=natural)
    methods = tuple(sorted(ran, key=lambda method: (by_method[method][0].place, by_method[method][0].for_systems)))
    whole = {instance: any(map(_needs_no_projection, runs)) for instance, runs in by_instance.items()}
    cells = {
        (method, instance): Cell(tuple(by_pair[method, instance]), tolerances[instance], whole[instance])
        for method in methods
        for instance in tolerances
    }
    return Comparison(methods, tuple(tolerances), cells, tolerances, left_out)


def _needs_no_projection(run: Record) -> bool:
    """C is the whole space, or so like it that a method got on with no solve, as inside huge bounds."""
    return bool(run.whole_space or (run.hits and run.per_iteration.get("solves") == 0 and run.counts["evaluations"]))


def is_aimed(run: Record) -> bool:
    """Whether the error is a distance to one of many solutions. `measure = "nearest"` aims every method at P_F(x0)."""
    return bool(run.confirmed) or run.measure in (run.limit, "nearest")


def way(run: Record) -> str:
    """How the error was measured. Where it is confirmed, a far start may show only during the run."""
    if not run.measure or (run.confirmed is False and not run.hits):
        return ""  # it falls short in any way
    if is_aimed(run):
        return "distance to the solution that the method aims at"  # pairs that aim apart are kept apart
    return measure_name(run if run.confirmed is None else replace(run, baseline=""))


def mixed_ways(records: Iterable[Record]) -> dict[str, list[str]]:
    """The instances whose errors were measured in more than one way, with the ways."""
    samples = {(run.instance, run.measure, run.baseline, run.confirmed, run.limit): run for run in records if way(run)}
    ways = defaultdict(set)
    for run in samples.values():
        ways[run.instance].add(way(run))
    return {instance: sorted(found) for instance, found in ways.items() if len(found) > 1}


def _measured_alike(records: list[Record]) -> list[Record]:
    """An instance that was measured in two ways becomes two instances. A run with no error joins its repeats."""
    mixed = mixed_ways(records)
    usual = {(run.method, run.instance): way(run) for run in records if run.instance in mixed and way(run)}

    def apart(run: Record) -> Record:
        its = way(run) or usual.get((run.method, run.instance), mixed[run.instance][0])
        return replace(run, instance=f"{run.instance} ({its})")

    return [apart(run) if run.instance in mixed else run for run in records]


def latest_versions(records: Sequence[Record]) -> tuple[list[Record], list[str]]:
    """Without the runs of a method's earlier code, and the names of the methods that had some."""

    def key(run: Record) -> tuple[str, ...]:
        # Digests of the same code differ between versions of Python, its libraries and epbench.
        return run.method.partition("[")[0], str(run.versions), run.harness_digest

    latest = {key(run): run.method_digest for run in sorted(records, key=lambda run: run.finished)}
    old = sorted({key(run)[0] for run in records if run.method_digest != latest[key(run)]})
    return [run for run in records if run.method_digest == latest[key(run)]], old


def grouped(records: Sequence[Record], tol: float | None = None) -> dict[str, Comparison]:
    """Single problems and systems, which are never ranked together. An empty group is absent."""
    parts = {
        "Single problems": [run for run in records if run.N == 1],
        "Systems": [run for run in records if run.N > 1],
    }
    return {title: compare(runs, tol) for title, runs in parts.items() if runs}


def subset(comparison: Comparison, methods: Iterable[str]) -> Comparison:
    """Only `methods`, in the order given, on the same instances."""
    kept = tuple(dict.fromkeys(methods))
    for method in kept:
        if method not in comparison.methods:
            raise unknown("compared method", method, comparison.methods)
    cells = {pair: cell for pair, cell in comparison.cells.items() if pair[0] in kept}
    return Comparison(kept, comparison.instances, cells, comparison.tolerances, {})


def on_instances(comparison: Comparison, instances: Iterable[str]) -> Comparison:
    """Only these instances."""
    tolerances = {instance: comparison.tolerances[instance] for instance in instances}
    cells = {pair: cell for pair, cell in comparison.cells.items() if pair[1] in tolerances}
    return Comparison(comparison.methods, tuple(tolerances), cells, tolerances, {})


def order(run: Record) -> tuple[object, ...]:
    """The sort key that makes every output independent of the order in which the runs finished."""
    return run.N > 1, natural(run.instance), natural(run.method), run.repeat


def _tolerance(runs: Sequence[Record], tol: float | None) -> float:
    """The tolerance for one instance. One that the runs cannot answer for would pass solved runs off as unsolved."""
    own = sorted({run.tol for run in runs})
    if len(own) == 1 and tol in (None, own[0]):
        return own[0]
    recorded = [level for level in TOLERANCES if level >= own[-1]]
    if tol is not None and tol in recorded:
        return tol
    choices = ", ".join(f"{level:g}" for level in dict.fromkeys(recorded + (own if len(own) == 1 else [])))
    stopped = f"The runs on '{runs[0].instance}' were made with tolerance {' and '.join(f'{t:g}' for t in own)}"
    trouble = "so they do not compare as they are" if tol is None else f"and did not record the cost of {tol:g}"
    fix = f"Report at one of {choices}, or run them again." if choices else "Run them again with one tolerance."
    raise InputError(f"{stopped}, {trouble}. {fix}")
