"""What a report writes: the files, the figures and the summary."""

import csv
import re
import subprocess
import sys
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import pytest
from records import grid, one_figure, record, study, summary, write_report

from epbench.analysis.comparison import compare, grouped
from epbench.analysis.pairwise import pairwise
from epbench.errors import InputError
from epbench.reporting.gallery import plan as PLAN
from epbench.text import slug

ODD = '_a&b%<i>"$\\x$/'


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    one_figure(monkeypatch)


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_report_keeps_odd_names_as_text(tmp_path):
    instance = f"../{ODD}"
    write_report([record(ODD, instance), record("方法", instance, status="failed", reason="<b>no</b>")], tmp_path)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "<i>" not in page and "<b>no" not in page
    assert ODD in unescape(page) and "<b>no</b>" in unescape(page)
    links = {link for link in re.findall(r'(?:src|href)="([^"]*)"', page) if not link.startswith(("#", "data:"))}
    files = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("[!.]*.*")}
    assert links == files - {"index.html"}
    for figure in tmp_path.glob("figures/convergence*2col.svg"):
        assert ODD in "".join(ElementTree.parse(figure).getroot().itertext())
    solved, failed = rows(tmp_path / "costs.csv")
    assert (solved["method"], solved["argmin_per_iteration"], solved["cut_projections_to_tol"]) == (ODD, "2", "10")
    assert (failed["status"], failed["solves_to_tol"]) == ("failed", "inf")


@pytest.mark.parametrize(
    ("runs", "said"),
    [
        ([], "No runs"),
        ([record(status="skipped", reason="needs c1")], "needs c1"),
        ([record(status="failed", reason="it broke")], "it broke"),
        ([record(solves=0, error=0.0)], "1 of 1"),
        ([record(status="budget", tol=0.0, error=0.0)], "fixed budget"),
    ],
    ids=["empty", "all skipped", "all failed", "start at the solution", "no tolerance"],
)
def test_degenerate_reports(tmp_path, runs, said):
    write_report(runs, tmp_path)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    page = re.sub(r"<script.*", "", page, flags=re.S)
    assert said in page + "".join(path.read_text(encoding="utf-8") for path in tmp_path.glob("tables/rank*.md"))
    assert said in summary(runs)
    assert not re.search(r"\b(nan|inf|None)\b", page + summary(runs))
    assert len(rows(tmp_path / "runs.csv")) == len(runs)


def test_a_new_report_removes_only_the_figures_of_the_old_one(tmp_path):
    write_report([record()], tmp_path)
    (tmp_path / "figures" / "mine.svg").touch()
    write_report([], tmp_path)
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["mine.svg"]
    assert not list((tmp_path / "tables").iterdir())


def test_bad_input_is_named_and_the_runs_survive(tmp_path):
    write_report([record(status="failed")], tmp_path)
    with pytest.raises(InputError, match="did not record"):
        write_report([record()], tmp_path, tol=1e-8)
    with pytest.raises(InputError, match="Did you mean 'solves'"):
        write_report([record()], tmp_path, cost="solve")
    with pytest.raises(InputError, match="Cannot write"):
        write_report([record()], tmp_path / "runs.csv")
    assert len(rows(tmp_path / "runs.csv")) == 1


def test_runs_csv_is_ordered_exact_and_inert(tmp_path):
    runs = [
        record("a", "p[n=100]", status="failed", reason="=1+1\nsecond, line", warnings=["@x", "y"]),
        record("a", "p[n=20]", repeat=1, error=1e-5 / 3, params={"k": 4}),
        record("a", "p[n=20]"),
        record("-b", "p[n=20]"),
    ]
    write_report(runs, tmp_path, figures="none")
    found = rows(tmp_path / "runs.csv")
    assert [(row["method"], row["instance"], row["repeat"]) for row in found] == [
        ("'-b", "p[n=20]", "0"),
        ("a", "p[n=20]", "0"),
        ("a", "p[n=20]", "1"),
        ("a", "p[n=100]", "0"),
    ]
    assert (float(found[2]["error"]), found[2]["params"], found[2]["argmin"]) == (1e-5 / 3, '{"k": 4}', "20")
    last = [found[3][name] for name in ("status", "error", "reason", "warnings")]
    assert last == ["failed", "", "'=1+1\nsecond, line", "'@x | y"]


def test_summary_fits_and_gives_each_reason_once():
    runs = grid({"m" * 150: [10**9] * 5, "b": ["failed", "diverged", "timeout", "budget", "skipped"]})
    runs += [record("c", "p1", status="diverged", reason=f"lost at step {k}", repeat=k) for k in range(3)]
    runs += [record("c", "p2", repeat=k) for k in range(2)]
    runs += [record("c", "p2", status="failed", reason="outvoted \x1b[2J" + "x" * 900, repeat=2)]
    text = summary(runs)
    assert max(map(len, text.splitlines())) <= 100
    assert text.count("lost at step") == 1 and "c diverged in 3 runs" in text
    assert "outvoted" in text and "\x1b" not in text
    assert summary(runs[::-1]) == text


