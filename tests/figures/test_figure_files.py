"""The figure files of a report, and the public plotting functions."""

import csv
import re
from xml.etree import ElementTree

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure
from records import grid, record, write_report

from epbench import InputError, plots
from epbench.analysis.comparison import grouped
from epbench.figures import layout, selection
from epbench.reporting import gallery
from epbench.running.outcome import Sketch

ODD = '_a&b%<i>"$\\x$/'
SKETCH = Sketch(
    iterates=[[2, 1], [1, 0]], cuts=[[[1, 1, 1], [0, 0, 0]]], outline=[[0, 0], [3, 0], [0, 3]], solution=[0, 0]
)
RUNS = [
    record(method, f"f[m={m}]", cost + m, status, instance_params={"m": m}, sketch=SKETCH if m == 0 else None)
    for m in (0, 10, 100)
    for method, cost, status in [
        (ODD, 30, "solved"),
        ("h[k=1]", 60, "solved"),
        ("h[k=2]", 90, "solved" if m < 100 else "diverged"),
    ]
]


def axes():
    return Figure().add_subplot()


def lines(ax):
    return {line.get_label(): line for line in ax.get_lines()}


@pytest.fixture
def stored(monkeypatch):
    def store(runs):
        monkeypatch.setattr(selection, "read_records", lambda folders: runs)
        return "results"

    return store


def test_files_have_journal_widths_true_fonts_and_names_as_text(tmp_path):
    runs = [record(ODD, f"../{ODD}", solves=6, status="budget", error=0.01)]
    with mpl.rc_context({"pdf.fonttype": 3, "savefig.bbox": "tight"}):
        before = dict(mpl.rcParams)
        write_report(runs, tmp_path)
        assert dict(mpl.rcParams) == before
    folder = tmp_path / "figures"
    drawn = [figure for figure, _ in gallery.plan(runs, grouped(runs))]
    endings = [".csv", ".txt", *(f"-{width}col.{suffix}" for width in (1, 2) for suffix in ("pdf", "svg", "png"))]
    assert {path.name for path in folder.iterdir()} == {f.stem + end for f in drawn for end in endings} | {"MANIFEST"}
    figure = next(figure for figure in drawn if figure.kind == "convergence")
    for size, inches in [("1col", 3.4), ("2col", 7)]:
        pdf = (folder / f"{figure.stem}-{size}.pdf").read_bytes()
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf
        assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(72 * inches)
        assert ODD in ElementTree.parse(folder / f"{figure.stem}-{size}.svg").getroot().itertext()
    with (folder / f"{figure.stem}.csv").open(encoding="utf-8") as file:
        rows = [(row["method"], float(row["solves"]), float(row["error"])) for row in csv.DictReader(file)]
    assert rows == [(ODD, 3, 0.1), (ODD, 6, 0.01)]
    assert (folder / f"{figure.stem}.txt").read_text(encoding="utf-8").strip() == figure.caption

    (folder / "profile-mine-1col.pdf").touch()
    write_report([], tmp_path)
    assert [path.name for path in folder.iterdir()] == ["profile-mine-1col.pdf"]


@pytest.mark.slow
def test_processes_write_the_same_files(tmp_path, monkeypatch):
    monkeypatch.setattr(gallery, "PER_PROCESS", 1)
    runs = [record(status="budget")]
    monkeypatch.setattr(gallery, "plan", lambda *args, plan=gallery.plan: plan(*args)[-2:])
    written = []
    for jobs in (1, 2):
        write_report(runs, tmp_path, jobs=jobs)
        written.append({path.name: path.read_bytes() for path in tmp_path.glob("figures/*.svg")})
    assert written[0] == written[1] and len(written[0]) == 4


