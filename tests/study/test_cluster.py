"""A real Dask scheduler and two workers on loopback, which share no file with the study."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from processes import alive, finish, start, stored, until

import epbench as ep
from epbench.study import cluster as cluster_module

pytestmark = pytest.mark.slow

pytest.importorskip("distributed")

PLUGIN = """
import time
import epbench as ep
from neighbour import PAUSE

@ep.method("patient")
def patient(oracle):
    time.sleep(PAUSE)
    x = oracle.x0
    while True:
        x = oracle.argmin(x, x, 0.1)
        yield x

@ep.method("hangs")
def hangs(oracle, *, only=3):
    time.sleep(600 * (oracle.n == only))
    raise ep.NotApplicable("done")
    yield
"""
STUDY = """
plugins = ["plugin.py"]
repeats = 2
time_limit = 1.5
max_solves = 500
methods = ["patient", "hieu3", "hangs"]
instances = [{name = "nash-cournot", n = 4, seeds = 6}, "market.json"]
"""


@pytest.fixture
def cluster(tmp_path):
    home, processes = tmp_path / "cluster", []
    home.mkdir()

    def dask(*args):
        command = [sys.executable, "-m", "dask", *args, "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(psutil.Popen([*command, "--no-dashboard"], cwd=home, **quiet))

    try:
        dask("scheduler", "--port", "0", "--scheduler-file", "address.json")
        until(lambda: (home / "address.json").exists() and (home / "address.json").read_text().endswith("}"))
        address = json.loads((home / "address.json").read_text())["address"]
        dask("worker", address, "--nthreads", "1", "--no-nanny")
        dask("worker", address, "--nthreads", "1")
        yield address, processes[1:]
    finally:
        for process in filter(alive, processes):
            for each in [*process.children(recursive=True), process]:
                if alive(each):
                    each.kill()
            process.wait()


def test_a_study_survives_a_killed_worker_and_matches_a_local_run(cluster, tmp_path):
    address, (doomed, _) = cluster
    work = tmp_path / "work"
    work.mkdir()
    for name, text in {"plugin.py": PLUGIN, "neighbour.py": "PAUSE = 0.2", "study.toml": STUDY}.items():
        (work / name).write_text(text)
    shutil.copy(Path(__file__).parents[2] / "examples" / "market.json", work)
    process = start("run", work / "study.toml", "--scheduler", address, "--out", tmp_path / "far")
    children = until(lambda: len(stored(tmp_path / "far")) >= 2 and doomed.children())
    assert process.poll() is None
    doomed.kill()
    output = finish(process)
    assert process.returncode == 0, output
    until(lambda: not any(map(alive, children)), seconds=20)
    finish(start("run", work / "study.toml", "--out", tmp_path / "near"))
    far, near = ep.read_results(tmp_path / "far"), ep.read_results(tmp_path / "near")
    columns = ["method", "instance", "repeat", "status", "iterations", "solves", "error"]
    assert len(far) == 42
    assert far[columns].equals(near[columns])
    hung = far[far.status == "timeout"]
    assert list(hung.instance) == ["market", "market"]
    assert hung.seconds.between(1.5, 3.5).all()


def test_a_wrong_address_is_explained(cli):
    result = cli("report", "--instance", "quoc-muu-hien", "--scheduler", "nonsense://127.0.0.1:1")
    assert result.exit_code == 2
    assert "Cannot reach a Dask scheduler" in result.output


def test_a_cluster_with_no_worker_is_not_waited_for_without_end(cli, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(cluster_module, "_JOIN_HOURS", 0)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty:
        arguments = "--instance", "quoc-muu-hien", "--method", "popov"
        result = cli("report", *arguments, "--scheduler", empty.scheduler_address)
    assert result.exit_code == 2
    assert "No worker joined" in result.output
