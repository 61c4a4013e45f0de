"""The first screen of a report, in about 25 lines of plain text."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby

from epbench.analysis import caveats
from epbench.analysis.comparison import ENDINGS, ONTO_C_OR_CUTS
from epbench.analysis.judgement import Judgement
from epbench.model.costs import COSTS
from epbench.reporting.findings import idle
from epbench.reporting.first_screen import Column, FirstScreen, first_screen
from epbench.reporting.headlines import headlines
from epbench.reporting.lead import lead
from epbench.results.record import Record
from epbench.running.outcome import Status
from epbench.text import listing, one_line, plural

WIDTH = 100
MOST_REASONS = 5
REASON_LENGTH = 240


def render(records: Sequence[Record], judged: Mapping[str, Judgement], tol: float | None, cost: str) -> str:
    leading = lead(judged)
    screen = first_screen(leading, records, tol, cost)
    lines = []
    if screen.blocks:
        lines += _table(screen, with_twins=not leading.is_hieu_2015)
        lines += wrap(screen.key, indent="")
    lines += [line for sentence in headlines(leading, judged) for line in wrap(sentence)]

    lines += [line for caution in screen.cautions for line in wrap(f"Caution: {caution}")]
    lines += [line for one in judged.values() for text in idle(one) for line in wrap(text)]
    if not leading.is_hieu_2015:
        lines += _skips(judged)
    # A failure is a fault to mend, whichever method it is of. The sentences on Hieu's methods tell where they diverge.
    incidents = caveats.endings(records, Status.FAILED, Status.TIMEOUT)
    incidents += [] if leading.is_hieu_2015 else caveats.endings(leading.runs(), Status.DIVERGED)
    lines += _endings(incidents)
    if leading.others and not leading.is_hieu_2015:
        lines.append(f"The page has {plural(leading.others, 'more method')}.")
    return "\n".join(lines) or "No runs."


def _table(screen: FirstScreen, *, with_twins: bool) -> list[str]:
    head = [_short_title(column) for column in screen.columns]
    cells = [head, *(row.cells for block in screen.blocks for row in block.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    room = WIDTH - sum(widths) - len(widths)

    def line(name: str, numbers: Sequence[str]) -> list[str]:
        above = wrap(name) if len(name) > room else []
        return [*above, " ".join([("" if above else name).ljust(room), *map(str.rjust, numbers, widths)])]

    over = [" " * room]
    for group, members in groupby(zip(screen.columns, widths, strict=True), key=lambda member: member[0].group):
        width = sum(width + 1 for _, width in members) - 1
        title = one_line(group.replace("to a relative error of", "to error"), width)
        over.append(f" {title} ".center(width, "─") if 0 < len(title) <= width - 2 else title.center(width))
    lines = [" ".join(over).rstrip(), *line("method (authors)", head)]
    for block in screen.blocks:
        lines += wrap(f"── {block.title} ──")
        for row in block.rows:
            name = one_line(row.method)
            lines += line(name + _credit(row.authors, room - len(name)), row.cells)
            if row.twins and with_twins:
                lines += [f"  {text}" for text in wrap(f"= {listing(list(row.twins), 8)}", width=WIDTH - 2)]
    return lines


def _short_title(column: Column) -> str:
    if column.name == ONTO_C_OR_CUTS:
        return "onto C"
    return COSTS[column.name].short or column.title if column.name in COSTS else column.title


def _credit(authors: str, room: int) -> str:
    """In full, or by the first author. A name is never cut."""
    whole = one_line(authors, WIDTH // 2)
    first = re.split(r"–|, | et al", whole)[0]
    forms = [whole, f"{first} et al." if re.search("–| et al", whole) else first]
    return f" ({next((form for form in forms if len(form) + 3 <= room), forms[-1])})" if whole else ""


def _skips(judged: Mapping[str, Judgement]) -> list[str]:
    """Only of methods that have no row at all."""
    shown = {method for one in judged.values() for method in one.comparison.methods}
    by_reason = defaultdict(list)
    for one in judged.values():
        for method, reasons in one.comparison.left_out.items():
            if method not in shown:
                by_reason[reasons[0]].append(method)
                shown.add(method)
    texts = [f"Skipped {listing(methods, 3)}: {one_line(why, REASON_LENGTH)}" for why, methods in by_reason.items()]
    return [line for text in texts for line in wrap(text)]


def _endings(incidents: list[caveats.Incident]) -> list[str]:
    """The gravest with their reasons, and the others by name."""
    incidents.sort(key=lambda incident: ENDINGS.index(incident.kind))
    told = [_why(incident) for incident in incidents[:MOST_REASONS]]
    if len(incidents) > MOST_REASONS:
        told = [_why(incident) for incident in incidents[:2] if incident.kind == Status.FAILED]
    rest: dict[str, list[str]] = defaultdict(list)
    for incident in incidents[len(told) :]:
        rest[incident.kind] += incident.methods
    kinds = [f"{kind.title()}: {listing(list(dict.fromkeys(methods)), 3)}." for kind, methods in rest.items()]
    return [line for lines in told for line in lines] + (
        wrap(f"{' '.join(kinds)} The page says where.") if rest else []
    )


def _why(incident: caveats.Incident) -> list[str]:
    others = len(incident.instances) - 1
    where = incident.instances[0] + (f" and {plural(others, 'other instance')}" if others else "")
    heading = f"{incident.methods[0]} {incident.kind} in {plural(incident.runs, 'run')} on {where}"
    return wrap(f"{heading}{', the first' if incident.runs > 1 else ''}: {one_line(incident.message, REASON_LENGTH)}")


def wrap(text: str, indent: str = "  ", width: int = WIDTH) -> list[str]:
    return textwrap.wrap(one_line(text), width, subsequent_indent=indent, break_on_hyphens=False)
