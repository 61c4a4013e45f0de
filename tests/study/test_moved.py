"""A stored run belongs to its study, wherever the folder is copied or the command is typed."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import h5py
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import epbench as ep
from epbench.plugins import registry
from epbench.study.fingerprint import Fingerprint, Home
from epbench.study.places import Places
from epbench.study.reads import state

PLUGIN = """
import importlib, os
from pathlib import Path
import epbench as ep

HERE = Path(__file__).resolve().parent
TEXT = os.path.join(os.path.dirname(__file__), "step.txt")

@ep.family("line")
def line():
    return ep.Problem(ep.Operator(lambda x: {slope} * x), x0=[1.0], solution=[0.0], unique=True)

@ep.method("mine")
def mine(oracle):
    step = {step}
    x = oracle.x0
    while True:
        x = oracle.argmin(x, x, step)
        yield x
"""
STUDY = 'plugins = ["moved_plugin.py"]\nrepeats = 1\nmethods = ["mine"]\ninstances = ["line"]\n'
BESIDE = "float(Path(__file__).with_name('step.txt').read_text())"
RELATIVE = "float(open('step.txt').read())"
# The error is (1 − step)^n, and must reach 1e-3.
ITERATIONS = {0.1: 66, 0.5: 10}


def write_study(folder, step="0.1", slope="1"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "moved_plugin.py").write_text(PLUGIN.format(step=step, slope=slope))
    (folder / "s.toml").write_text(STUDY)
    set_step(folder, 0.1)


def set_step(folder, step):
    (folder / "step.txt").write_text(str(step))
    (folder / "moved_helper.py").write_text(f"STEP = {step}")


@pytest.fixture
def command(cli, monkeypatch):
    """Runs a study from a folder, and forgets its plugin, as a new process would."""

    def command(study, *options, where):
        with monkeypatch.context() as patch:
            patch.chdir(where)
            patch.setattr(sys, "path", [path for path in sys.path if path])
            for name in ("methods", "families"):
                patch.setattr(registry, f"_{name}", dict(getattr(registry, name)()))
            result = cli("run", os.path.relpath(study / "s.toml"), "--jobs", 1, *options)
        for name in ("moved_plugin", "moved_helper"):
            sys.modules.pop(name, None)
        return result

    return command


@pytest.fixture
def run(command, tmp_path):
    """Gives the number of new runs, and the iterations of the stored one."""

    def run(study, where=tmp_path, out=None):
        out = out or study / "s-results"
        result = command(study, "--out", out, where=where)
        (iterations,) = ep.read_results(out).iterations
        return int(result.stdout.split()[2]), iterations

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        {"step": BESIDE},
        {"step": "float((HERE / 'step.txt').read_text())"},
        {"step": "float(open(TEXT).read())"},
        {"step": "importlib.import_module('moved_helper').STEP"},
        {"step": "1.0", "slope": BESIDE},
    ],
    ids=["file", "constant", "text", "module", "family"],
)
def test_a_copy_follows_its_own_files(run, tmp_path, code):
    first, copy = tmp_path / "A", tmp_path / "deeper" / "B"
    write_study(first, **code)
    assert run(first) == (1, ITERATIONS[0.1])
    shutil.copytree(first, copy)
    assert run(first, where=first) == (0, ITERATIONS[0.1])
    set_step(first, 0.25)
    assert run(copy, where=first) == (0, ITERATIONS[0.1])
    set_step(first, 0.1)
    set_step(copy, 0.5)
    assert run(copy) == (1, ITERATIONS[0.5])


# Each gives 0.1 in the original and 0.5 in the copy, although no file that Python opens differs.
UNWATCHED = {
    "h5py": "float(h5py.File(DATA)['step'][()])",
    "beside a watched file": "float(h5py.File(HERE / 'step.h5')['step'][()]) + 0 * len(open(TEXT).read())",
    "glob": "float(max(HERE.glob('step-*')).read_text())",
}


@pytest.mark.slow
@pytest.mark.parametrize("step", UNWATCHED.values(), ids=UNWATCHED)
def test_a_copy_runs_again_if_its_reading_cannot_be_watched(run, tmp_path, step):
    def write_data(folder, step):
        (folder / f"step-{step}").write_text(str(step))
        with h5py.File(folder / "step.h5", "w") as file:
            file["step"] = step

    first, copy = tmp_path / "A", tmp_path / "B"
    write_study(first, step)
    with (first / "moved_plugin.py").open("a") as plugin:
        plugin.write("import h5py\nDATA = HERE / 'step.h5'\n")
    write_data(first, 0.1)
    assert run(first) == (1, ITERATIONS[0.1])
    assert run(first, where=first) == (0, ITERATIONS[0.1])
    shutil.copytree(first, copy)
    write_data(copy, 0.5)
    assert run(copy) == (1, ITERATIONS[0.5])


@pytest.mark.parametrize(
    ("source", "is_bound"),
    [
        ("def f(): import h5py; return h5py.File(__file__ + '.h5')", True),
        ("from os import listdir as names\ndef f(): return names(__file__ + '/..')", True),
        ("import sqlite3\ndef f(): return sqlite3.connect(__file__ + '.db')", True),
        ("import os\ndef f(): return os.popen('cat ' + __file__ + '.txt')", True),
        ("import h5py, inspect\ndef f(): return h5py.File(inspect.getfile(f) + '.h5')", True),
        ("import numpy\ndef f(): return numpy.loadtxt(__file__ + '.txt')", False),
        ("import h5py\ndef f(): return h5py.__name__", False),
    ],
)
def test_the_folder_counts_only_for_code_that_may_read_there_unwatched(tmp_path, source, is_bound):
    def digest_in(folder):
        scope = {"__name__": "__main__", "__file__": str(tmp_path / folder / "m.py")}
        exec(source, scope)
        return Fingerprint(scope["f"]).digest

    assert (digest_in("A") != digest_in("B")) == is_bound


@pytest.mark.slow
def test_a_file_above_the_code_that_the_copy_lacks_is_a_change(run, tmp_path):
    above = "(HERE.parent / 'step.txt')"
    write_study(tmp_path / "A/code", f"float({above}.read_text()) if {above}.exists() else 0.5")
    set_step(tmp_path / "A", 0.1)
    assert run(tmp_path / "A/code") == (1, ITERATIONS[0.1])
    shutil.copytree(tmp_path / "A", tmp_path / "B")
    assert run(tmp_path / "B/code") == (0, ITERATIONS[0.1])
    (tmp_path / "B/step.txt").unlink()
    assert run(tmp_path / "B/code") == (1, ITERATIONS[0.5])


@pytest.mark.slow
def test_two_copies_that_share_a_result_folder_do_not_share_a_run(run, tmp_path):
    for name in "AB":
        write_study(tmp_path / name, BESIDE)
    set_step(tmp_path / "B", 0.5)
    assert [run(tmp_path / name, out=tmp_path / "R") for name in "AB"] == [(1, ITERATIONS[0.1]), (1, ITERATIONS[0.5])]


@pytest.mark.slow
def test_a_file_above_the_code_moves_with_the_project(run, tmp_path):
    write_study(tmp_path / "A/code", "float(open(os.path.dirname(__file__) + '/../step.txt').read())")
    set_step(tmp_path / "A", 0.1)
    run(tmp_path / "A/code")
    (tmp_path / "A").rename(tmp_path / "B")
    assert run(tmp_path / "B/code") == (0, ITERATIONS[0.1])
    set_step(tmp_path / "B", 0.5)
    assert run(tmp_path / "B/code") == (1, ITERATIONS[0.5])


@pytest.mark.slow
def test_a_copy_that_still_reads_the_original_file_follows_that(run, tmp_path):
    write_study(tmp_path / "A", f"float(Path({str(tmp_path)!r}, 'A', 'step.txt').read_text())")
    run(tmp_path / "A")
    shutil.copytree(tmp_path / "A", tmp_path / "B")
    set_step(tmp_path / "A", 0.5)
    assert run(tmp_path / "B") == (1, ITERATIONS[0.5])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="links need special rights")
def test_a_link_that_points_elsewhere_is_a_change(run, tmp_path):
    study = tmp_path / "A"
    write_study(study, "float((HERE / 'data' / 'step.txt').resolve().read_text())")
    write_study(tmp_path / "other")
    set_step(tmp_path / "other", 0.5)
    (study / "data").symlink_to(study)
    (tmp_path / "alias").symlink_to(study)
    assert run(study) == (1, ITERATIONS[0.1])
    assert run(tmp_path / "alias") == (0, ITERATIONS[0.1])
    (study / "data").unlink()
    (study / "data").symlink_to(tmp_path / "other")
    assert run(study) == (1, ITERATIONS[0.5])


@pytest.mark.slow
def test_a_relative_path_keeps_its_run_but_makes_no_new_one_from_another_folder(run, command, tmp_path):
    first, copy = tmp_path / "A", tmp_path / "B"
    write_study(first, RELATIVE)
    run(first, where=first)
    assert run(first) == (0, ITERATIONS[0.1])
    shutil.copytree(first, copy)
    set_step(copy, 0.5)
    assert run(copy, where=copy) == (1, ITERATIONS[0.5])
    (first / "s.toml").write_text(STUDY.replace("repeats = 1", "repeats = 2"))
    result = command(first, where=tmp_path)
    assert result.exit_code == 2 and f"started in {first}, and read step.txt" in result.output
    assert len(ep.read_results(first / "s-results")) == 1


@pytest.mark.slow
def test_a_copy_follows_its_own_problem_file(run, tmp_path):
    first, copy = tmp_path / "A", tmp_path / "B"
    write_study(first, "1.0")
    (first / "s.toml").write_text(STUDY.replace("line", "p.mat"))
    # The other variable brings a warning, which must not hold the file's path.
    savemat(first / "p.mat", {"M": [[0.1]], "q": [0], "unused": 3})
    run(first)
    shutil.copytree(first, copy)
    assert run(copy, where=first) == (0, ITERATIONS[0.1])
    savemat(copy / "p.mat", {"M": [[0.5]], "q": [0], "unused": 3})
    assert run(copy, where=first) == (1, ITERATIONS[0.5])


FOLDERS = st.lists(st.sampled_from("abc"), max_size=2)


@given(code=FOLDERS, data=FOLDERS, target=FOLDERS, is_used=st.booleans(), keeps_original=st.booleans())
def test_an_edit_in_a_copy_is_seen_whatever_the_layout(code, data, target, is_used, keeps_original):
    def places(project):
        return Places(project / "results", method=Home((str(project.joinpath(*code)),), is_used))

    with tempfile.TemporaryDirectory() as root:
        first, copy = Path(root, "first"), Path(root, *target, "copy")
        file = first.joinpath(*data, "step.txt")
        file.parent.mkdir(parents=True)
        file.write_text("1")
        reads = {str(file): state(str(file))}
        shutil.copytree(first, copy)
        if not keeps_original:
            shutil.rmtree(first)
        assert places(copy).unchanged(reads, places(first).folders)
        copy.joinpath(*data, "step.txt").write_text("2")
        assert not places(copy).unchanged(reads, places(first).folders)
        copy.joinpath(*data, "step.txt").unlink()
        assert not places(copy).unchanged(reads, places(first).folders)
