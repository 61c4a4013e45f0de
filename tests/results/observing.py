"""What a user can see of epbench, as plain data. The releases ran this code too, so it must work with all of them.

To record a release, run this file with that release's Python, and give it the release's folder in tests/data.
"""

import contextlib
import inspect
import json
import re
import runpy
import shlex
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import epbench as ep
from epbench import plots
from epbench.cli import main

try:
    from epbench.plugins import registry
except ImportError:  # in 0.1 and 0.2
    from epbench.running import registry

# An EP, a VI, a VI without constants, a system, and one problem for each part.
METHOD_PROBLEMS = [
    "quoc-muu-hien",
    "harker-pang[n=5]",
    "sun[n=3]",
    "vi-system[n=4]",
    "fixed-point",
    "bilevel",
    "mixed-vi",
]
ITERATIONS = 4  # so few that the hybrid methods are not yet chaotic
DIGITS = 10
# In the name of a stored run, and in that of a counterexample.
CODE_DIGESTS = re.compile(r"(\.[0-9a-f]{12}|-[0-9a-f]{6})(?=[.-])")
# These columns depend on the machine, the day or the version.
UNSTABLE = re.compile("seconds|waited|timing|finished|digest|version|host|machine|processor")


def plain(value):
    """As JSON holds it."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{DIGITS}g}") if np.isfinite(value) else str(value)
    return value if isinstance(value, int | str | None) else str(value)


def waves(size, phase=0):
    return np.cos(phase + np.arange(size) * np.sqrt(2))


def summary(array):
    """Two sums to which every entry adds. Unlike a digest, they change only a little with the rounding."""
    if hasattr(array, "toarray"):
        array = array @ waves(array.shape[1])
    entries = np.nan_to_num(np.ravel(array).astype(float), posinf=77, neginf=-77)
    return [np.linalg.norm(entries), entries @ waves(entries.size)]


def instance(name):
    family, params = registry.find_family(name)
    return ep.instance(family.name, **params)


def data_of(problem):
    """The problem as a method sees it at a few points, its linear constraints, and its reference solution."""
    seen = {"n": problem.n, "N": problem.N, "x0": summary(problem.x0), "constants": [problem.c1, problem.c2]}
    seen["class"] = problem.monotonicity
    if problem.unique and problem.solution is not None:
        seen["solution"] = summary(problem.solution)
    C = problem.feasible_set
    if isinstance(C, ep.Polyhedron):
        seen["rows"] = [summary(array) for array in (C.A, C.b, C.Aeq, C.beq, C.lb, C.ub)]
    size = 1 + abs(problem.x0).max()
    needs = [part for part in ("maps", "upper") if getattr(problem, part, None)]

    def look(oracle):
        far = [oracle.project(oracle.x0 + 30 * size * waves(oracle.n, phase)) for phase in (0, 2, 4)]
        # Many costs are defined only for positive quantities.
        x, y = (abs(oracle.x0) + size * (2 + waves(oracle.n, phase)) / 10 for phase in (1, 3))
        seen["projections"] = summary(far)
        seen["values"] = summary([oracle.value(x, y, i) for i in range(oracle.N)])
        seen["slopes"] = summary([oracle.subgradient(x, y, i) for i in range(oracle.N)])
        if "maps" in needs:
            seen["maps"] = [*summary([oracle.map(far[0], j) for j in range(oracle.M)]), oracle.kappa]
        if "upper" in needs:
            seen["upper"] = summary(oracle.upper(x))
        yield oracle.x0

    name = "-".join(["look", *needs])
    ep.method(name, systems=True, needs=needs)(look)
    # No method is called if the start is a solution.
    run = ep.solve(problem.with_start(problem.x0 + size / 10), name, max_iter=1, measure="residual")
    assert "slopes" in seen, run.reason
    return seen


def problem_file(path):
    problem = ep.load(path)
    # 0.1 finds no solution of a system.
    answer = ep.find_solution(problem) if problem.N == 1 else None
    return {"name": problem.name, "answer": answer, **data_of(problem)}


def first_iterations(method, problems):
    """The status, the counts, the parameters and the last iterate on each problem to which the method applies."""
    seen = {}
    for name, problem in problems.items():
        run = ep.solve(problem, method, tol=1e-9, max_iter=ITERATIONS)
        if run.status != "skipped":
            counts = {counter: count for counter, count in run.counts.items() if count}
            seen[name] = {"status": run.status, "x": summary(run.x), "counts": counts, "params": run.params}
    return seen


def plugin():
    """Each method of the plugin in the current folder, on each problem of its suite."""
    (path,) = Path().glob("plugin_*.py")
    assert command(f"list --plugin {path}")["exit"] == 0
    problems = {name: instance(name) for name in registry.find_suite("mine")}
    return {name: first_iterations(name, problems) for name in registry.methods() if name.startswith("my-")}


def arguments(function):
    """The place of each argument, unless it must be named, and its default."""
    found = {}
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        where = place if argument.kind is argument.POSITIONAL_OR_KEYWORD else argument.kind.name.lower()
        found[argument.name] = f"{where}" if argument.default is argument.empty else f"{where} = {argument.default!r}"
    return found


def interface():
    """The public functions and classes with their arguments, the families with theirs, and the commands' options."""
    public = {name: getattr(ep, name) for name in ep.__all__}
    public |= {f"plots.{name}": getattr(plots, name) for name in plots.__all__}
    public |= {f"oracle.{name}": getattr(ep.Oracle, name) for name in dir(ep.Oracle) if not name.startswith("_")}
    public |= {f"family {name}": family.function for name, family in registry.families().items()}
    made_by_epbench = ("Oracle", "Run", "Section", "Vector", "DomainError", "InputError", "NotApplicable")
    found = {
        name: arguments(item) if callable(item) and name not in made_by_epbench else {} for name, item in public.items()
    }
    for name in main.list_commands(None):
        options = main.get_command(None, name).params
        found[f"epbench {name}"] = {flag: option.multiple for option in options for flag in option.opts if "-" in flag}
    return found


