"""Every sentence on a random study is read back, and its numbers are worked out again from runs.csv.

A sentence that no reader below understands fails the test, so a new kind of sentence needs a reader too.
"""

import random
import re
from collections import Counter
from dataclasses import fields
from itertools import count, product
from math import comb, inf
from statistics import median

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recount import Sheet, middle, ratio

import epbench as ep
from epbench.analysis.caveats import caveats
from epbench.analysis.comparison import compare
from epbench.plugins.method import Method
from epbench.reporting.csv_files import runs_csv
from epbench.reporting.findings import findings, remarks
from epbench.reporting.headlines import headlines
from epbench.reporting.lead import HIEU_2015, lead
from epbench.reporting.paper.summary import summary
from epbench.reporting.report import Report
from epbench.results.record import Record
from epbench.running.outcome import Outcome

pytestmark = pytest.mark.slow

LIMITS = [{"tol": 1e-2}, {"tol": 1e-3}, {"tol": 0, "max_iter": 12}, {"tol": 0, "stop": "step < 0.001"}]
UNITS = {
    "subproblems": "solves",
    "solves": "solves",
    "operator calls": "solves",
    "time": "seconds",
    "seconds": "seconds",
}
BROKEN = ("failed", "diverged")


def scripted(oracle, *, rate=0.5, argmins=1, calls=0, resolvents=0, ending="never", after=0):
    if ending == "skip":
        raise ep.NotApplicable("does not want to")
    x = oracle.x0
    for n in count():
        for _ in range(argmins):
            oracle.argmin(x, x, 1)
        for _ in range(calls):
            oracle.operator(x)
        for _ in range(resolvents):
            oracle.resolvent(x, 1)
        if n == after and ending == "return":
            return
        if n == after and ending == "fail":
            raise ValueError("scripted")
        x = 1e30 * x if n == after and ending == "diverge" else rate * x
        yield x


# Without the decorator, which would register it for every other test too.
scripted.epbench = Method("scripted", scripted, systems=True)


def put_on_a_made_up_clock(run, pace):
    run.seconds = pace * (run.counts["solves"] + run.counts["evaluations"])
    for hit in run.hits:
        hit.cost["seconds"] = pace * (hit.cost["solves"] + hit.cost["evaluations"])


def random_habit(rng, name):
    """What a method calls in each iteration. Algorithm 3 makes one argmin, as its headline says."""
    is_hieu3 = name == "hieu3"
    return {
        "argmins": 1 if is_hieu3 else rng.choice([1, 2, 5]),
        "calls": rng.choice([0, 0, 30]),
        "resolvents": int(not is_hieu3 and rng.random() < 0.1),
    }


def random_script(rng, habit, trouble, skips):
    """The parameters of `scripted` for one run. Few rates make ties."""
    slowest = 0.999 if trouble else 0.6
    script = {**habit, "rate": rng.choice([0.1, 0.4, 0.4, 0.6, slowest]), "after": rng.randint(1, 6)}
    script["ending"] = rng.choice(["return", "fail", "diverge"]) if rng.random() < trouble else "never"
    if skips:
        script["ending"] = "skip"
    return script


def scripted_record(rng, problem, script, limits, **names):
    run = ep.solve(problem, scripted, script, max_solves=90, **limits)
    put_on_a_made_up_clock(run, pace=rng.uniform(1e-4, 2e-4))
    outcome = {field.name: getattr(run, field.name) for field in fields(Outcome)}
    outcome |= {"timing_gap": 0.0, "waited": 0.0, "refactorising": 0.0, "warnings": []}
    return Record(**outcome, **problem.traits | limits, **names, n=1, N=problem.N, max_solves=90, time_limit=60)


