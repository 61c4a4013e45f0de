"""Which files of a folder are a report of version 0.1, which kept no journal. They are known by their content."""

import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path

_FILES = {
    "runs.csv": r"method,instance,repeat,status,iterations,seconds,error,solves,.*,finished\s",
    "costs.csv": r"group,instance,method,status,repeats,repeats_solved,",
    "report.tex": r"(?s)% Written by epbench\. .*\\end\{document\}\s*\Z",
    "index.html": r"(?s)<!doctype html>.*<title>epbench report</title>",
}
_TABLES = {
    "tex": r"\\begin\{table\}\[!htbp\]\s\s?\\centering\\footnotesize.*\s\s?\\caption\{(Single problems|Systems): ",
    "md": r"(Single problems|Systems): ",
    "csv": r"method,(rank|instances?|argmin_per_iteration_least),|first,second,at_least,",
}
_KINDS = ("ranking", "costs", "pairwise", "seeds", "instances")
_MANIFEST = "figures/MANIFEST"
_PICTURE_ENDINGS = ("-1col.pdf", "-1col.svg", "-1col.png", "-2col.pdf", "-2col.svg", "-2col.png")


def report_files(root: Path) -> Iterator[str]:
    found = [name for name, pattern in _FILES.items() if _begins_with(root / name, pattern)]
    # A table or report.tex without the runs is a copy, which its owner may have edited.
    if "runs.csv" not in found:
        return
    yield from found
    yield from _table_files(root)
    yield from _figure_files(root)


def _table_files(root: Path) -> Iterator[str]:
    for kind, group, suffix in product(_KINDS, ("single", "systems"), _TABLES):
        name = f"tables/{kind}-{group}.{suffix}"
        if _begins_with(root / name, _TABLES[suffix]):
            yield name


def _figure_files(root: Path) -> Iterator[str]:
    if not _begins_with(root / _MANIFEST, r"[a-z-]+-[a-z0-9-]+\r?\n"):
        return
    yield _MANIFEST
    manifest = (root / _MANIFEST).read_text(encoding="utf-8", errors="replace")
    for stem in re.findall(r"^[a-z0-9-]+$", manifest, re.MULTILINE):
        for ending in _PICTURE_ENDINGS:
            name = f"figures/{stem}{ending}"
            if _begins_with(root / name, "(?s).*?Matplotlib"):
                yield name
        yield f"figures/{stem}.csv"
        yield f"figures/{stem}.txt"


def _begins_with(path: Path, pattern: str) -> bool:
    if not path.is_file():
        return False
    return bool(re.match(pattern, path.read_bytes().decode(errors="replace")))
