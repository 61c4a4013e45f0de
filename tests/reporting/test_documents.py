"""The tables as files, report.tex under pdflatex, and index.html in Chromium."""

import csv
import shutil
import subprocess
from pathlib import Path

import pytest
from records import ODD, grid, one_figure, record, study, write_report

from epbench.analysis.comparison import compare, grouped
from epbench.analysis.judgement import judge
from epbench.reporting import document, latex, table_files, vietnamese
from epbench.reporting.headlines import headlines
from epbench.reporting.lead import lead

pytestmark = pytest.mark.slow

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
ROOT = Path(latex.__file__).parents[1]
WORDED = [
    ROOT / "text.py",
    *(path for part in ("analysis", "figures", "reporting") for path in ROOT.glob(f"{part}/*.py")),
]
RUNS = study(methods=12, families=2, seeds=6)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    out = tmp_path_factory.mktemp("small")
    with pytest.MonkeyPatch.context() as monkeypatch:
        one_figure(monkeypatch)
        write_report(study(methods=3, families=1, seeds=1), out, jobs=1)
    return out


def compile_latex(folder):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "report.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    log = (folder / "report.log").read_text(errors="replace")
    assert "Overfull" not in log and "Missing character" not in log


def test_a_table_in_each_format(tmp_path):
    write_report(grid({"a_|": [[10, 20, 40], "budget"], "b": [1234, "diverged"]}), tmp_path, figures="none")
    tex, md, sheet = ((tmp_path / f"tables/instances-single.{end}").read_text("utf-8") for end in ("tex", "md", "csv"))
    assert r"a\_\textbar{} & \textbf{20 (10{--}40)} & \textit{budget $\geq$ 30} \\" in tex
    assert r"| a\_\| | **20 (10–40)** | *budget ≥ 30* |" in md and "| b | 1,234 | *diverged* |" in md
    found = [(row["median"], row["upper_quartile"], row["at_least"]) for row in csv.DictReader(sheet.splitlines())]
    assert found == [("20", "40", "20"), ("inf", "inf", "30"), ("1234", "1234", "1234"), ("inf", "inf", "30")]
    ranking = (tmp_path / "tables/ranking-single.csv").read_text("utf-8")
    assert ranking.startswith("method,rank,solved,wins,ratio,error,instances,rivals,cost,median,")


def test_latex_prints_text_as_it_reads():
    assert latex.escape("é λ₀ a--b 方\n[") == r"\'{e} $\lambda$$_0$ a-{}-b {[U+65B9]} {[}"


@needs_latex
def test_the_whole_document_compiles(small):
    source = (small / "report.tex").read_text()
    assert source.count(r"\includegraphics") == len(list(small.glob("figures/*-2col.pdf"))) > 0
    assert source.count(r"\input") == len(list(small.glob("tables/*.tex"))) > 0
    assert "the best of 12 trials" in source
    compile_latex(small)


@needs_latex
@pytest.mark.parametrize(("methods", "families", "seeds"), [(28, 3, 4), (2, 3, 100), (100, 1, 1)])
def test_large_tables_compile(tmp_path, methods, families, seeds):
    write_report(study(methods, families, seeds, repeats=1), tmp_path, figures="none")
    compile_latex(tmp_path)


@needs_latex
def test_every_character_of_our_own_captions_prints(tmp_path):
    sources = "".join(path.read_text("utf-8") for path in WORDED if path.stem not in ("terminal", "font"))
    escaped = latex.escape(" ".join(sorted(set(sources))))
    assert "U+" not in escaped
    (tmp_path / "report.tex").write_text(
        f"{document.PREAMBLE}\n{vietnamese.letters(escaped)}{escaped}\n\\end{{document}}"
    )
    compile_latex(tmp_path)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    chromium = shutil.which("chromium")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser, tmp_path):
    """Open the page of some runs, or of a folder. Any script error or request beyond the folder fails the test."""
    tab = browser.new_page(offline=True)
    trouble = []

    def note_if_outside(request):
        if not request.url.startswith(("file:", "data:")):
            trouble.append(request.url)

    tab.on("pageerror", lambda error: trouble.append(str(error)))
    tab.on("request", note_if_outside)

    def visit(runs=None, folder=tmp_path):
        if runs is not None:
            write_report(runs, folder, figures="none")
        tab.goto((folder / "index.html").as_uri())
        tab.wait_for_selector("body[data-ready]", timeout=20_000)
        return tab

    yield visit
    tab.close()
    assert not trouble


