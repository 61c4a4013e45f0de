"""A new figure is one function, and a report needs no other edit."""

from dataclasses import dataclass

import pytest
from matplotlib.figure import Figure
from records import record, write_report

from epbench.analysis.comparison import grouped
from epbench.figures import catalogue, layout
from epbench.figures.catalogue import Draft, each_group, featured_instances, figure
from epbench.figures.charts import Chart, Curve, Lines
from epbench.reporting import gallery
from epbench.text import slug


@pytest.fixture(autouse=True)
def no_other_figures(monkeypatch):
    monkeypatch.setattr(catalogue, "FIGURES", [])


def text(path):
    return path.read_text(encoding="utf-8")


def test_a_toy_figure_is_drawn_stored_and_shown(tmp_path):
    @figure("pace", featured_instances)
    def pace(data, subject):
        curves = []
        for method, cell in subject.comparison.column(subject.instance).items():
            run = cell.typical()
            curves.append(Curve((method,), x=(1, run.iterations), y=(0, run.seconds)))
        chart = Lines("history", [curves], "steps", "time", ("k", "t"), caption="A toy.")
        yield Draft(chart, f"Pace on {subject.instance}", "seconds")

    write_report([record("a", machine={"cpu": "x"}), record("b", solves=60, machine={"cpu": "y"})], tmp_path)
    stem = f"pace-{slug('p')}-seconds"
    folder = tmp_path / "figures"
    assert text(folder / "MANIFEST").split() == [stem]
    assert len(list(folder.glob(f"{stem}*"))) == 8
    assert ">steps<" in text(folder / f"{stem}-1col.svg")
    assert text(folder / f"{stem}.csv").split() == [
        "panel,method,k,t",
        "1,a,1,0",
        "1,a,10,0.03",
        "1,b,1,0",
        "1,b,20,0.06",
    ]
    assert text(folder / f"{stem}.txt").startswith("A toy. Caution: ")
    assert f"{stem}-2col.svg" in text(tmp_path / "index.html")
    assert f"{stem}-2col.pdf" in text(tmp_path / "report.tex")


def test_a_toy_figure_may_bring_its_own_drawing(tmp_path):
    @dataclass(frozen=True)
    class Headcount(Chart):
        methods: int

        def rows(self):
            return [{"methods": self.methods}]

    @layout.lay_out.register
    def draw(chart: Headcount, width):
        drawing = Figure((width, 1))
        drawing.text(0.5, 0.5, f"{chart.methods} methods")
        return drawing

    @figure("headcount", each_group)
    def headcount(data, subject):
        yield Draft(Headcount(len(subject.comparison.methods), caption="A toy."), "Headcount")

    write_report([record("a"), record("b")], tmp_path)
    assert ">2 methods<" in text(tmp_path / "figures/headcount-single-2col.svg")
    assert text(tmp_path / "figures/headcount-single.csv").split() == ["methods", "2"]


def test_the_figures_of_one_subject_stay_together():
    def toy(data, subject):
        yield Draft(Lines("history", [], "x", "y", ("x", "y"), caption=""), "Toy")
        yield Draft(None, "Nothing to draw")

    figure("first", each_group)(toy)
    figure("second", each_group)(toy)
    runs = [record("a", "p"), record("a", "s", N=2)]
    stems = [planned.figure.stem for planned in gallery.plan(runs, grouped(runs))]
    assert stems == ["first-single", "second-single", "first-systems", "second-systems"]
