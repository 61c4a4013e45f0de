"""The table that opens a report, on the page and in the terminal: argmins and projections onto C, for each method.

The kinds of work do not overlap. An argmin of a VI is a projection, and counts here only as an argmin.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from statistics import median

from epbench.analysis.caveats import caveats
from epbench.analysis.comparison import ONTO_C, ONTO_C_OR_CUTS, Cell, Comparison
from epbench.analysis.controls import untested_claims
from epbench.model.costs import COSTS
from epbench.model.limits import LIMITS
from epbench.model.part import PARTS
from epbench.reporting.lead import EPS, HIEU_2015, SYSTEMS, VIS, Lead
from epbench.reporting.scope import goal
from epbench.results.record import Record
from epbench.text import DASH, number, plural, scientific, span

TITLES = {
    EPS: "Equilibrium problems",
    VIS: "Variational inequalities, where each argmin is itself a projection onto C",
    SYSTEMS: "Systems",
}
EACH_ITERATION = "per iteration"
# The parts of `solves`, as the picture stacks them.
WORK = {
    "argmin": "argmins",
    "resolvents": "resolvents",
    ONTO_C: "projections onto C",
    "cut_projections": "onto C ∩ cuts",
}
_HEADS = {ONTO_C_OR_CUTS: "projections onto C", "evaluations": "operator calls"}


@dataclass(frozen=True)
class Column:
    name: str  # a cost, or "aim", "solved" or "error"
    title: str
    group: str = ""


@dataclass(frozen=True)
class Row:
    method: str
    authors: str
    twins: tuple[str, ...]  # the other methods with these iterates
    is_own: bool
    cells: list[str]
    work: dict[str, float]  # medians by kind of WORK; empty if most runs diverged or failed
    is_lower_bound: bool

    @property
    def all_work(self) -> float:
        return sum(self.work.values())


@dataclass(frozen=True)
class Block:
    title: str
    rows: list[Row]


@dataclass(frozen=True)
class FirstScreen:
    columns: list[Column]
    blocks: list[Block]
    key: str
    cautions: list[str]  # on these rows


def first_screen(lead: Lead, records: Sequence[Record], tol: float | None, cost: str) -> FirstScreen:
    if not lead.blocks:
        return FirstScreen([], [], "", caveats(records, tol))
    columns = _columns(lead, cost)
    timed = any(column.name == "seconds" for column in columns)
    cautions = [claim.sentence for claim in untested_claims(records, tol)]
    cautions += caveats(lead.runs() if lead.others else records, tol, timed=timed, aims_shown=True)
    blocks = [
        Block(_title(kind, block, lead), [_row(block, method, columns, lead) for method in _with_a_row(block)])
        for kind, block in lead.blocks.items()
    ]
    return FirstScreen(columns, blocks, _key(lead, columns, blocks), cautions)


def _columns(lead: Lead, cost: str) -> list[Column]:
    runs, blocks = lead.runs(), list(lead.blocks.values())
    whole = span(sorted({goal(block) for block in blocks}))
    each = ["argmin", ONTO_C_OR_CUTS]
    totals = ["iterations", "argmin", ONTO_C_OR_CUTS]
    each += [name for name in ("resolvents",) if any(run.counts[name] for run in runs)]
    if not lead.is_hieu_2015:
        # Other methods may do their work elsewhere.
        of_parts = [counter.name for kind in PARTS.values() for counter in kind.COUNTERS]
        totals += [name for name in ("evaluations", *of_parts) if any(run.counts.get(name) for run in runs)]
        totals.append("seconds")
    if cost not in (*totals, "solves", "projections"):
        totals.append(cost)
    columns = [Column("aim", "aim")] if len({run.limit for run in runs}) > 1 else []
    result = "error" if all(block.open_ended for block in blocks) else "solved"
    columns.append(Column(result, result))
    columns += [Column(name, _head(name), EACH_ITERATION) for name in each]
    return columns + [Column(name, _head(name), whole) for name in totals]


def _head(cost: str) -> str:
    return _HEADS.get(cost) or COSTS[cost].title


def _title(kind: str, block: Comparison, lead: Lead) -> str:
    title = PARTS[kind].ADJECTIVE.format("problems").capitalize() if kind in PARTS else TITLES[kind]
    if kind == EPS and lead.is_hieu_2015 and any("cournot" in family for family in block.families):
        title = "Nash–Cournot and other equilibrium problems"
    if kind == SYSTEMS:
        title += f" of N = {span([str(N) for N in sorted({run.N for run in block.runs()})])} bifunctions"
    return f"{title}: {plural(len(block.instances), 'instance')}"


def _with_a_row(block: Comparison) -> list[str]:
    return [method for method in block.methods if block.twins[method][0] == method]


def _row(block: Comparison, method: str, columns: Sequence[Column], lead: Lead) -> Row:
    cells = [cell for cell in block.row(method) if cell.applies]
    sample = block.sample(method)
    texts = []
    for column in columns:
        if column.name == "aim":
            texts.append(LIMITS[sample.limit].aim)
        elif column.name == "solved":
            texts.append(f"{sum(cell.solved for cell in cells)} of {len(cells)}")
        elif column.name == "error":
            texts.append(scientific(median(cell.error for cell in cells)))
        elif column.group == EACH_ITERATION:
            texts.append(_for_one_iteration(cells, column.name))
        else:
            texts.append(_total_text(cells, column.name))
    solves, is_lower_bound = _total(cells, "solves")
    authors = HIEU_2015[method] if lead.is_hieu_2015 else sample.authors
    work = _work(cells) if solves < inf else {}
    return Row(method, authors, block.twins[method][1:], method in lead.own, texts, work, is_lower_bound)


def _for_one_iteration(cells: Sequence[Cell], name: str) -> str:
    """The median count, or its multiple of N where that is the rule."""
    found = [(count, cell.runs[0].N) for cell in cells if (count := cell.per_iteration(name)) is not None]
    if not found:
        return DASH
    counts = [count for count, _ in found]
    multiples = {count / N for count, N in found}
    if len(set(counts)) > 1 and len(multiples) == 1:
        multiple = multiples.pop()
        return "N" if multiple == 1 else f"{number(multiple)}N"
    return number(median(counts))


def _total(cells: Sequence[Cell], name: str) -> tuple[float, bool]:
    """The median cost, and whether it is only a lower bound. Without a tolerance, that of the whole runs."""
    exact = median(cell.cost(name) if cell.tol else cell.at_least(name) for cell in cells)
    if exact < inf:
        return exact, False
    return median(cell.at_least(name) for cell in cells), True


def _total_text(cells: Sequence[Cell], name: str) -> str:
    value, is_lower_bound = _total(cells, name)
    if value == inf:
        return DASH
    text = f"{value:.2g}" if name == "seconds" and value < 10 else number(value)
    # The one projection of the start is no lower bound: it stays one, however long the run.
    grows = name in ("iterations", "seconds") or any(cell.per_iteration(name) for cell in cells)
    return f">{text}" if is_lower_bound and value > 0 and grows else text


def _work(cells: Sequence[Cell]) -> dict[str, float]:
    parts = {name: _total(cells, name)[0] for name in WORK}
    # A resolvent that is found by iteration already counts as its argmins.
    parts["resolvents"] = 0.0 if parts["argmin"] > parts["resolvents"] else parts["resolvents"]
    return parts


def _budget(runs: Sequence[Record]) -> str:
    limits = {
        "solves": sorted({run.max_solves for run in runs}),
        "iterations": sorted({run.max_iter for run in runs if run.max_iter}),
    }
    return " or ".join(f"{span(list(map(number, values)))} {unit}" for unit, values in limits.items() if values)


def _key(lead: Lead, columns: Sequence[Column], blocks: Sequence[Block]) -> str:
    texts = [text for block in blocks for row in block.rows for text in row.cells]
    names = [column.name for column in columns]
    said = ["Medians. Projections onto C or its cuts omit the argmins."]
    if "resolvents" in names:
        said.append("A resolvent is a whole EP, so hides work.")
    if lead.is_hieu_2015:
        said.append("The hybrid extragradient is by Nguyen et al. With one bifunction, Hieu's algorithms coincide.")
    elif "aim" in names:
        said.append("The aim is the solution to which a method converges.")
    if any(text.startswith(">") for text in texts):
        said.append(f"With >, runs ended unsolved (budget: {_budget(lead.runs())}).")
    if DASH in texts:
        said.append(f"With {DASH}, half or more diverged or failed.")
    if "error" in names:
        said.append("For costs at one error, give --tol.")
    return " ".join(said)