def random_study(seed, names, limits=None):
    """A method may copy its neighbour on some instances, or on all."""
    rng = random.Random(seed)
    limits = limits or rng.choice(LIMITS)
    families, seeds = rng.choice([(1, 1), (1, 4), (2, 2), (2, 7), (7, 1), (9, 1)])
    repeats = rng.choice([1, 2, 3])
    trouble = rng.choice([0, 0.1, 0.4])  # the chance that a run ends badly
    habits = {name: random_habit(rng, name) for name in names}
    copying = {name: rng.choice([0, 0, 0, 0.5, 1]) for name in names}
    copying["hieu3"] = 0
    runs = []
    for family, number in product(range(families), range(seeds)):
        is_system = "hieu1" in names and family % 3 == 2
        members = [ep.AffineOperator(np.eye(1))] * (2 if is_system else 1)
        problem = ep.Problem(members, None if family == 1 else ep.Box(-9, 9), [1.0], solution=[0])
        place = {"instance": f"f{family}[seed={number}]", "family": f"f{family}"}
        scripts = None
        for name in names:
            if scripts is None or rng.random() >= copying[name]:
                skips = family > 0 and rng.random() < trouble / 2
                scripts = [random_script(rng, habits[name], trouble, skips) for _ in range(repeats)]
            method = {"method": name, "built_in": name != "mine"}
            for repeat, script in enumerate(scripts):
                runs.append(scripted_record(rng, problem, script, limits, **place, **method, repeat=repeat))
    return runs


READERS = {}
SEEN = Counter()


def reads(pattern):
    """In a pattern, # is a number and @ is a name."""

    def register(reader):
        regex = pattern.replace("#", r"\$?([\d,.]+)\$?").replace("@", r"([\w-]+)")
        READERS[re.compile(regex + r"\.")] = reader
        return reader

    return register


def verify(sentences, sheet):
    for sentence in filter(None, sentences):
        patterns = [pattern for pattern in READERS if pattern.fullmatch(sentence)]
        assert len(patterns) == 1, sentence
        reader = READERS[patterns[0]]
        match = patterns[0].fullmatch(sentence)
        SEEN[reader.__name__] += 1
        try:
            reader(sheet, *match.groups())
        except AssertionError as error:
            raise AssertionError(f"{sentence}\n{error}") from None


def shows(text, value, digits=None):
    """Whether the text is the value, rounded to its last digit or to that many digits."""
    shown = float(text.replace(",", ""))
    unit = 10.0 ** -len(text.partition(".")[2])
    if digits:
        unit = 10.0 ** (np.floor(np.log10(shown)) + 1 - digits)
    return abs(shown - value) <= 0.501 * unit


def shows_all_or_the_median(text, ratios, says_median):
    return shows(text, middle(ratios)) if says_median else all(shows(text, value) for value in ratios)


def names_in(text):
    return [name for name in re.split(", | and ", text) if not name.endswith(" others")]


def assert_clearly_below_1(highs):
    """At least as the exact sign test at 95% demands."""
    against = sum(value >= 1 for value in highs)
    assert sum(comb(len(highs), k) for k in range(against + 1)) / 2 ** len(highs) <= 0.025


# The summary of a paper.


@reads("The methods end at different true errors, .* that both reach")
def uneven(sheet):
    assert sheet.rule or not sheet.tol


@reads(r"The intervals hold together .*|These ratios describe the instances above, .*")
def scope(sheet):
    """They have no number of the study."""


@reads("@ and @ have no example in common on which they aim at the same solution")
def nothing_in_common(sheet, first, second):
    assert not sheet.instances(first, second)


@reads("(?:On # of # instances, )?@ and @ produce the same iterates")
def identical(sheet, some, of, first, second):
    shared = sheet.instances(first, second)
    assert len(shared) - len(sheet.differing(first, second)) == int(some or len(shared)) > 0
    assert int(of or len(shared)) == len(shared)
    sheet.pair = first, second


@reads(
    r"To reach an error of (\$.*?\$(?: to \$.*?\$)?), @ needs # times the (subproblems|operator calls|time)"
    r"( \(operator calls, .*?\))? of @(?: in the median, and from # to # times over the # .*?| on each of the # .*?"
    r"| on the (one) .*?)?(?:; it takes about # times as long( in the median)?|; resolvents are involved, .*)?"
)
def costs(sheet, errors, first, value, unit, some_calls, second, least, greatest, over, each, one, time, typical):
    both = sheet.solved_by(first, second)
    ratios = sheet.ratios(first, second, UNITS[unit])
    assert UNITS[unit] == sheet.main_cost(first, second) and len(both) == int(over or each or 1)
    assert over or each or one or len({row["instance"] for row in sheet.rows}) == 1
    assert shows_all_or_the_median(value, ratios, over)
    assert not over or (shows(least, min(ratios)) and shows(greatest, max(ratios)))
    in_calls = [sheet.in_calls(instance, UNITS[unit]) for instance in both]
    assert (unit == "operator calls", bool(some_calls)) == (all(in_calls), any(in_calls) and not all(in_calls))
    levels = sorted({round(np.log10(sheet.level(first, second, instance))) for instance in both}, reverse=True)
    shown = [int(power or -1) for power in re.findall(r"\$(?:10\^\{(-\d)\}|0\.1)\$", errors)]
    assert shown == list(dict.fromkeys([levels[0], levels[-1]]))
    assert not time or shows(time, middle(sheet.ratios(first, second, "seconds")), 2)
    assert not time or typical or len(both) == 1
    sheet.pair = first, second