def rows(folder):
    """The columns that should be the same on any machine, for each run."""
    table = ep.read_results(folder)
    columns = [column for column in table if not UNSTABLE.search(column)]
    table.index = table.method + " on " + table.instance + " #" + table.repeat.astype(str)
    return table[columns].to_dict("index")


def unpack(release, folder):
    """A copy of the release's samples, with its result folder as `results`."""
    shutil.copytree(release, folder, dirs_exist_ok=True)
    with tarfile.open(release / "results.tar.gz") as archive:
        archive.extractall(folder, filter="data")


def columns_of(path):
    return path.read_text(encoding="utf-8-sig").partition("\n")[0]


def command(line):
    """The exit code, the numbers that `solve` printed, and the new files in the current folder, with their columns."""
    before = set(Path().rglob("*"))
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    files = {}
    for path in sorted(set(Path().rglob("*")) - before):
        if path.is_file() and not path.name.startswith(".") and path.suffix != ".pyc":
            name = CODE_DIGESTS.sub("", path.as_posix())
            files[name] = columns_of(path) if path.suffix == ".csv" else ""
    counts = dict(re.findall(r"^  (\w+) +(\d+)$", result.output, re.MULTILINE)) if line.startswith("solve") else {}
    return {"exit": result.exit_code, "counts": counts, "files": files}


def script():
    return runpy.run_path("script.py")["answers"]


def without_owner(entry):
    return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def pack_results(folder, target):
    """Without the digest of the computer's name, and without the files' owner."""
    for path in folder.rglob("*.json"):
        path.write_bytes(re.sub(rb'("host": ?")\w+', rb"\g<1>00000000", path.read_bytes()))
    with tarfile.open(target, "w:gz") as archive:
        archive.add(folder, "results", filter=without_owner)


def record(release):
    gave = {"interface": interface(), "suites": dict(registry.suites())}
    members = dict.fromkeys(name for names in gave["suites"].values() for name in names)
    gave["members"] = {name: data_of(instance(name)) for name in members}
    gave["files"] = {path.name: problem_file(path) for path in sorted((release / "files").iterdir())}
    problems = {name: instance(name) for name in METHOD_PROBLEMS if name.partition("[")[0] in registry.families()}
    built_in = [name for name in registry.methods() if not name.startswith("look")]
    gave["methods"] = {name: first_iterations(name, problems) for name in built_in}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(release, folder, dirs_exist_ok=True)
        assert command("run study.toml --jobs 1 --out results")["exit"] == 0
        pack_results(Path("results"), release / "results.tar.gz")
        gave["results"] = rows("results")
        gave["commands"] = {}
        for line in (release / "commands.txt").read_text().splitlines():
            before = set(Path().iterdir())
            gave["commands"][line] = command(line)
            for new in set(Path().iterdir()) - before:
                shutil.rmtree(new)
        gave["script"] = script()
        gave["plugin"] = plugin()
    (release / "gave").mkdir(exist_ok=True)
    for topic, entries in plain(gave).items():
        lines = [f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}" for key, value in entries.items()]
        (release / "gave" / f"{topic}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
