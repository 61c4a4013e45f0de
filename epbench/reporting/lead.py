"""The methods that a report leads with, and the kinds of problem on which it shows them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from epbench.analysis.comparison import Comparison, on_instances, subset
from epbench.analysis.judgement import Judgement
from epbench.analysis.ranking import ranked, where_run
from epbench.model.part import PARTS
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
EPS, VIS, SYSTEMS = "eps", "vis", "systems"
MOST = 12  # methods; with more, the first screen shows a selection
RIVALS = 3  # beside each of the user's own methods in such a selection


@dataclass(frozen=True)
class Lead:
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
    best_first = list(dict.fromkeys(m for one in judged.values() for m in ranked(one.comparison, one.cost)))
    samples = {m: one.comparison.sample(m) for one in judged.values() for m in one.comparison.methods}
    own = [method for method in best_first if samples[method].focus or not samples[method].built_in]
    own.sort(key=lambda method: not samples[method].focus)
    asked_for = {*best_first, *(method for one in judged.values() for method in one.comparison.left_out)}
    # A study of a few chosen methods shows them all. Whoever takes all the built-in ones asks the paper's question.
    is_only_hieu = asked_for == set(HIEU_2015)
    if not own and (is_only_hieu or len(asked_for) > MOST) and asked_for >= set(HIEU_2015):
        blocks = _blocks(judged, list(HIEU_2015))
        # Hieu's methods take no parts.
        blocks = {kind: block for kind, block in blocks.items() if "hieu1" in block.methods}
        if blocks:
            return Lead(list(HIEU_2015), own, len(set(best_first) - set(HIEU_2015)), blocks)
    rest = best_first
    if own and len(best_first) > MOST:
        rest = [rival for method in own for rival in rivals_of(method, judged, own)[:RIVALS]]
    methods = list(dict.fromkeys([*own, *rest]))[:MOST]
    return Lead(methods, own[:MOST], len(best_first) - len(methods), _blocks(judged, methods))


def rivals_of(method: str, judged: Mapping[str, Judgement], own: list[str]) -> list[str]:
    """The methods with the same aim that are not the user's, best first."""
    found = []
    for one in judged.values():
        comparison = one.comparison
        if method in comparison.methods:
            aim = comparison.sample(method).limit
            rows = [rival for rivals in one.leagues.values() for rival in rivals]
            found += [rival for rival in rows if rival not in own and comparison.sample(rival).limit == aim]
    return list(dict.fromkeys(found))


def _blocks(judged: Mapping[str, Judgement], methods: list[str]) -> dict[str, Comparison]:
    found = {}
    for one in judged.values():
        instances = defaultdict(list)
        for instance in one.comparison.instances:
            runs = [run for cell in one.comparison.column(instance).values() for run in cell.runs]
            if runs:
                instances[_kind(runs)].append(instance)
        for kind, members in instances.items():
            part = on_instances(one.comparison, members)
            applying = [m for m in methods if m in part.methods and any(cell.applies for cell in part.row(m))]
            if applying:
                found[kind] = where_run(subset(part, applying))
    return {kind: found[kind] for kind in (EPS, VIS, *PARTS, SYSTEMS) if kind in found}


def _kind(runs: list[Record]) -> str:
    if runs[0].N > 1:
        return SYSTEMS
    for name in PARTS:
        if any(name in run.parts for run in runs):
            return name
    return VIS if runs[0].is_vi else EPS
