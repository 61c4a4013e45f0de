"""Everything that a report says of one group of instances, worked out once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from epbench.analysis.comparison import Comparison
from epbench.analysis.intervals import ALPHA
from epbench.analysis.pairwise import Pairwise, pairwise_all
from epbench.analysis.ranking import Contest, contests, ranked


@dataclass(frozen=True)
class Judgement:
    comparison: Comparison
    cost: str = "solves"
    alpha: float = ALPHA

    @cached_property
    def contests(self) -> list[Contest]:
        return contests(self.comparison, self.cost)

    @cached_property
    def leagues(self) -> dict[str, list[str]]:
        """The methods that have a row, best first."""
        found: dict[str, list[str]] = {}
        for contest in self.contests:
            found.setdefault(contest.league, []).extend(place.method for place in contest.places)
        return found

    @cached_property
    def pairs(self) -> dict[str, list[Pairwise]]:
        """Every pair, with the method that stands higher in the tables first."""
        order = ranked(self.comparison, self.cost)
        return pairwise_all(self.comparison, list(combinations(order, 2)), self.cost, self.alpha)

    def twins(self, method: str) -> tuple[str, ...]:
        """The others that share its row."""
        return () if self.cost == "seconds" else self.comparison.twins[method][1:]

    def against(self, method: str, rivals: list[str], family: str = "") -> list[Pairwise]:
        wanted = set(rivals)
        return [pair for pair in self.pairs[family] if pair.first == method and pair.second in wanted]

    @cached_property
    def trades(self) -> dict[str, Pairwise]:
        """The methods that rank above a rival of their league only by spending more of something else.

        Each comes with its pair against the best such rival.
        """
        league = {method: name for name, methods in self.leagues.items() for method in methods}
        found = {}
        for pair in reversed(self.pairs[""]):
            same_league = pair.first in league and league[pair.first] == league.get(pair.second)
            if pair.price and pair.at_most < 1 and same_league:
                found[pair.first] = pair
        return found


def judge(groups: Mapping[str, Comparison], cost: str = "solves") -> dict[str, Judgement]:
    """The groups share the 5% that a whole report may risk."""
    return {title: Judgement(comparison, cost, ALPHA / len(groups)) for title, comparison in groups.items()}