def shown(tab, part):
    read = "rows => rows.map(row => [...row.cells].map(cell => [cell.textContent, cell.classList.contains('best')]))"
    return tab.eval_on_selector_all(f"[data-part={part}] tbody tr:not(.heading)", read)


def test_the_page_follows_the_reader_with_pythons_numbers(visit):
    tab = visit(RUNS)
    tab.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    for tol, cost in [(1e-4, "solves"), (1e-1, "seconds"), (1e-2, "iterations")]:
        tab.select_option("#level", f"{tol:g}")
        tab.select_option("#cost", cost)
        (judged,) = judge(grouped(RUNS, tol), cost).values()
        tables = table_files.tables_of(judged, every_pair=True)
        first = tab.input_value("[data-part=first]")
        assert len(tables) == 6
        for part, table in tables.items():
            rows = [row for row in table.rows if part != "pairwise" or first in (row[0].text, row[1].text)]
            assert shown(tab, part) == [[[entry.text, entry.mark == "best"] for entry in row] for row in rows], part
        assert tab.locator("[data-part=profiles] .chart > svg path").count() == 12


def test_the_first_screen_has_one_picture_that_lines_up_with_the_table(visit):
    tab = visit(study(families=6, seeds=1, repeats=1))
    tab.set_viewport_size({"width": 1366, "height": 768})
    picture, table = (tab.locator(f"#glance > {tag}").bounding_box() for tag in ("svg", "table"))
    assert (picture["y"], picture["height"]) == (table["y"], table["height"]) and table["y"] + table["height"] < 768
    assert 1 <= tab.locator("#findings span").count() <= 4


def test_sorting_opening_an_instance_and_odd_names_on_a_phone(visit):
    tab = visit(RUNS)
    tab.set_viewport_size({"width": 375, "height": 700})
    for reverse in (False, True):
        tab.click("[data-part=ranking] button:text-is('wins')")
        wins = [int(row[3][0]) for row in shown(tab, "ranking")]
        assert wins == sorted(wins, reverse=reverse) and len(set(wins)) > 1
    assert [ODD, False] in [row[0] for row in shown(tab, "ranking")] and not tab.locator("i").count()
    tab.click("[data-fold=instances] summary")
    tab.locator("[data-part=instances] tbody td").nth(1).click()
    instance = f"{ODD}[n=5,seed=1]"
    assert tab.input_value("[data-part=instance]") == instance
    drawn = tab.locator("[data-part=convergence] path title").all_text_contents()
    cells = compare(RUNS).column(instance)
    assert {name.partition(" (")[0] for name in drawn} == {
        method for method, cell in cells.items() if cell.typical().history.error
    }
    assert tab.evaluate("document.documentElement.scrollWidth") <= 375
    assert "the best of 12 trials" in tab.inner_text("#group-0")


@pytest.mark.parametrize(
    "runs",
    [
        [record(status="skipped")],
        [record(status="failed")],
        [record(solves=0, error=0.0)],
        [record(status="budget", tol=0.0, error=0.0)],
        [record(tol=0.003), record("a", "q", tol=1e-6), record("b", "q", tol=1e-6), record("c", "s", N=2)],
    ],
    ids=["all skipped", "all failed", "start at the solution", "no tolerance", "mixed tolerances and a system"],
)
def test_degenerate_pages(visit, runs):
    tab = visit(runs)
    judged = judge(grouped(runs))
    assert tab.locator("#findings span").all_text_contents() == headlines(lead(judged), judged)
    assert "NaN" not in "".join(part.inner_html() for part in tab.locator("section").all())


def test_a_figure_shows_and_offers_every_format(visit, small):
    tab = visit(folder=small)
    figure = tab.locator("details.figure").first
    figure.locator("summary").click()
    tab.wait_for_function("document.querySelector('details.figure img').naturalWidth > 0")
    links = [small / link.get_attribute("href") for link in figure.locator("a[download]").all()]
    assert sorted(link.suffix for link in links) == [".csv", *[".pdf"] * 2, *[".png"] * 2, *[".svg"] * 2, ".txt"]
    assert all(link.stat().st_size for link in links)
