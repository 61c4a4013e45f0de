"""The methods that a report leads with, and the kinds of problem on which it shows them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

from epbench.analysis.comparison import Comparison, on_instances, subset
from epbench.analysis.judgement import Judgement
from epbench.analysis.ranking import ranked, where_run
from epbench.results.record import Record

# The methods that Hieu (2015) compares, in the order and by the names of that paper.
HIEU_2015 = {
    "hybrid-ppm": "Jaiboon–Kumam",
    "extragradient": "Quoc–Muu–Hien",
    "hybrid-extragradient": "Quoc–Muu–Hien",
    "hybrid-armijo": "Dinh–Hung–Muu",
    "hieu3": "Hieu, Algorithm 3",
    "hieu1": "Hieu, Algorithm 1",
    "hieu2": "Hieu, Algorithm 2",
    "hieu-sequential": "Hieu, sequential",
}
# Kinds of problem. The name of each part is one too.
EPS = "eps"
VIS = "vis"
SYSTEMS = "systems"
MOST_METHODS = 12  # with more, the first screen shows a selection
RIVALS = 3  # beside each of the user's own methods in such a selection


@dataclass(frozen=True)
class Lead:
    """What the first screen of a report shows."""

    methods: list[str]
    own: list[str]  # the user's own methods and the focus, which come first
    others: int  # the methods that are left to the rest of the page
    blocks: dict[str, Comparison]  # by kind of problem, each with the methods that apply to some of it

    @property
    def is_hieu_2015(self) -> bool:
        return not self.own and set(self.methods) == set(HIEU_2015)

    def runs(self) -> list[Record]:
        return [run for block in self.blocks.values() for run in block.runs()]


def lead(judged: Mapping[str, Judgement]) -> Lead:
    rankings = [ranked(judgement.comparison, judgement.cost) for judgement in judged.values()]
    best_first = list(dict.fromkeys(chain(*rankings)))
    own = _own_methods(best_first, judged)
    if not own and _asks_hieus_question(best_first, judged):
        blocks = _blocks(judged, list(HIEU_2015))
        # Hieu's methods take no parts, so the problems with parts are left out.
        blocks = {kind: block for kind, block in blocks.items() if "hieu1" in block.methods}
        if blocks:
            others = set(best_first) - set(HIEU_2015)
            return Lead(list(HIEU_2015), own, len(others), blocks)
    rest = best_first
    if own and len(best_first) > MOST_METHODS:
        rest = [rival for method in own for rival in rivals_of(method, judged, own)[:RIVALS]]
    methods = list(dict.fromkeys([*own, *rest]))[:MOST_METHODS]
    return Lead(methods, own[:MOST_METHODS], len(best_first) - len(methods), _blocks(judged, methods))


def _own_methods(best_first: list[str], judged: Mapping[str, Judgement]) -> list[str]:
    """The focus, and then the user's other methods."""
    samples = {}
    for judgement in judged.values():
        for method in judgement.comparison.methods:
            samples[method] = judgement.comparison.sample(method)
    focus = [method for method in best_first if samples[method].focus]
    users = [method for method in best_first if not samples[method].built_in and method not in focus]
    return focus + users


def _asks_hieus_question(ran: list[str], judged: Mapping[str, Judgement]) -> bool:
    """Whether the study has just the methods of that paper, or has them among too many to show."""
    asked_for = set(ran)
    for judgement in judged.values():
        asked_for.update(judgement.comparison.left_out)
    if len(asked_for) > MOST_METHODS:
        return asked_for >= set(HIEU_2015)
    return asked_for == set(HIEU_2015)


def rivals_of(method: str, judged: Mapping[str, Judgement], own: list[str]) -> list[str]:
    """The methods with the same aim that are not the user's, best first."""
    not_rivals = set(own)
    found = []
    for judgement in judged.values():
        comparison = judgement.comparison
        if method in comparison.methods:
            aim = comparison.sample(method).limit
            best_first = [rival for rival in chain(*judgement.leagues.values()) if rival not in not_rivals]
            found += [rival for rival in best_first if comparison.sample(rival).limit == aim]
    return list(dict.fromkeys(found))


def _blocks(judged: Mapping[str, Judgement], methods: list[str]) -> dict[str, Comparison]:
    found = {}
    for judgement in judged.values():
        for kind, instances in _instances_by_kind(judgement.comparison).items():
            block = on_instances(judgement.comparison, instances)
            applying = [method for method in methods if _applies_somewhere(method, block)]
            if applying:
                found[kind] = where_run(subset(block, applying))
    parts = sorted(found.keys() - {EPS, VIS, SYSTEMS})
    return {kind: found[kind] for kind in (EPS, VIS, *parts, SYSTEMS) if kind in found}


def _applies_somewhere(method: str, comparison: Comparison) -> bool:
    return method in comparison.methods and any(cell.applies for cell in comparison.row(method))


def _instances_by_kind(comparison: Comparison) -> dict[str, list[str]]:
    found = defaultdict(list)
    for instance in comparison.instances:
        runs = [run for cell in comparison.column(instance).values() for run in cell.runs]
        if runs:
            found[_kind(runs)].append(instance)
    return found


def _kind(runs: list[Record]) -> str:
    if runs[0].N > 1:
        return SYSTEMS
    parts = sorted(name for run in runs for name in run.parts)
    if parts:
        return parts[0]
    return VIS if runs[0].is_vi else EPS
