"""The paragraph that says how the runs were made."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from epbench.analysis.comparison import order
from epbench.analysis.judgement import Judgement
from epbench.results.record import Record
from epbench.running.outcome import Status, measure_name
from epbench.text import bound, listing, plural, span

SCOPE = (
    "The findings hold for these instances, parameters and budgets. A rank is not a test. Differences that are called "
    "clear hold together with 95% confidence: they are corrected for the number of pairs."
)


def tunings(records: Iterable[Record]) -> dict[str, list[str]]:
    """What was chosen, and how, for each tuned variant."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for run in sorted((run for run in records if run.tuning), key=order):
        found[run.method][run.tuning] = None
    return {method: list(texts) for method, texts in found.items()}


def tuning_notes(records: Iterable[Record]) -> list[str]:
    return [
        f"{method} is tuned: {listing([text.rstrip('.') for text in texts], 3)}."
        for method, texts in tunings(records).items()
    ]


def paragraph(records: Sequence[Record], judged: Mapping[str, Judgement]) -> str:
    if not records:
        return "No runs."
    ran = [run for run in records if run.status != Status.SKIPPED] or records
    statuses = Counter(run.status for run in records)
    repeats = Counter((run.method, run.instance) for run in ran).values()
    tolerances = sorted(tol for one in judged.values() for tol in one.comparison.tolerances.values())
    measures = sorted({measure_name(run).partition(", relative")[0] for run in ran if run.measure})
    said = [
        f"We ran {plural(len({run.method for run in records}), 'method')} on "
        f"{plural(len({run.instance for run in records}), 'instance')} of dimension {_range(r.n for r in records)}.",
        f"Of {plural(len(records), 'run')}, the endings at their own tolerance were: "
        f"{', '.join(f'{statuses[status]:,} {status}' for status in Status if statuses[status])}.",
        f"A run counts as solved here when its error falls to {span([f'{tol:g}' for tol in tolerances])} "
        "of that at the start.",
    ][: 3 if any(tolerances) else 2]
    if rules := sorted({run.stop for run in ran if run.stop}):
        said.append(f"A run was stopped when {' or '.join(rules)}, whatever its true error.")
    if measures:
        varies = ", depending on what is known of the instance" if len(measures) > 1 else ""
        said.append(f"The error is the {' or the '.join(measures)}{varies}, and measuring it is not counted.")
    limits = [f"{_range(run.max_solves for run in ran)} solves (optimisation problems over the feasible set)"]
    if iterations := [run.max_iter for run in ran if run.max_iter is not None]:
        limits.append(f"{_range(iterations)} iterations{' where set' if len(iterations) < len(ran) else ''}")
    said.append(f"Each run was limited to {listing([*limits, f'{_range(run.time_limit for run in ran)} seconds'])}.")
    if max(repeats) > 1:
        size = span([f"{size:g}" for size in sorted({run.perturbation for run in ran})])
        said.append(
            f"Each method ran {_range(repeats)} times on an instance, from its own start and from seeded "
            f"perturbations of relative size {size}; we report the median, in which an unsolved run costs infinity."
        )
    else:
        said.append("Each method ran once on an instance.")
    said.append("Parameters are the defaults unless a method's name gives others.")
    said += tuning_notes(records)
    if machines := sorted({_machine(run.machine) for run in ran if run.machine}):
        said.append(f"The runs were made on {listing(machines)}.")
    if versions := sorted({_software(*item) for run in ran for item in run.versions.items()}):
        said.append(f"The software was {listing(versions, 20)}.")
    return " ".join(said)


def _software(name: str, version: str) -> str:
    return f"the harness's {version} kernels" if name == "kernels" else f"{name} {version}"


def _range(values: Iterable[float]) -> str:
    return span([bound(value) for value in sorted(set(values))])


def _machine(machine: Mapping[str, str]) -> str:
    details = ", ".join(filter(None, [machine.get("cores") and f"{machine['cores']} cores", machine.get("system")]))
    return (machine.get("processor") or "an unnamed processor") + (f" ({details})" if details else "")
