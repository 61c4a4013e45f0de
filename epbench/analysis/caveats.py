"""What a reader must know before comparing these runs, which may come from several studies or machines."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from warnings import warn

from epbench.analysis.comparison import Cell, cost_to, is_aimed, latest_versions, mixed_ways, order
from epbench.results.record import Record
from epbench.running.outcome import LOADED, Status
from epbench.text import listing, natural, one_line, plural, scientific, span

UNEVEN = 10  # the ratio of true errors past which stopped runs do not compare
REFACTORISING = 0.1  # the share of a method's time from which factorising again is pointed out
TIMING_GAP = 0.2  # between two timings of a run, past which its first digit is in doubt
DRIFT = 1.5  # the median time of the same work over its least, past which the processor's speed has varied
TOO_SHORT = 0.01  # seconds, below which one timing may be wrong by a factor
MOST = 8  # kinds of warning that are spelt out


@dataclass(frozen=True)
class Incident:
    """Runs that gave the same message, but for the numbers in it."""

    kind: str
    message: str  # as the first of the runs gave it
    methods: list[str]
    instances: list[str]
    runs: int
    varies: bool  # whether the numbers do


def endings(records: Iterable[Record], *statuses: Status) -> list[Incident]:
    """Why each method's runs ended with one of `statuses`. Every repeat counts here, so a median hides no failure."""
    return _incidents((str(run.status), run.method, run.reason, run) for run in records if run.status in statuses)


def warnings(records: Iterable[Record]) -> list[Incident]:
    return _incidents(("warning", "", message, run) for run in records for message in dict.fromkeys(run.warnings))


def _incidents(messages: Iterable[tuple[str, str, str, Record]]) -> list[Incident]:
    alike = defaultdict(list)
    for kind, owner, message, run in sorted(messages, key=lambda m: (m[0], natural(m[3].method), order(m[3]))):
        alike[kind, owner, re.sub(r"(?<!\w)-?\d+([.,]\d+)*(e[-+]?\d+)?", "#", message)].append((message, run))
    return [
        Incident(
            kind,
            found[0][0],
            list(dict.fromkeys(run.method for _, run in found)),
            list(dict.fromkeys(run.instance for _, run in found)),
            len(found),
            len({message for message, _ in found}) > 1,
        )
        for (kind, *_), found in alike.items()
    ]


def is_loaded(run: Record) -> bool:
    return (run.waited or 0) > LOADED


def is_unsteady(run: Record) -> bool:
    """Whether its seconds did not repeat, or are too few to be trusted from one timing."""
    if run.timing_gap is not None:
        return run.timing_gap > TIMING_GAP
    return run.iterations > 0 and run.seconds < TOO_SHORT and run.status != Status.FAILED


def machines(records: Sequence[Record]) -> int:
    return len(
        {(*sorted(run.machine.items()), run.versions.get("kernels")) for run in records if run.status != Status.SKIPPED}
    )


def caveats(
    records: Sequence[Record], tol: float | None = None, *, timed: bool = True, aims_shown: bool = False
) -> list[str]:
    """For whatever shows these runs, judged at `tol` or at their own tolerance.

    timed: it shows seconds.
    aims_shown: it says itself at which solution each method aims.
    """
    ran = [run for run in records if run.status != Status.SKIPPED]
    return [
        *_of_runs(ran),
        *_of_returns(ran, tol),
        *disagreements(ran, tol),
        *_of_errors(ran),
        *(() if aims_shown else _of_aims(ran)),
        *uneven_stops(ran),
        *_of_mixing(ran),
        *(_of_seconds(ran) if timed else ()),
    ]


