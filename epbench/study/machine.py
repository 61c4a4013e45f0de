"""Where a run was done."""

import os
import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from epbench.solvers.kernels import compiled
from epbench.study.fingerprint import digest


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "kernels": "numpy" if compiled is None else "compiled"}
    for name in ("epbench", "numpy", "scipy", "daqp", "cvxpy", "clarabel"):
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "absent"
    return found


@cache
def machine() -> dict[str, str]:
    """The host is a digest, so that published results do not name it."""
    return {
        "host": digest(platform.node())[:8],
        "processor": _processor(),
        "cores": str(os.cpu_count()),
        "system": platform.system(),
    }


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    if info.exists():
        for line in info.read_text(errors="replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
