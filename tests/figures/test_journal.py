"""The convergence plot of a paper."""

import pytest
from matplotlib.figure import Figure
from records import record

from epbench.analysis.comparison import compare
from epbench.figures import journal
from epbench.figures.convergence import convergence
from epbench.figures.looks import MethodStyles
from epbench.running.outcome import History


@pytest.fixture
def draw(monkeypatch):
    """Gives the axes of a paper's figure of these runs, and the line of each method."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def draw(runs):
        chart = convergence(compare(runs), "p")
        journal.draw(chart, MethodStyles.of(runs), "subproblems", "true error")
        (ax,) = figures[-1].axes
        lines = [line for line in ax.get_lines() if line.get_marker() != "x"]
        return ax, {curve.methods[0]: line for curve, line in zip(chart.curves, lines, strict=True)}

    return draw


@pytest.mark.parametrize("error", [1e17, 1e300])
def test_a_run_that_blows_up_leaves_the_errors_of_the_others_alone(draw, error):
    ax, lines = draw([record("good"), record("wild", status="diverged", error=error)])
    bottom, top = ax.get_ylim()
    assert bottom < lines["good"].get_ydata()[-1] == pytest.approx(5e-5)
    assert top < 1e4 < lines["wild"].get_ydata()[-1]


def test_an_error_of_zero_is_drawn_below_the_tolerance(draw):
    exact = record("exact", history=History(solves=[0, 3, 6], error=[1.0, 0.5, 0.0]))
    _, lines = draw([exact, record("slow", status="budget", error=0.05)])
    assert lines["exact"].get_ydata()[-1] == pytest.approx(1e-5)