def _of_runs(ran: Sequence[Record]) -> Iterator[str]:
    everyone, found = {run.method for run in ran}, warnings(ran)
    for one in found[:MOST]:
        who = "Every method" if len(one.methods) == len(everyone) > 1 else listing(one.methods)
        first = " (the first case; the numbers vary)" * one.varies
        yield f"{who} on {listing(one.instances, 2)}{first}: {one_line(one.message, 300).rstrip('.')}."
    if rest := found[MOST:]:
        methods = list(dict.fromkeys(method for one in rest for method in one.methods))
        yield f"runs.csv has {plural(len(rest), 'more warning')}, on {listing(methods)}."


def _of_returns(ran: Sequence[Record], tol: float | None) -> Iterator[str]:
    """Such a run has not used its budget, nor met the rule that the others ran to."""
    returned = defaultdict(list)
    for run in sorted(ran, key=order):
        if run.returned and not cost_to(run, tol or run.tol):
            returned[run.method].append(run)
    for method, runs in returned.items():
        counts = sorted(run.iterations for run in runs)
        after = f"{span([f'{count:,}' for count in counts])} iteration{'' if counts[-1] == 1 else 's'}"
        yield f"{method} stopped itself after {after} on {_names(run.instance for run in runs)}."


def disagreements(ran: Sequence[Record], tol: float | None) -> Iterator[str]:
    """Of repeats, which differ only by rounding and so should end alike."""
    disagreeing = []
    for (method, instance), runs in _repeats(ran).items():
        endings = Cell(tuple(runs), tol or runs[0].tol).endings
        if len(endings) > 1:
            counts = ", ".join(f"{endings[status]} {status}" for status in Status if endings[status])
            disagreeing.append(f"{method} on {instance} ({counts})")
    if disagreeing:
        yield f"Repeats disagree in status, so their median is fragile: {listing(disagreeing, MOST)}."


def _repeats(ran: Sequence[Record]) -> dict[tuple[str, str], list[Record]]:
    found = defaultdict(list)
    for run in ran:
        found[run.method, run.instance].append(run)
    return {pair: found[pair] for pair in sorted(found, key=lambda pair: order(found[pair][0]))}


def _of_errors(ran: Sequence[Record]) -> Iterator[str]:
    if far := _names(run.instance for run in ran if run.baseline == "projection"):
        yield f"The start is far from C on {far}, so errors there are relative to that of its projection onto C."
    # Only format 1 has no baseline, and it never confirmed a residual.
    if old := _names(run.instance for run in ran if run.measure == "residual" and run.hits and not run.baseline):
        yield f"Runs on {old} were judged by an unconfirmed residual, and may be far from a solution. Run them again."
    if mixed := _names(mixed_ways(ran)):
        yield f"The errors on {mixed} were measured in different ways, and each way is an instance of its own here."


def _of_aims(ran: Sequence[Record]) -> Iterator[str]:
    kinds = {(run.instance, run.measure) for run in ran if is_aimed(run)}
    if aims := _names(i for i, count in Counter(instance for instance, _ in kinds).items() if count > 1):
        yield f"There are many solutions on {aims}. Each method's error there is measured from the one that it aims at."


def uneven_stops(records: Sequence[Record]) -> list[str]:
    """A rule that stops two methods at very different true errors makes the sloppier one look quick."""
    errors: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for run in records:
        if run.stop and run.error is not None and run.status in (Status.STOPPED, Status.SOLVED):
            errors[run.stop, run.instance][run.method].append(run.error)
    spreads = defaultdict(list)
    for (rule, instance), found in errors.items():
        (low, best), *_, (high, worst) = sorted(2 * [(median(each), method) for method, each in found.items()])
        if high > UNEVEN * max(low, 1e-12):
            spreads[rule].append((high / max(low, 1e-12), instance, worst, high, best, low))
    said = []
    for rule, each in spreads.items():
        _, instance, worst, high, best, low = max(each)
        others = f" The same happens on {plural(len(each) - 1, 'other instance')}." * (len(each) > 1)
        said.append(
            f"The rule {rule} stops the methods at very different true errors, so their costs do not compare: on "
            f"{instance}, {worst} stops at {scientific(high)} and {best} at {scientific(low)}.{others}"
        )
    return said


