"""The focus against each rival, in sentences for the paper. Costs are compared only at the same true error.

Nothing is computed here: each sentence puts one record of `analysis.duel` or `analysis.pairwise` into words.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import inf

from epbench.analysis.caveats import has_sound_seconds
from epbench.analysis.cell import Cell
from epbench.analysis.comparison import Comparison, subset
from epbench.analysis.duel import Duel, Ratios, at_one_error, duel
from epbench.analysis.intervals import ALPHA, FEWEST
from epbench.analysis.pairwise import Pairwise, pairwise_all
from epbench.reporting.latex import escape
from epbench.reporting.paper import mathematics
from epbench.reporting.paper.mathematics import unit_of
from epbench.text import listing, plural, span

AT_ONE_ERROR = (
    "The methods end at different true errors, so we compare their costs at the same one: on each instance, "
    "the smallest power of ten that both reach."
)
TOGETHER = r"The intervals hold together with $95\%$ confidence, and each speaks only for the problems it names."
TOO_FEW = "These ratios describe the instances above, and support no general claim."


def summary(comparison: Comparison, focus: str, examples: Mapping[str, Sequence[str]]) -> str:
    """One sentence to a line. `examples` has the labels of those in each family."""
    rivals = [method for method in comparison.methods if method != focus]
    if focus not in comparison.methods or not rivals:
        return ""
    has_rule = bool(comparison.sample(focus).stop)
    ends_unevenly = comparison.open_ended or has_rule
    goal = "an error of $0.1$" if ends_unevenly else "the tolerance"
    if has_rule:
        goal += " before the rule stops the run"

    paragraphs = []
    has_ratios = False
    has_intervals = False
    for rival in rivals:
        both = subset(comparison, [focus, rival])
        if ends_unevenly:
            both = at_one_error(both)
        found = duel(both, focus, rival)
        can_claim = found.differing and (found.cost != "seconds" or has_sound_seconds(both.runs()))
        claims = list(_claims(both, ALPHA / len(rivals), examples)) if can_claim else []
        said = [*_description(found, goal), *claims]
        if comparison.open_ended and not has_rule and found.finished:
            said.append(_finish(found))
        paragraphs.append("\n".join(said))
        has_ratios |= bool(found.both)
        has_intervals |= bool(claims)

    text = "\n\n".join(paragraphs)
    if ends_unevenly:
        text = f"{AT_ONE_ERROR}\n{text}"
    if has_intervals or has_ratios:
        text += "\n\n" if len(rivals) > 1 else "\n"
        text += TOGETHER if has_intervals else TOO_FEW
    return text


def _description(found: Duel, goal: str) -> Iterator[str]:
    first = escape(found.first)
    second = escape(found.second)
    instances = plural(len(found.shared), "instance")
    if not found.shared:
        yield f"{first} and {second} have no example in common on which they aim at the same solution."
    elif found.apart:
        yield (
            f"On {found.apart} of {plural(found.apart + len(found.shared), 'instance')} there are many solutions, and "
            f"{first} and {second} aim at different ones, so we compare them only on the rest."
        )
    if found.shared and not found.differing:
        yield f"{first} and {second} produce the same iterates."
    elif found.identical:
        yield f"On {found.identical} of {instances}, {first} and {second} produce the same iterates."
    if found.both:
        yield _costs(found)
    trade = found.trade
    if trade:
        spent = f"{_times(trade.ratios)} the {unit_of(trade.price)}{_in_the_median(trade.ratios)}"
        yield f"The saving of {escape(trade.saver)} is a trade: it spends {spent}."
    endings = {  # by whether each of the two solves the instance
        (True, False): f"{first} reaches {goal}, and {second} does not",
        (False, True): f"{second} reaches {goal}, and {first} does not",
        (False, False): f"neither {first} nor {second} reaches {goal}",
    }
    for solved, what in endings.items():
        cells = found.solved_by(*solved)
        if cells:
            yield f"On {len(cells)} of {instances}, {what}."
    for side in (found, found.reversed()):
        if side.broken:
            yield f"On {side.broken} of {instances}, {escape(side.first)} fails or diverges."


def _costs(found: Duel) -> str:
    ratios = found.ratios()
    levels = sorted((cell.tol for cell, _ in found.both), reverse=True)
    error = span([f"${mathematics.tolerance(level)}$" for level in levels])
    text = f"To reach an error of {error}, {escape(found.first)} needs {_times(ratios)} the "
    text += f"{_unit(found, found.both)} of {escape(found.second)}"
    return f"{text}{_extent(found, ratios)}{_timing(found)}."


def _extent(found: Duel, ratios: Ratios) -> str:
    """The range of the ratios, and the instances for which they speak."""
    solved_by_both = len(found.solved_by(True, True))
    which = "instances" if ratios.count > 1 else "instance"
    if ratios.count < solved_by_both:
        which = f"other {which}"  # than those with the same iterates
    if solved_by_both < len(found.shared):
        which += " that both solve"
    elif len(found.shared) < found.instances:
        which += " where they compare"

    if _varies(ratios):
        extremes = f"from ${_short(ratios.least)}$ to ${_short(ratios.greatest)}$ times"
        return f" in the median, and {extremes} over the {ratios.count} {which}"
    if ratios.count > 1:
        return f" on each of the {ratios.count} {which}"
    if found.instances > 1:
        return f" on the one {which}"
    return ""


def _timing(found: Duel) -> str:
    cells = [cell for pair in found.both for cell in pair]
    is_well_timed = has_sound_seconds([run for cell in cells for run in cell.runs])
    if found.cost == "seconds":
        text = "; resolvents are involved, so only times compare"
        return text if is_well_timed else f"{text}, and these are in doubt"
    if not is_well_timed:
        return ""
    seconds = found.ratios("seconds")
    rounded = float(f"{seconds.median:.2g}")  # a processor's speed varies, so a third digit would not repeat
    text = f"; it takes about ${mathematics.number(rounded)}$ times as long"
    return f"{text} in the median" if seconds.count > 1 else text


def _finish(found: Duel) -> str:
    """With a fixed budget, the error at the end is the result. Equal iterations need not be equal work."""
    finish = found.finish
    return (
        f"At the end, the error of {escape(found.first)} is below that of {escape(found.second)} on {finish.lower} of "
        f"{plural(finish.instances, 'instance')}, and it has spent {_times(finish.spent)} the "
        f"{_unit(found, found.finished)}{_in_the_median(finish.spent)}."
    )


def _claims(both: Comparison, alpha: float, examples: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """An interval for all the families together, and for each that has enough instances."""
    first, second = both.methods
    for (pair,) in pairwise_all(both, [(first, second)], alpha=alpha).values():
        has_a_ratio = pair.both or pair.saver
        if pair.units < FEWEST or pair.identical or not has_a_ratio:
            continue
        labels = [label for name in pair.families for label in examples[name]]
        where = f"Across the {pair.units} families" if pair.unit == "families" else f"On {escape(listing(labels))}"
        yield _claim(pair, where)


def _claim(pair: Pairwise, where: str) -> str:
    high = f"{_short(pair.high)}]" if pair.high < inf else r"\infty)"
    end = "so the difference is not clear"
    if pair.saver:
        end = f"so {escape(pair.saver)} clearly needs {'less' if pair.cost == 'seconds' else 'fewer'}"
    if pair.saver and pair.price:
        end += f", at the price of far more {unit_of(pair.price.cost)}"
    unit = "operator calls" if pair.in_calls else unit_of(pair.cost)
    return f"{where}, the confidence interval for the ratio of {unit} is $[{_short(pair.low)}, {high}$, {end}."


def _unit(found: Duel, cells: Sequence[tuple[Cell, Cell]]) -> str:
    in_calls = found.in_calls(cells)
    if in_calls == len(cells):
        return "operator calls"
    return unit_of(found.cost) + (" (operator calls, where $C$ is the whole space)" if in_calls else "")


def _times(ratios: Ratios) -> str:
    return f"${_short(ratios.median)}$ times"


def _varies(ratios: Ratios) -> bool:
    return _short(ratios.least) != _short(ratios.greatest)


def _in_the_median(ratios: Ratios) -> str:
    return " in the median" if _varies(ratios) else ""


def _short(ratio: float) -> str:
    """At least two digits: 12, 1.23, 0.12 or 0.012."""
    if ratio >= 10:
        return f"{ratio:.0f}"
    if ratio >= 0.1:
        return f"{ratio:.2f}"
    return mathematics.number(ratio, digits=2)
