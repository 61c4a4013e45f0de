"""One method against another: the median ratio of their costs, and what can be claimed from it.

Instances of one family are alike, so across families each family counts once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import inf

from epbench.analysis.comparison import CALLS, Comparison, check_cost, floored, have_same_iterates
from epbench.analysis.intervals import ALPHA, FEWEST, interval, middle, sign_rank
from epbench.errors import unknown
from epbench.model.costs import COSTS, COUNTERS, other_work
from epbench.text import number

UNCLEAR = "no clear difference"
FAR_MORE = 2  # spending more than this many times as much of something else makes a saving a trade

Bounds = tuple[float, float]  # a run that stopped short cost at least what it spent


@dataclass(frozen=True)
class Pairwise:
    """The cost of `first` over the cost of `second`, on the instances where both apply."""

    first: str
    second: str
    at_least: float  # the median ratio lies between these two, which are equal unless unsolved runs hide it
    at_most: float
    low: float  # the interval; 0 and infinity where the data set no limit
    high: float
    both: int  # instances, by which of the two solved them
    only_first: int
    only_second: int
    neither: int
    cost: str  # as asked for, but seconds if either calls resolvents, and solves if either never uses the counter
    unit: str  # what counts as one observation: "instances" or "families"
    units: int
    confidence: float = 1 - ALPHA
    sturdier: str | None = None  # the method that solves clearly more
    price: tuple[str, float] | None = None  # what the one that saves spends far more of, and how many times as much
    families: tuple[str, ...] = ()  # those in which both apply
    identical: bool = False  # they have the same iterates on all these instances
    in_calls: bool = False  # on all of them, operator calls stand in for the cost

    @property
    def instances(self) -> int:
        return self.both + self.only_first + self.only_second + self.neither

    @property
    def estimate(self) -> float | None:
        """The median ratio. Where it is only bounded, the bound nearer to 1; None if the bounds lie on both sides."""
        if self.at_most <= 1:
            return self.at_most
        return self.at_least if self.at_least >= 1 else None

    @property
    def saver(self) -> str | None:
        """The method that needs clearly less, whatever else it spends. One method in two codings saves nothing."""
        if self.identical:
            return None
        return self.first if self.high < 1 else self.second if self.low > 1 else None

    @property
    def cheaper(self) -> str | None:
        return None if self.price else self.saver

    @property
    def price_text(self) -> str:
        return f"{number(self.price[1])} times the {COSTS[self.price[0]].title}" if self.price else ""

    @property
    def verdict(self) -> str:
        if self.units < FEWEST:
            return f"too few {self.unit}"
        if self.identical and self.cost == "seconds":
            return "the same iterates"
        saves = "is faster" if self.cost == "seconds" else "is cheaper"
        if self.price:
            saves = f"saves {COSTS[self.cost].title} but spends {self.price_text}"
        claims = [
            f"{'first' if method == self.first else 'second'} {claim}"
            for method, claim in ((self.saver, saves), (self.sturdier, "solves more"))
            if method is not None
        ]
        return ", ".join(claims) or UNCLEAR


@dataclass(frozen=True)
class _Sample:
    """A pair before the level of the tests is known."""

    pair: Pairwise
    lows: list[float]
    highs: list[float]
    ahead: int  # the units in which the first solved more, and in which it solved fewer
    behind: int

    def tested(self, alpha: float, *, count_solved: bool) -> Pairwise:
        pair, (low, high) = self.pair, interval(self.lows, self.highs, alpha)
        clear = count_solved and min(self.ahead, self.behind) <= sign_rank(self.ahead + self.behind, alpha)
        sturdier = None if not clear else pair.first if self.ahead > self.behind else pair.second
        return replace(pair, low=low, high=high, confidence=1 - alpha, sturdier=sturdier)


def prices() -> list[str]:
    """What a method may spend to save on another cost. Operator calls are the commonest."""
    return list(dict.fromkeys(["evaluations", *other_work(), "solves", "seconds"]))


def pairwise(comparison: Comparison, first: str, second: str, cost: str = "solves") -> Pairwise:
    """For one pair that was chosen before the runs were seen."""
    return pairwise_all(comparison, [(first, second)], cost)[""][0]


def pairwise_all(
    comparison: Comparison, pairs: Sequence[tuple[str, str]], cost: str = "solves", alpha: float = ALPHA
) -> dict[str, list[Pairwise]]:
    """The pairs over all instances, under "", and in each family that is large enough, under its name.

    The chance that any of their claims is false is at most alpha, by Bonferroni's inequality.
    """
    check_cost(cost)
    for method in {method for pair in pairs for method in pair} - {*comparison.methods, *comparison.left_out}:
        raise unknown("compared method", method, comparison.methods)
    families = comparison.families
    scopes = {"": list(families.values())}
    scopes |= {name: [of] for name, of in families.items() if len(of) >= FEWEST and len(families) > 1}
    sampler = _Sampler(comparison)
    samples = {name: [sampler(*pair, cost, scope) for pair in pairs] for name, scope in scopes.items()}
    tests = {
        (name, *sorted(sampler.identity(method, sample.pair.cost) for method in pair)): sample
        for name, found in samples.items()
        for pair, sample in zip(pairs, found, strict=True)
        if sample.pair.units >= FEWEST
    }
    alpha /= max(sum(first != second for _, first, second in tests), 1)
    # A test that cannot come out clear, however the signs fall, needs no share of alpha (Tarone).
    count_solved = any(sign_rank(sample.ahead + sample.behind, alpha / 2) >= 0 for sample in tests.values())
    alpha /= 1 + count_solved
    return {name: [one.tested(alpha, count_solved=count_solved) for one in found] for name, found in samples.items()}


class _Sampler:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.bounds, self.uses, self.measures = cache(self._bounds), cache(self._uses), cache(self._measures)

    def identity(self, method: str, cost: str) -> str:
        return method if cost == "seconds" else self.comparison.twins[method][0]

    def _measures(self, method: str) -> dict[str, str]:
        cells = self.comparison.row(method) if method in self.comparison.methods else []
        return {run.instance: run.measure for cell in cells for run in cell.runs if run.measure}

    def _uses(self, method: str, counter: str) -> bool:
        cells = self.comparison.row(method) if method in self.comparison.methods else []
        return any(cell.spent(counter) for cell in cells)

    def _bounds(self, method: str, cost: str, *, raw: bool = False) -> dict[str, Bounds]:
        if method in self.comparison.left_out:
            return {}
        return {
            instance: (floored(cell.spent(unit), cost), floored(cell.cost(unit), cost))
            for instance, cell in zip(self.comparison.instances, self.comparison.row(method), strict=True)
            if cell.applies and (unit := cost if raw else cell.unit(cost))
        }

    def __call__(self, first: str, second: str, cost: str, families: Sequence[Sequence[str]]) -> _Sample:
        if self.comparison.implicit & {first, second}:
            cost = "seconds"
        elif cost in COUNTERS and not (self.uses(first, cost) and self.uses(second, cost)):
            cost = "solves"
        a, b = self.bounds(first, cost), self.bounds(second, cost)
        apart = {i for i, kind in self.measures(first).items() if self.measures(second).get(i, kind) != kind}
        units = [
            shared for family in families if (shared := [i for i in family if i in a and i in b and i not in apart])
        ]
        unit = "families" if len(units) > 1 else "instances"
        if len(units) == 1:
            units = [[instance] for instance in units[0]]
        lows = [middle(a[i][0] / b[i][1] for i in unit) for unit in units]
        highs = [middle(a[i][1] / b[i][0] for i in unit) for unit in units]
        at_least, at_most = middle(lows or [0]), middle(highs or [inf])
        solved = [(a[i][1] < inf, b[i][1] < inf) for unit in units for i in unit]
        counts = [solved.count(kind) for kind in ((True, True), (True, False), (False, True), (False, False))]
        leads = [sum((a[i][1] < inf) - (b[i][1] < inf) for i in unit) for unit in units]
        price = None
        if cost != "seconds" and (at_most < 1 or at_least > 1):
            price = self._price(*((first, second) if at_most < 1 else (second, first)), cost, units)
        both, only_first, only_second, neither = counts
        pair = Pairwise(
            first, second, at_least, at_most, 0, inf, both, only_first, only_second, neither, cost, unit, len(units)
        )
        cells = [(self.comparison.cells[first, i], self.comparison.cells[second, i]) for unit in units for i in unit]
        pair = replace(
            pair,
            price=price,
            families=tuple(dict.fromkeys(cell.runs[0].family for cell, _ in cells)),
            identical=bool(cells) and all(have_same_iterates(*two) for two in cells),
            in_calls=bool(cells) and all(cell.unit(cost) == CALLS for cell, _ in cells),
        )
        return _Sample(pair, lows, highs, sum(n > 0 for n in leads), sum(n < 0 for n in leads))

    def _price(self, saver: str, rival: str, cost: str, units: Sequence[Sequence[str]]) -> tuple[str, float] | None:
        """A count is dear only if it also far outnumbers the rival's solves: one halfspace for each is no trade."""
        solves = self.bounds(rival, "solves", raw=True)
        for name in (name for name in prices() if name != cost):
            mine, theirs = self.bounds(saver, name, raw=True), self.bounds(rival, name, raw=True)
            scale = {i: high if name == "seconds" else max(high, solves[i][1]) for i, (_, high) in theirs.items()}
            if middle(middle(mine[i][0] / scale[i] for i in unit) for unit in units) > FAR_MORE:
                return name, middle(middle(mine[i][0] / theirs[i][1] for i in unit) for unit in units)
        return None
