"""The few sentences that open a report. Each puts counts, or a record of `analysis.duel`, into words."""

from collections.abc import Iterator, Mapping
from statistics import median

from epbench.analysis.comparison import ONTO_C_OR_CUTS, Comparison
from epbench.analysis.duel import Duel, Ratios, duel
from epbench.analysis.judgement import Judgement
from epbench.model.costs import COSTS
from epbench.reporting.findings import findings
from epbench.reporting.lead import EPS, SYSTEMS, VIS, Lead, rivals_of
from epbench.running.outcome import Status
from epbench.text import listing, number, plural, span

HYBRID = "hybrid-extragradient"
MOST = 4
MOST_OWN = 2  # of the user's methods that get a sentence


def headlines(lead: Lead, judged: Mapping[str, Judgement]) -> list[str]:
    if any(block.open_ended for block in lead.blocks.values()):
        return []
    if lead.is_hieu_2015:
        return [*_algorithm_3(lead), *_plain_method(lead), *_systems(lead)]
    said = [sentence for method in lead.own[:MOST_OWN] for sentence in _own_method(method, lead, judged)]
    return [*said, *findings(judged)][:MOST]


def _algorithm_3(lead: Lead) -> Iterator[str]:
    """Its saving in each iteration, and the price of that."""
    duels = {
        name: duel(lead.blocks[kind], "hieu3", HYBRID)
        for kind, name in ((EPS, "EPs"), (VIS, "VIs"))
        if kind in lead.blocks and {"hieu3", HYBRID} <= set(lead.blocks[kind].methods)
    }
    duels = {name: found for name, found in duels.items() if found.both}
    cells = [cell for found in duels.values() for cell, _ in found.both]
    each = {(cell.per_iteration("argmin"), cell.per_iteration(ONTO_C_OR_CUTS)) for cell in cells}
    if each - {(None, None)} != {(1, 0)}:
        return
    iterations: list[str] = []
    for name, found in duels.items():
        of_what = "" if iterations else f" the iterations of {HYBRID}"
        iterations.append(f"{_digits(found.ratios('iterations').median)} times{of_what} on {name}")
    solves = [_digits(found.ratios("solves").median) for found in duels.values()]
    pairs = [pair for found in duels.values() for pair in found.both]
    fewer = sum(ours.cost("solves") < theirs.cost("solves") for ours, theirs in pairs)
    yield (
        f"Algorithm 3 makes one argmin an iteration and no further projection onto C. It takes {listing(iterations)}: "
        f"{listing(solves)} times the argmins plus projections (median ratios). It needs fewer on {fewer} of "
        f"{plural(len(pairs), 'instance')} that both solve."
    )


def _plain_method(lead: Lead) -> Iterator[str]:
    """What the method without an anchor gives up."""
    blocks = [block for kind, block in lead.blocks.items() if kind != SYSTEMS and "extragradient" in block.methods]
    cells = [cell for block in blocks for cell in block.row("extragradient") if cell.solved]
    many = [cell for cell in cells if all(run.measure == "residual" and run.distance is not None for run in cell.runs)]
    if many:
        distances = sorted(median(run.distance or 0.0 for run in cell.runs) for cell in many)
        missed = span([f"{distance:.0%}" for distance in distances])
        yield f"Plain extragradient misses the nearest of many solutions by {missed} of its distance from x₀."


def _systems(lead: Lead) -> Iterator[str]:
    block = lead.blocks.get(SYSTEMS)
    if block is None or not {"hieu1", "hieu2", "hieu-sequential", HYBRID} <= set(block.methods):
        return
    said = []
    if (found := duel(block, "hieu1", HYBRID)).both:
        factor = _digits(found.ratios("solves").median)
        said.append(
            f"On systems, Algorithm 1 needs {factor} times the argmins and projections of {HYBRID}, in the median."
        )
    second, sequential = (_diverged(block, method) for method in ("hieu2", "hieu-sequential"))
    if second or sequential:
        said.append(
            f"Algorithm 2 diverges on {second} of {plural(len(block.instances), 'system')}, and the sequential one on "
            f"{sequential}."
        )
    if said:
        yield " ".join(said)


def _diverged(block: Comparison, method: str) -> int:
    return sum(cell.status == Status.DIVERGED for cell in block.row(method))


def _own_method(method: str, lead: Lead, judged: Mapping[str, Judgement]) -> Iterator[str]:
    """Beside the best of the others, on single problems if it ran on any."""
    title, comparison = next((title, j.comparison) for title, j in judged.items() if method in j.comparison.methods)
    cells = [cell for cell in comparison.row(method) if cell.applies]
    kind = "system" if cells[0].runs[0].N > 1 else "single problem"
    text = f"{method} solves {sum(cell.solved for cell in cells)} of {plural(len(cells), kind)}."
    for rival in rivals_of(method, {title: judged[title]}, lead.own)[:1]:
        text += _beside(duel(comparison, method, rival))
    yield text


def _beside(found: Duel) -> str:
    rival = f"{found.second}, the best other method with its aim"
    if found.shared and not found.differing:
        return f" It has the same iterates as {rival}."
    if not found.both:
        return ""
    ratios, in_calls = found.ratios(), found.in_calls(found.both)
    unit = "operator calls" if in_calls == ratios.count else COSTS[found.cost].title
    where = f"On the {plural(ratios.count, 'instance')} that both solve{' differently' if found.identical else ''}"
    return f" {where}, it needs {_with_range(ratios)} times the {unit} of {rival}."


def _with_range(ratios: Ratios) -> str:
    least, greatest = _digits(ratios.least), _digits(ratios.greatest)
    return least if least == greatest else f"a median of {_digits(ratios.median)} (from {least} to {greatest})"


def _digits(ratio: float) -> str:
    """Two, since the counts of hybrid methods are chaotic."""
    return number(float(f"{ratio:.2g}"))