@pytest.mark.parametrize("cost", ["solves", "halfspace_projections"])
def test_summary_of_many_methods_is_compact(cost):
    lines = summary(study(families=2, seeds=2), cost=cost).splitlines()
    assert len(lines) <= 60 and max(map(len, lines)) <= 100


def test_summary_compares_like_with_like_in_the_counts_that_papers_use():
    runs = [
        record("plain", authors="Quoc–Muu–Hien"),
        record("many", solves=90, limit="nearest", for_systems=True),
        record("one", solves=90, limit="nearest", authors="Hieu"),
        record("slow", solves=3000, status="budget", limit="nearest"),
        record("many", "system", N=2, limit="nearest", for_systems=True),
    ]
    assert [" ".join(line.split()) for line in summary(runs).splitlines()[1:9]] == [
        "method (authors) aim solved argmins onto C iter. argmins onto C seconds",
        "── Equilibrium problems: 1 instance ──",
        "one (Hieu) nearest 1 of 1 2 1 30 60 30 0.09",
        "= many",
        "slow nearest 0 of 1 2 1 >1,000 >2,000 >1,000 >3",
        "plain (Quoc–Muu–Hien) any 1 of 1 2 1 10 20 10 0.03",
        "── Systems of N = 2 bifunctions: 1 instance ──",
        "many nearest 1 of 1 2 1 10 20 10 0.03",
    ]


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"warnings": ["k is outside the proven range."]}, "outside the proven range"),
        ({"baseline": "projection"}, "far from C"),
        ({"measure": "residual", "baseline": ""}, "unconfirmed residual"),
        ({"waited": 0.9}, "machine was loaded"),
    ],
)
def test_a_caution_travels_with_its_numbers(tmp_path, fields, said):
    runs = [record("a", **fields), record("b", solves=60, **fields)]
    write_report(runs, tmp_path, cost="seconds", figures="pdf")
    shown = [*tmp_path.glob("tables/*.tex"), *tmp_path.glob("tables/*.md"), tmp_path / "index.html"]
    texts = [path.read_text("utf-8") for path in shown if not (path.stem == "costs-single" and "waited" in fields)]
    texts += [figure.caption for figure, _ in PLAN(runs, grouped(runs)) if figure.stem.endswith("seconds")]
    assert len(texts) > 7 and all(said in " ".join(text.split()) for text in [*texts, summary(runs)])
    assert rows(tmp_path / "runs.csv")[0]["timings_comparable"] == str("waited" not in fields)


def test_repeats_that_disagree_get_a_caution_wherever_their_median_is(tmp_path):
    runs = grid({"a": [[30, 40, "budget"]], "b": [60]})
    write_report(runs, tmp_path, figures="none")
    shown = [*tmp_path.glob("tables/*.tex"), *tmp_path.glob("tables/*.md"), *tmp_path.glob("*.tex")]
    texts = [path.read_text("utf-8") for path in [*shown, tmp_path / "index.html"]]
    texts += [figure.caption for figure, _ in PLAN(runs, grouped(runs))]
    assert len(texts) > 12 and all("Repeats disagree in status" in text for text in [*texts, summary(runs)])


def test_errors_that_were_measured_differently_never_meet():
    runs = [record("a"), record("b", solves=3, measure="residual"), record("b", status="failed", repeat=1)]
    comparison = compare(runs)
    assert len(comparison.instances) == 2 and pairwise(comparison, "a", "b").instances == 0
    assert "measured in different ways" in summary(runs)


@pytest.mark.parametrize(("figures", "suffixes"), [("none", set()), ("pdf", {".pdf", ".csv", ".txt", ""})])
def test_the_choice_of_figures(tmp_path, figures, suffixes):
    write_report([record()], tmp_path)
    write_report([record()], tmp_path, figures=figures)
    assert {path.suffix for path in tmp_path.glob("figures/*")} == suffixes
    links = re.findall(r'(?:src|href)="(figures/[^"]*)"', (tmp_path / "index.html").read_text("utf-8"))
    assert all((tmp_path / link).exists() for link in links)


def test_summary_needs_no_heavy_import():
    code = "import sys, epbench.reporting.report; print(*{'matplotlib', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_file_names_are_safe_and_distinct():
    names = ["a/b", "a_b", "A/b", "..", "方法", "x" * 500, "x" * 501]
    slugs = {slug(name) for name in names}
    assert len(slugs) == len(names)
    assert all(Path(name).stem == name and name.islower() and len(name) < 80 for name in slugs)