def _of_mixing(ran: Sequence[Record]) -> Iterator[str]:
    if len({(run.harness_digest, str(run.versions)) for run in ran}) > 1:
        yield "These runs come from different versions of epbench or its libraries, and perhaps of the methods."
    if name := _varies(
        ran, lambda run: (run.instance,), lambda run: (run.stop, run.max_solves, run.max_iter, run.perturbation)
    ):
        yield f"The runs on {name} had different budgets, rules or starts, so 'solved' is not a fair test."
    if len(own := {run.tol for run in ran}) > 1:
        yield f"These runs were made with tolerances from {min(own):g} to {max(own):g}. A ranking judges all at one."


def current(records: Sequence[Record]) -> list[Record]:
    """A ranking holds one version of each method."""
    kept, old = latest_versions(records)
    if old:
        warn(f"Runs of earlier code of {listing(old)} are left out. Run their study again.", stacklevel=1)
    return kept


def _of_seconds(ran: Sequence[Record]) -> Iterator[str]:
    if (count := machines(ran)) > 1:
        yield (
            f"These runs come from {count} machines or builds, so their timings are not comparable. "
            "Counts are, within the spread of repeats."
        )
    if slowed := _mostly(is_loaded, ran):
        yield (
            f"The machine was loaded: the seconds of {slowed} include long waits for a processor. "
            "Counts are not affected."
        )
    if unsteady := _mostly(is_unsteady, ran):
        yield f"The seconds of {unsteady} were not confirmed by a second timing, and may be far off."
    if drifting := _names(instance for (_, instance), runs in _repeats(ran).items() if _drifts(runs)):
        yield f"On {drifting}, the same work took much longer in most repeats than in one. Trust only the first digit."
    shares = {method: share for method, share in refactorising_shares(ran).items() if share >= REFACTORISING}
    if shares:
        parts = [f"{share:.0%} of the time of {method}" for method, share in shares.items()]
        yield f"Factorising again after a change of the step took {listing(parts, MOST)}."


def _drifts(repeats: Sequence[Record]) -> bool:
    """Replays follow each other closely, and so agree even while the processor is slowed. Repeats may show that."""
    seconds = [run.seconds for run in repeats if run.timings > 1 and run.counts == repeats[0].counts]
    return len(seconds) == len(repeats) and median(seconds) > DRIFT * min(seconds)


def has_sound_seconds(ran: Sequence[Record]) -> bool:
    return machines(ran) <= 1 and not _mostly(is_loaded, ran) and not _mostly(is_unsteady, ran)


def refactorising_shares(ran: Sequence[Record]) -> dict[str, float]:
    """Of each method's seconds in all these runs."""
    seconds, again = defaultdict[str, float](float), defaultdict[str, float](float)
    for run in ran:
        seconds[run.method] += run.seconds
        again[run.method] += run.refactorising
    return {method: again[method] / seconds[method] for method in sorted(seconds, key=natural) if seconds[method]}


def _mostly(is_flawed: Callable[[Record], bool], ran: Sequence[Record]) -> str:
    """The methods and instances of which half the repeats are flawed. A median shrugs off fewer."""
    pairs = [pair for pair, runs in _repeats(ran).items() if 2 * sum(map(is_flawed, runs)) >= len(runs)]
    if not pairs:
        return ""
    return f"{_names(method for method, _ in pairs)} on {_names(instance for _, instance in pairs)}"


def _names(names: Iterable[str]) -> str:
    return listing(sorted(set(names), key=natural), 2)


def _varies(
    records: Sequence[Record], group: Callable[[Record], tuple[str, ...]], value: Callable[[Record], Hashable]
) -> str | None:
    values = defaultdict(set)
    for run in records:
        values[group(run)].add(value(run))
    return min((key[0] for key, seen in values.items() if len(seen) > 1), default=None)