@reads("The saving of @ is a trade: it spends # times the operator calls( in the median)?")
def trade(sheet, saver, value, typical):
    (other,) = set(sheet.pair) - {saver}
    assert middle(sheet.ratios(saver, other, "solves")) < 1
    assert shows_all_or_the_median(value, sheet.ratios(saver, other, "evaluations"), typical)


@reads("On # of # instances?, (?:@ reaches (.*), and @ does not|neither @ nor @ reaches (.*))")
def unsolved(sheet, some, of, winner, goal, loser, first, second, other_goal):
    pair = (winner, loser) if winner else (first, second)
    assert len(sheet.solved_by(*pair, (bool(winner), False))) == int(some) > 0
    assert len(sheet.instances(*pair)) == int(of)
    assert ("the tolerance" in (goal or other_goal)) == bool(sheet.tol and not sheet.rule)
    sheet.pair = pair


@reads("On # of # instances?, @ fails or diverges")
def fails(sheet, some, of, method):
    shared = sheet.instances(*sheet.pair)
    broken = [i for i in shared if sheet.status(method, i) in BROKEN]
    assert (int(some), int(of)) == (len(broken), len(shared))


@reads(
    "At the end, the error of @ is below that of @ on # of # instances?, and it has spent # times the "
    r"(subproblems|operator calls|time)(?: \(.*\))?( in the median)?"
)
def at_the_end(sheet, first, second, lower, of, value, unit, typical):
    cost = sheet.main_cost(first, second)
    both = (first, second)
    instances = [i for i in sheet.differing(*both) if not any(sheet.status(m, i) in BROKEN for m in both)]
    errors = [(sheet.error(first, instance), sheet.error(second, instance)) for instance in instances]
    assert (int(lower), int(of)) == (sum(1.01 * a < b and b > 1e-13 for a, b in errors), len(instances))
    spent = [ratio(*(sheet.total(m, i, sheet.unit(i, cost)) for m in (first, second)), cost) for i in instances]
    assert UNITS[unit] == cost and shows_all_or_the_median(value, spent, typical)


@reads(
    r"(?:Across the # families|On @), the confidence interval for the ratio of (subproblems|operator calls|time) is "
    r"\$\[([\d.]+), ([\d.]+\]|\\infty\))\$, so (?:the difference is not clear|@ clearly needs (?:fewer|less).*)"
)
def interval(sheet, families, family, unit, low, high, saver):
    first, second = sorted(sheet.pair, key=lambda method: method != "mine")
    instances = [i for i in sheet.instances(first, second) if family in (None, sheet.about(i, "family"))]
    lows, highs = sheet.bounds(first, second, instances)
    assert len(lows) == int(families or len(instances)) >= 6 and UNITS[unit] == sheet.main_cost(first, second)
    high = inf if "infty" in high else float(high[:-1])
    assert float(low) <= 1.06 * middle(lows) and high >= 0.94 * middle(highs)
    if saver:
        assert_clearly_below_1(highs if saver == first else [1 / value for value in lows])


# The first screen.


@reads(
    "Algorithm 3 makes one argmin an iteration and no further projection onto C. It takes # times the iterations of @ "
    r"on VIs: # times the argmins plus projections \(median ratios\). It needs fewer on # of # instances? that "
    "both solve"
)
def algorithm_3(sheet, iterations, rival, solves, fewer, of):
    singles = sheet.where(lambda row: row["N"] == "1")
    ratios = singles.ratios("hieu3", rival, "solves", fair=False)
    assert shows(iterations, middle(singles.ratios("hieu3", rival, "iterations")), 2)
    assert shows(solves, middle(ratios), 2)
    assert (int(fewer), int(of)) == (sum(value < 1 for value in ratios), len(ratios))