def test_no_kind_of_figure_spills_over_a_column():
    runs = [*RUNS, record("long-" * 30, "f[m=0]", instance_params={"m": 0})]
    charts = {figure.kind: chart for figure, chart in gallery.plan(runs, grouped(runs))}
    assert len(charts) == 9
    for kind, chart in charts.items():
        figure = layout.compose(chart, 3.4)
        box, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        assert box.x0 >= 0 and box.y0 >= 0 and box.x1 <= width and box.y1 <= height, kind


@pytest.mark.parametrize(
    ("plot", "arguments", "options"),
    [
        (plots.convergence, [], {"instance": "f[m=10]", "cost": "seconds", "tol": 0.01}),
        (plots.profile, [], {"cost": "argmin"}),
        (plots.data_profile, [], {"instances": "f"}),
        (plots.cost_split, [], {}),
        (plots.scaling, ["m"], {}),
        (plots.sensitivity, ["k"], {"methods": "h"}),
        (plots.iterates, [ODD], {}),
    ],
)
def test_public_plots_draw_on_the_axes_given(stored, tmp_path, plot, arguments, options):
    ax = axes()
    assert plot(stored(RUNS), *arguments, **options, ax=ax) is ax
    plots.save(ax, tmp_path / "a.svg")
    texts = list(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert ("h" if plot is plots.sensitivity else ODD) in texts


def test_a_profile_is_drawn_in_steps(stored):
    ax = plots.profile(stored(grid({"a": [10, 40, "budget"], "b": [20, 10, 5]})), ax=axes())
    drawn = [tuple(point) for point in lines(ax)["a"].get_xydata()]
    assert drawn.index((4, 2 / 3)) == drawn.index((4, 1 / 3)) + 1
    assert all(y == (1 / 3 if x < 4 else 2 / 3) for x, y in drawn if x != 4)


def test_unsolved_points_are_marked_above_the_solved(stored):
    ax = plots.scaling(stored(RUNS), "m", ax=axes())
    ((x, y),) = next(line for line in ax.get_lines() if line.get_gid() == "unsolved").get_xydata()
    assert x == 100 and 160 < y < ax.get_ylim()[1]


def test_extreme_errors_stay_in_view(stored):
    runs = [record("exact", solves=3, error=0.0), record("wild", status="diverged", error=1e300)]
    ax = plots.convergence(stored([*runs, record("lost", status="diverged", error=float("nan"))]), ax=axes())
    low, high = ax.get_ylim()
    assert low < lines(ax)["exact"].get_ydata()[-1] < 1e-4 and high < 1e4


def test_a_method_looks_the_same_in_any_company(stored):
    names = ["cgrs", "hieu3", "hieu3[k=4]", "mine"]
    folder = stored([record(name, solves=30 + k) for k, name in enumerate(names)])

    def looks(ax):
        return {m: (v.get_color(), v.get_marker(), v.get_fillstyle()) for m, v in lines(ax).items() if m in names}

    few = looks(plots.convergence(folder, methods=["hieu3", "mine"], ax=axes()))
    assert len(few) == 2 and few.items() <= looks(plots.profile(folder, ax=axes())).items()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda folder: plots.convergence(folder), "Pass instance= one of: f"),
        (lambda folder: plots.convergence(folder, instance="f[m=11]"), "Did you mean 'f"),
        (lambda folder: plots.profile(folder, methods="h[k=3]"), "Did you mean 'h"),
        (lambda folder: plots.profile(folder, cost="second"), "Did you mean 'seconds'"),
        (lambda folder: plots.scaling(folder, "M"), "Did you mean 'm'"),
        (lambda folder: plots.sensitivity(folder, "step"), "Choose from: k"),
        (lambda folder: plots.iterates(folder, ODD, instance="f[m=10]"), "two variables"),
        (lambda folder: plots.save(axes(), "a.doc"), "figure format"),
    ],
)
def test_bad_names_get_a_suggestion(stored, call, message):
    with pytest.raises(InputError, match=message):
        call(stored(RUNS))


def test_a_folder_without_runs_is_named(tmp_path):
    with pytest.raises(InputError, match="holds no stored runs"):
        plots.profile(tmp_path)
