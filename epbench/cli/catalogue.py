"""What applies to what, from the registry."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from epbench.model.problem import CLASSES, Problem
from epbench.oracle.oracle import NO_CONSTANTS
from epbench.plugins import citations, registry
from epbench.plugins.method import Method, summary_line

METHOD_COLUMNS = ("method", "for", "systems", "constants", "claims", "limit", "parameters")
PROBLEM_COLUMNS = ("kind", "class", "constants", "solution")


def methods() -> list[Method]:
    return [method for _, method in sorted(registry.methods().items())]


def signature(name: str, defaults: Mapping[str, Any]) -> str:
    settings = (key if value is inspect.Parameter.empty else f"{key}={value}" for key, value in defaults.items())
    return f"{name}[{','.join(settings)}]" if defaults else name


def description(method: Method) -> str:
    references = [f"Reference: {reference.plain()}" for reference in citations.resolve(method.cite).values()]
    return "\n".join([inspect.getdoc(method.function) or "It has no docstring.", *references])


def _problems_of(method: Method) -> str:
    kinds = ["EP", "VI"]
    if method.for_operators:
        kinds = ["VI", "mixed VI"] if "prox" in method.needs else ["VI"]
    # A part that chooses the limit shows in that column.
    kinds += [kind.ADJECTIVE.format("").strip() for kind in method.parts if kind.LIMIT is None]
    return ", ".join(kinds)


def _kind_of(problem: Problem) -> str:
    kind = "VI" if problem.is_vi else "mixed VI" if problem.is_mixed else "EP"
    if problem.N > 1:
        kind += " system"
    for part in problem.parts:
        kind = part.ADJECTIVE.format(kind)
    return kind


def method_row(method: Method) -> tuple[str, ...]:
    return (
        method.name,
        _problems_of(method),
        "yes" if method.systems else "no",
        "needed" if "constants" in method.needs else "no",
        method.converges or "none",
        "P_F(x0)" if method.nearest else method.limit,
        ", ".join(method.defaults),
    )


def problem_row(problem: Problem) -> tuple[str, ...]:
    solution = (
        "unique"
        if problem.unique or problem.limit
        else "uniqueness not known"
        if problem.nearest is None
        else "a set, P_F(x0) known"
    )
    return (
        _kind_of(problem),
        problem.monotonicity or "not known",
        "not known" if problem.c1 is None else "known",
        solution,
    )


def verdict(method: Method, problem: Problem) -> str:
    """For the method with its defaults."""
    unknown_constants = "constants" in method.needs and problem.c1 is None
    if reason := method.declines(problem) or (NO_CONSTANTS if unknown_constants else None):
        return f"skipped: {reason}"
    inside = CLASSES[: CLASSES.index(method.converges) + 1] if method.converges else ()
    claimed = problem.monotonicity in inside and not method.outside_classes(problem)
    return "runs, inside the class that it claims" if claimed else "runs, with no guarantee"


def markdown() -> str:
    """docs/catalogue.md."""
    properties, sources = [], []
    for name, family in sorted(registry.families().items()):
        if inspect.Parameter.empty in family.defaults.values():
            continue
        problem = family.build({})
        running = sum(verdict(method, problem).startswith("runs") for method in methods())
        properties.append((f"`{name}`", *problem_row(problem), str(running)))
        text = inspect.getdoc(family.function) or ""
        found = (
            re.search(rf"^{key}: (.*?)(?=\n\n|\n[A-Z]\w+: |\Z)", text, re.S | re.M)
            for key in ("Form", "Source", "Reference")
        )
        form, *notes = (" ".join(match[1].split()) if match else "" for match in found)
        sources.append(
            (
                f"`{name}`",
                summary_line(family.function) + f" Form: {form}" * bool(form),
                *notes,
                ", ".join(family.defaults),
            )
        )
    suites = [(f"`{name}`", ", ".join(f"`{each}`" for each in names)) for name, names in registry.suites().items()]
    parts = [
        "# Catalogue",
        "Generated from the registry by `epbench list --markdown`. A method is skipped on a problem that lacks\n"
        "what it needs: a VI, a single bifunction, or the constants c1 and c2. Outside the class that it claims,\n"
        "it runs with no guarantee. `epbench list --instance NAME` gives the verdict on each method.",
        "## Methods",
        _table(METHOD_COLUMNS, ((f"`{row[0]}`", *row[1:]) for row in map(method_row, methods()))),
        "The claims of `hieu2` and `hieu-sequential` are their paper's, and are [false for systems](paper-errors.md).",
        "## Families, with their default parameters",
        _table(("family", *PROBLEM_COLUMNS, "methods that run"), properties),
        "## Sources and references",
        "Problems bear their usual authors' names. Their data come from transcriptions and later papers, so they\n"
        "do not claim to reproduce a table of the original article.",
        _table(("family", "problem", "source", "reference solution", "parameters"), sources),
        "## Citations",
        "`epbench paper` cites these. For a generated family they are the source of its form or of its class.",
        _table(("reference", "for"), _citations()),
        "## Suites",
        _table(("suite", "instances"), suites),
    ]
    return "\n\n".join(parts) + "\n"


def _citations() -> list[tuple[str, str]]:
    users = defaultdict(list)
    entries: list[Method | registry.Family] = [*methods(), *(one for _, one in sorted(registry.families().items()))]
    for entry in entries:
        for reference in citations.resolve(entry.cite).values():
            users[reference.plain()].append(f"`{entry.name}`")
    return [(reference, ", ".join(names)) for reference, names in sorted(users.items())]


def _table(columns: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [columns, ("---",) * len(columns), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)