@reads(
    "(?:On systems, Algorithm 1 needs # times the argmins and projections of @, in the median)?(?:. )?"
    "(?:Algorithm 2 diverges on # of # systems?, and the sequential one on #)?"
)
def systems(sheet, value, rival, second, of, sequential):
    sheet = sheet.where(lambda row: row["N"] != "1")
    assert not value or shows(value, middle(sheet.ratios("hieu1", rival, "solves", fair=False)), 2)
    diverged = [sum(sheet.status(m, i) == "diverged" for i in sheet.instances(m)) for m in ("hieu2", "hieu-sequential")]
    assert diverged == [int(second or 0), int(sequential or 0)] and (not of or int(of) == len(sheet.instances()))


@reads(
    "@ solves # of # single problems?(?:. It has the same iterates as @, the best .*|. On the # instances? that both "
    r"solve(?: differently)?, it needs (?:a median of # \(from # to #\)|#) times the (solves|operator calls|seconds)"
    r"(?: \(.*\))? of @, the best other method with its aim)?"
)
def own_method(sheet, method, solved, of, twin, both, typical, least, greatest, each, unit, rival):
    instances = sheet.instances(method)
    assert (int(solved), int(of)) == (sum(sheet.solves(method, instance) for instance in instances), len(instances))
    assert not twin or not sheet.differing(method, twin)
    if rival:
        ratios = sheet.ratios(method, rival, UNITS[unit])
        assert len(ratios) == int(both) and UNITS[unit] == sheet.main_cost(method, rival)
        shown = (typical, least, greatest) if typical else [each] * 3
        assert all(map(shows, shown, (middle(ratios), min(ratios), max(ratios)), [2] * 3))


# The findings of a report.


@reads("The single problems here are too few to show that a method is better: .*")
def too_few(sheet):
    methods = {method for method, _ in sheet.cells}
    for first, second in product(methods, methods):
        assert first == second or len(sheet.bounds(first, second, sheet.instances(first, second))[0]) < 6


@reads("Of the methods that converge to any solution, none that ran throughout reached an error of #")
def none_reached(sheet, error):
    throughout = [method for method, _ in sheet.cells if sheet.instances(method) == sheet.instances()]
    counted = [method for method in throughout if sheet.main_cost(method) == "solves"]
    assert float(error) == sheet.tol and not any(sheet.solves(m, i) for m in counted for i in sheet.instances())


@reads(
    "Of the methods that converge to any solution, @ ranks first( in seconds)? at an error of #"
    "(?: and is the best on # of # instances?, but .* its lead is not clear|; ([^,]*), (it .*))"
)
def leader(sheet, method, in_seconds, error, wins, of, where, claims):
    instances = sheet.instances(method)
    cost = sheet.main_cost(method)
    rivals = {m for m, _ in sheet.cells if cost == "seconds" or sheet.main_cost(m) == "solves"}
    # Of methods with the same iterates everywhere, only the first has a row.
    twins = [(a, b) for a, b in product(rivals, rivals) if a < b and sheet.instances(a) == sheet.instances(b)]
    rivals -= {b for a, b in twins if not sheet.differing(a, b)}
    solved = {m: sum((m, i) in sheet.cells and sheet.solves(m, i) for i in instances) for m in rivals}
    assert float(error) == sheet.tol and bool(in_seconds) == (cost == "seconds")
    assert all(solved[method] >= solved[m] for m in rivals if set(sheet.instances(m)) >= set(instances))
    if wins:
        spent = [{m: sheet.cost(m, i, sheet.unit(i, cost)) for m in rivals if (m, i) in sheet.cells} for i in instances]
        assert (int(wins), int(of)) == (sum(inf > one[method] <= min(one.values()) for one in spent), len(instances))
    for beaten in re.findall(r"(?:clearly fewer [\w ]+? than|saves [\w ]+? over) (.*?)(?:;|, but|$)", claims or ""):
        for rival, family in product(names_in(beaten), re.findall(r"f\d", where) or [None]):
            shared = [i for i in sheet.instances(method, rival) if family in (None, sheet.about(i, "family"))]
            assert_clearly_below_1(sheet.bounds(method, rival, shared)[1])


@reads("No method solved (.*)")
def hard(sheet, listed):
    unsolved = [i for i in sheet.instances() if not any(sheet.solves(m, i) for m, there in sheet.cells if there == i)]
    assert set(names_in(listed)) <= set(unsolved) and len(names_in(listed)) >= min(len(unsolved), 4)


