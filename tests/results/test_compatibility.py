"""What users rely on. The samples in data/ are frozen: mend the code, never them."""

import json
import sys
from pathlib import Path

import pytest

import epbench as ep
from epbench.results.encoding import decode, encode
from epbench.results.files import read_records
from epbench.study.study_file import read_study

SAMPLES = Path(__file__).parents[1] / "data" / "format-1"


def test_stored_runs_open_whole():
    files = [json.loads(path.read_bytes()) for path in sorted(SAMPLES.glob("results/runs/*/*.json"))]
    records = [json.loads(encode(record)) for record in read_records([SAMPLES / "results"])]
    assert [record["status"] for record in records] == ["diverged", "solved"]
    for stored, read in zip(files, records, strict=True):
        read["history"] = {name: read["history"][name] for name in stored["history"]}
        assert all(read[name] == value for name, value in stored.items() if name != "format")


def test_format_2_opens_whole():
    folder = SAMPLES.with_name("format-2")
    (stored,) = (json.loads(path.read_bytes()) for path in folder.glob("results/runs/*/*.json"))
    (read,) = read_records([folder / "results"])
    assert (read.label, read.instance_label, read.focus, read.status) == ("Halpern", "Example 1", True, "stopped")
    assert all(json.loads(encode(read))[name] == value for name, value in stored.items() if name != "format")
    assert read_study(folder / "study.toml").settings.stop == stored["stop"]


def test_format_3_opens_whole():
    folder = SAMPLES.with_name("format-3")
    (stored,) = (json.loads(path.read_bytes()) for path in folder.glob("results/runs/*/*.json"))
    (read,) = read_records([folder / "results"])
    assert read.built_in and read.timings > 1 and read.placebo_errors["nearest"] > 0.1
    assert all(json.loads(encode(read))[name] == value for name, value in stored.items() if name != "format")


def test_format_2_gains_what_its_words_and_names_tell():
    (stored,) = (json.loads(path.read_bytes()) for path in SAMPLES.parent.glob("format-2/results/runs/*/*.json"))
    ours = decode(json.dumps(stored), SAMPLES)
    theirs = decode(json.dumps(stored | {"authors": "", "reason": "the method returned after 3 iterations"}), SAMPLES)
    assert (ours.built_in, ours.returned, theirs.built_in, theirs.returned) == (True, False, False, True)


def test_a_study_file_opens():
    study = read_study(SAMPLES / "study.toml")
    assert (len(study.methods), len(study.instances), study.repeats, study.tuning.trials) == (4, 7, 2, 3)


def test_a_problem_file_opens():
    problem = ep.load(SAMPLES / "problem.json")
    assert (problem.n, problem.N, problem.c1, list(problem.x0)) == (2, 2, 0.5, [-1, 0])


def test_an_archive_of_format_1_opens():
    rows = ep.read_results(SAMPLES / "archive")
    assert len(rows) == 45 and set(rows[rows.status == "budget"].method) == {"hybrid-armijo", "hybrid-ppm"}
    assert {(run.limit, run.whole_space) for run in read_records([SAMPLES / "archive"])} == {("nearest", False)}


PLUGINS = {
    "method": '@ep.method("tseng-armijo", label="Mine")\ndef mine(oracle):\n    yield oracle.x0',
    "family": 'ep.family("lasso")(lambda: ep.Problem(ep.AffineOperator([[1]]), x0=[7]))',
    "suite": 'ep.suite("l2", ["antidiagonal[n=4]"])',
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "study", "field", "value"),
    [
        ("method", "methods = ['tseng-armijo']\ninstances = ['antidiagonal[n=4]']", "label", "Mine"),
        ("family", "methods = ['popov']\ninstances = ['lasso']", "n", 1),
        ("suite", "methods = ['popov']\nsuites = ['l2']", "instance", "antidiagonal[n=4]"),
    ],
)
def test_a_plugin_file_may_hold_only_a_name_that_was_built_in_later(cli, monkeypatch, kind, study, field, value):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path(f"only_{kind}.py").write_text(f"import epbench as ep\n{PLUGINS[kind]}")
    Path("s.toml").write_text(f"plugins = ['only_{kind}.py']\nrepeats = 1\n{study}")
    assert cli("run", "s.toml", "--jobs", 1).exit_code == 0
    assert [getattr(run, field) for run in read_records([Path("s-results")])] == [value]


def test_format_1_borrows_no_traits_from_a_later_built_in():
    stored = json.loads((SAMPLES / "results/runs/sample/solved.json").read_bytes())

    def read(method, family):
        names = {"method": method, "family": family, "instance": family, "n": ep.instance("lasso").n}
        return vars(decode(json.dumps(stored | names), SAMPLES)) | dict.fromkeys(names)

    assert read("tseng-armijo", "lasso") == read("mine", "my-family") != read("hieu3", "my-family")
