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
_ENDINGS = (*map("".join, product(("-1col.", "-2col."), ("pdf", "svg", "png"))), ".csv", ".txt")


def report_files(root: Path) -> Iterator[str]:
    def matches(name: str, pattern: str) -> bool:
        if not (root / name).is_file():
            return False
        return bool(re.match(pattern, (root / name).read_bytes().decode(errors="replace")))

    found = [name for name, pattern in _FILES.items() if matches(name, pattern)]
    # A table or report.tex without the runs is a copy, which its owner may have edited.
    if "runs.csv" not in found:
        return
    yield from found
    for kind, group, (suffix, pattern) in product(_KINDS, ("single", "systems"), _TABLES.items()):
        if matches(name := f"tables/{kind}-{group}.{suffix}", pattern):
            yield name
    if matches("figures/MANIFEST", r"[a-z-]+-[a-z0-9-]+\r?\n"):
        yield "figures/MANIFEST"
        stems = re.findall(r"^[a-z0-9-]+$", (root / "figures/MANIFEST").read_text("utf-8", "replace"), re.M)
        for name in (f"figures/{stem}{ending}" for stem, ending in product(stems, _ENDINGS)):
            if name.endswith((".csv", ".txt")) or matches(name, "(?s).*?Matplotlib"):
                yield name