@reads("Of # instances?, these (diverged|failed): (.*)")
def broken(sheet, of, status, listed):
    assert int(of) == len({row["instance"] for row in sheet.rows})
    for method, number in re.findall(r"([\w-]+) on (\d+)", listed):
        assert int(number) == sum(sheet.status(method, instance) == status for instance in sheet.instances(method))


@reads(r"Solved repeats differed in solves by up to a factor of # \(@ on (.*)\)")
def chaos(sheet, value, method, instance):
    solved = {pair: [int(r["solves"]) for r in rows if r["status"] == "solved"] for pair, rows in sheet.cells.items()}
    spreads = {pair: max(counts) / min(counts) for pair, counts in solved.items() if counts}
    assert shows(value, max(spreads.values()), 3) and spreads[method, instance] == max(spreads.values())


# Cautions.


@reads("@ stopped itself after #(?: to #)? iterations? on (.*)")
def stopped_itself(sheet, method, least, most, where):
    rows = [row for row in sheet.rows if row["method"] == method and row["reason"].startswith("the method returned")]
    iterations = [int(row["iterations"]) for row in rows]
    assert (int(least), int(most or least)) == (min(iterations), max(iterations))
    assert set(names_in(where)) <= {row["instance"] for row in rows}


@reads("Repeats disagree in status, so their median is fragile: (.*)")
def disagreeing(sheet, listed):
    endings = {pair: Counter(row["status"] for row in rows) for pair, rows in sheet.cells.items()}
    named = re.findall(r"([\w-]+) on (\S+) \((.*?)\)", listed)
    for method, instance, counts in named:
        assert endings[method, instance] == {status: int(n) for n, status in re.findall(r"(\d+) (\w+)", counts)}
    more = sum(map(int, re.findall(r"(\d+) others", listed)))
    assert len(named) + more == sum(len(statuses) > 1 for statuses in endings.values())


@reads(r"The rule .* do not compare: on (\S+), @ stops at (\S+) and @ at (\S+?)(?:. The same happens on .*)?")
def uneven_stops(sheet, instance, worst, high, best, low):
    for method, text in ((worst, high), (best, low)):
        errors = [float(row["error"]) for row in sheet.cells[method, instance] if row["status"] == "stopped"]
        assert float(text) == pytest.approx(median(errors), rel=0.051)
    assert float(high) > 9 * float(low)


def section_on(runs):
    return summary(compare(runs), "mine", {run.family: [run.family] for run in runs}).splitlines()


def verify_study(seed):
    runs = random_study(seed, ["mine", "a", "b"])
    sheet = Sheet(runs_csv(runs))
    report = Report(runs)
    said = [*section_on(runs), *caveats(runs)]
    if sheet.tol:
        said += [*headlines(lead(report.judged), report.judged), *findings(report.judged)]
        said += [sentence for judgement in report.judged.values() for sentence in remarks(judgement)]
    verify(said, sheet)
    assert any("stopped itself" in sentence for sentence in said) == any(run.returned for run in runs)
    for rival in ("a", "b"):
        if sheet.solved_by("mine", rival):
            assert any(re.match(rf"To reach .* of {rival}\b", sentence) for sentence in said)


@settings(max_examples=120)
@given(st.integers(0, 2**32))
def test_every_sentence_follows_from_runs_csv(seed):
    verify_study(seed)


@given(st.integers(0, 2**32))
def test_so_does_the_first_screen_on_hieus_methods(seed):
    runs = random_study(seed, list(HIEU_2015), {"tol": 1e-2})
    report = Report(runs)
    verify(headlines(lead(report.judged), report.judged), Sheet(runs_csv(runs)))


def test_the_random_studies_call_for_most_kinds_of_sentence():
    SEEN.clear()
    for seed in range(40):
        verify_study(seed)
    rare = {"algorithm_3", "systems", "none_reached", "nothing_in_common"}
    assert {reader.__name__ for reader in READERS.values()} - set(SEEN) <= rare


def test_a_wrong_number_or_a_missing_word_is_caught():
    studies = (random_study(seed, ["mine", "a", "b"]) for seed in count())
    runs, sentence = next((runs, line) for runs in studies for line in section_on(runs) if "median, and from" in line)
    sheet = Sheet(runs_csv(runs))
    verify([sentence], sheet)
    for wrong in (re.sub(r"needs \$", "needs $1", sentence), re.sub(r" in the median, .*", ".", sentence)):
        with pytest.raises(AssertionError):
            verify([wrong], sheet)
