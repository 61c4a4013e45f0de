"""A study survives its methods, its user and its disk."""

import errno
import os
import signal
import sys
import threading
from contextlib import closing

import psutil
import pytest
from processes import alive, finish, start, stored, until

import epbench as ep
from epbench.study.worker import Worker

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="uses Linux signals and libc")]

FAULTY = """
import ctypes, os, sys, time
import numpy as np
import epbench as ep

def fault(name):
    def register(action):
        @ep.method(name)
        def method(oracle):
            yield oracle.x0
            while True:
                yield action(oracle)
    return register

fault("spins")(lambda oracle: any(False for _ in iter(int, 1)))
fault("native")(lambda oracle: ctypes.PyDLL(None).sleep(600))  # PyDLL keeps the interpreter lock
fault("crawls")(lambda oracle: time.sleep(0.05) or oracle.x0)
fault("segfaults")(lambda oracle: ctypes.string_at(0))
fault("exits")(lambda oracle: os._exit(3))
fault("quits")(lambda oracle: sys.exit(0))
fault("raises")(lambda oracle: {}["key"])
fault("asks-too-much")(lambda oracle: np.ones(10**15))
fault("nan")(lambda oracle: oracle.x0 * np.nan)
fault("shape")(lambda oracle: oracle.x0[:2])
fault("none")(lambda oracle: None)

@ep.method("empty")
def empty(oracle):
    yield from ()
"""
EXPECTED = {
    "spins": ("timeout", "hung"),
    "native": ("timeout", "hung"),
    "crawls": ("timeout", "time limit passed"),
    "segfaults": ("failed", "killed its process with SIGSEGV"),
    "exits": ("failed", "killed its process with EXIT(3)"),
    "quits": ("failed", "SystemExit"),
    "raises": ("failed", "KeyError: 'key' (faulty.py, line"),
    "asks-too-much": ("failed", "out of memory"),
    "nan": ("failed", "NaN"),
    "shape": ("failed", "shape (2,)"),
    "none": ("failed", "yielded None"),
    "empty": ("failed", "yielded nothing"),
    "extragradient": ("solved", "reached"),
}


def study(folder, methods, settings="repeats = 1"):
    (folder / "faulty.py").write_text(FAULTY)
    text = f'plugins = ["faulty.py"]\n{settings}\nmethods = {list(methods)}\ninstances = ["quoc-muu-hien"]\n'
    (folder / "study.toml").write_text(text)
    return folder / "study.toml", folder / "study-results"


def test_each_fault_gets_a_row_and_the_rest_finish(tmp_path):
    file, out = study(tmp_path, EXPECTED)
    process = start("run", file, "--time-limit", 1, "--jobs", 2)
    finish(process)
    assert process.returncode == 0
    rows = ep.read_results(out).set_index("method")
    assert dict(rows.status) == {name: status for name, (status, _) in EXPECTED.items()}
    for name, (_, words) in EXPECTED.items():
        assert words in rows.reason[name]
    assert 1 <= rows.seconds["native"] < 3


def test_a_method_that_hoards_memory_is_stopped(tmp_path):
    def hoards(oracle):
        kept = [b"x" * 10**7 for _ in range(60)]
        while kept:
            yield oracle.x0

    rows = ep.run_study([hoards, "extragradient"], "quoc-muu-hien", tmp_path, repeats=1, memory_limit=0.4, jobs=1)
    assert list(rows.status) == ["solved", "failed"]
    assert "out of memory" in rows.reason[1]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_the_parent_loses_nothing_and_leaves_no_worker(tmp_path, stop):
    file, out = study(tmp_path, ["extragradient", "hybrid-ppm", "native"])
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    process = start("run", file, "--jobs", 2, start_new_session=True, preexec_fn=restore)
    until(lambda: len(stored(out)) == 2)
    before, children = stored(out), psutil.Process(process.pid).children(recursive=True)
    # A terminal sends Ctrl-C to the whole group.
    os.killpg(process.pid, stop) if stop == signal.SIGINT else process.kill()
    output = finish(process)
    until(lambda: not any(map(alive, children)), seconds=20)
    assert stored(out) == before
    if stop == signal.SIGINT:
        assert process.returncode == 130
        assert "Traceback" not in output
    assert "1 new and 2 stored before" in finish(start("run", file, "--time-limit", 0.1))


def test_a_full_disk_loses_no_stored_run(cli, tmp_path, monkeypatch):
    file, out = study(tmp_path, ["extragradient"], "repeats = 6")
    file.write_text(file.read_text().replace('plugins = ["faulty.py"]', ""))
    room = iter(range(3))

    def fsync(descriptor):
        if next(room, None) is None:
            os.ftruncate(descriptor, 10)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        result = cli("run", file, "--jobs", 1)
    assert result.exit_code == 2
    assert "No space left" in result.output
    assert len([path for path in out.rglob("*") if path.is_file()]) == len(ep.read_results(out)) == 3
    assert "3 new and 3 stored before" in cli("run", file, "--jobs", 1).output


def test_two_runs_share_a_folder(tmp_path):
    file, out = study(tmp_path, ["extragradient"], "repeats = 300")
    processes = [start("run", file, "--jobs", 1) for _ in range(2)]
    assert all("300 solved" in finish(process) for process in processes)
    assert len([path for path in out.rglob("*") if path.is_file()]) == 300
    assert sorted(ep.read_results(out)["repeat"]) == list(range(300))


def test_a_closed_worker_leaves_no_thread_that_holds_semaphores():
    before = set(threading.enumerate())
    for _ in range(3):
        with closing(Worker()) as worker:
            worker.call(os.getpid, seconds=60)
        assert not [thread for thread in set(threading.enumerate()) - before if "Feeder" in thread.name]
