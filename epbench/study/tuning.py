"""Fair tuning: the same number of trials for every method, on seeds that the report does not use."""

import math
import pickle
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from epbench.errors import InputError
from epbench.plugins import registry, variants
from epbench.results.files import read_records
from epbench.results.labels import Labels
from epbench.results.record import Record
from epbench.running.defaults import apply_multiples, resolve
from epbench.running.outcome import Status
from epbench.study.entries import Case
from epbench.study.job import PackedMethod
from epbench.study.packing import is_file, open_instance, pack_instance, pack_method, with_params
from epbench.study.study import Study, Tally, Tuning, run_study
from epbench.study.worker import Lost, Worker

SPAN = 16.0  # trials lie between the default over this and the default times this


def run_tuned(study: Study, out: Path, **how: Any) -> Tally:
    """Run the study, with a tuned variant beside each method if it asks for tuning. `how` is as for `run_study`."""
    if study.tuning is None:
        return run_study(study, out, **how)
    if study.settings.stop:
        raise InputError("Tuning under a stopping rule would reward stopping early. Give `tol`, or remove [tuning].")
    training = _training_instances(study.instances, study.tuning.seeds)
    # The defaults go first, so that the whole study is checked before the trials start.
    before = run_study(study, out, **how)
    methods = {method.label: method for method in map(pack_method, study.methods)}
    problems = list({packed.family + str(packed.N): packed.payload for packed in map(_packed, training)}.values())
    with closing(Worker()) as worker:
        trials = {label: _trials(worker, method, problems, study.tuning) for label, method in methods.items()}
    tried = [trial for each in trials.values() for trial, _ in each]
    if not tried:
        raise InputError("No method here has a number to tune. Give one a float or None default, or remove [tuning].")
    tally = run_study(
        replace(study, methods=tried, instances=list(map(Case, training)), focus=""),
        out / "tuning",
        shared=False,
        **how,
    )
    runs = defaultdict(list)
    for run in tally.select(read_records([out / "tuning"])):
        runs[run.method].append(run)
    tuned = {label: _best(methods[label], each, runs, study.tuning) for label, each in trials.items() if each}
    how |= {"retry": False, "fresh": False}
    # A paper proposes its method as tuned.
    focus = Labels.read(out).focus if study.focus else ""
    focus = next((best.label for label, best in tuned.items() if label == focus), study.focus)
    after = run_study(replace(study, methods=[*methods.values(), *tuned.values()], focus=focus), out, **how)
    after.reused -= before.statuses.total() - before.reused
    after.superseded += before.superseded
    return after


def _packed(name: str) -> Any:
    return pack_instance(open_instance(name))


def _training_instances(instances: Sequence[Case], seeds: Sequence[int]) -> list[str]:
    found = []
    for name in (case.instance for case in instances):
        if isinstance(name, str) and not is_file(name):
            family, params = registry.find_family(name)
            if "seed" not in family.defaults:
                continue
            if (seed := params.get("seed", family.defaults["seed"])) in seeds:
                raise InputError(f"Seed {seed} is both tuned on and reported on, by {name}. Choose other tuning seeds.")
            found += [variants.label(family.name, params | {"seed": seed}, family.defaults) for seed in seeds]
    if not found:
        raise InputError("Tuning needs an instance family with a `seed` parameter. Add one, or remove [tuning].")
    return list(dict.fromkeys(found))


def _trials(
    worker: Worker, method: PackedMethod, problems: list[bytes], tuning: Tuning
) -> list[tuple[PackedMethod, dict[str, str]]]:
    try:
        found = worker.call(_candidates, method.payload, problems, tuning.trials, seconds=60)
    except Lost:
        found = []  # its own rows say why
    return [(with_params(method, multiples), multiples) for multiples in found]


def _candidates(payload: bytes, problems: list[bytes], count: int) -> list[dict[str, str]]:
    """In a worker: the defaults, then quasi-random multiples of them that stay in the proven ranges."""
    from scipy.stats import qmc

    method, given = registry.find_method(*pickle.loads(payload))
    for problem in map(pickle.loads, problems):
        try:
            if method.declines(problem):
                continue
            defaults = resolve(problem, method, apply_multiples(problem, method, given))
        except Exception:
            continue
        real = [name for name, value in defaults.items() if type(value) is float or name in method.ranges]
        names = [name for name in real if name not in given and defaults[name] and not callable(defaults[name])]
        if not names:
            break
        found: list[dict[str, str]] = [{}]
        for point in qmc.Halton(len(names), seed=0).random(200 * count):
            # Squaring draws more near the default, which often lies just below the end of the range.
            multiples = {
                name: f"{SPAN ** ((2 * u - 1) * abs(2 * u - 1)):.3g}x" for name, u in zip(names, point, strict=True)
            }
            if len(found) < count and multiples not in found and _proven(problem, method, given | multiples):
                found.append(multiples)
        return found
    return []


def _proven(problem: Any, method: Any, given: dict[str, Any]) -> bool:
    try:
        return not method.outside_range(problem, resolve(problem, method, apply_multiples(problem, method, given)))
    except Exception:
        return False


def score(runs: Sequence[Record]) -> tuple[int, float, float]:
    """Lower is better: the unsolved runs, then their mean log error, then the mean log of solves."""
    ran = [run for run in runs if run.status != Status.SKIPPED]
    unsolved = [run for run in ran if run.status != Status.SOLVED]
    errors = [math.log(run.error) if run.error and run.status == Status.BUDGET else np.inf for run in unsolved]
    return len(unsolved), fmean(errors or [0]), fmean([math.log(max(run.counts["solves"], 1)) for run in ran] or [0])


def _best(
    method: PackedMethod,
    trials: list[tuple[PackedMethod, dict[str, str]]],
    runs: dict[str, list[Record]],
    tuning: Tuning,
) -> PackedMethod:
    best, multiples = min(trials, key=lambda trial: score(runs[trial[0].label]))
    chosen = ", ".join(f"{name} = {value[:-1]} × its default" for name, value in multiples.items()) or "the defaults"
    label = f"{method.label[:-1]}," if method.label != method.name else f"{method.name}["
    label += f"tuned={tuning.trials}]"
    note = f"{chosen}, the best of {len(trials)} trials on seeds {', '.join(map(str, tuning.seeds))}"
    return replace(best, label=label, tuning=note, shown=method.shown and f"{method.shown} (tuned)")
