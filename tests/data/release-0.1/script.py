"""A script for release 0.1. It calls every public function, and keeps its answers in `answers`."""

from matplotlib.figure import Figure

import epbench as ep
from epbench import plots


def gradient(oracle, *, step=0.1):
    x = oracle.x0
    while True:
        x = oracle.argmin(x, x, step)
        yield x


problem = ep.Problem(ep.AffineOperator([[2, 1], [-1, 2]], [-4, 1]), ep.Box(0, 5), [3, 3], name="plane")
run: ep.Run = ep.solve(
    problem, gradient, {"step": 0.2}, tol=1e-5, max_iter=99, max_solves=99, time_limit=50, keep_iterates=True
)
methods = [gradient, (gradient, {"step": 0.2}), "extragradient"]
instances = [problem, "nash-cournot[n=3,m=2]", "nash-cournot[n=4,m=2]"]
table = ep.run_study(methods, instances, "mine", jobs=1, scheduler=None, retry=False, tol=1e-4, repeats=1)
answers = {
    "run": [run.status, run.iterations, run.x, run.error, run.measure, run.distance, run.params, run.warnings],
    "iterates": run.iterates[:3],
    "history": [run.history.solves[:3], run.history.error[:3], run.per_iteration],
    "cost": run.cost_to(1e-2)["solves"],
    "residual": ep.solve(problem, "extragradient", tol=1e-3, measure="residual").iterations,
    "nearest": ep.solve(ep.instance("vi-system", n=4), "hieu1[k=8]", max_iter=3, measure="nearest").error,
    "solution": ep.find_solution(ep.load("files/vi.json"), guess=[1, 1, 1]),
    "study": {f"{row.method} on {row.instance}": row.solves for row in table.itertuples()},
    "looser": sorted(ep.read_results("mine", "mine", tol=1e-2).solves),
    "refuted": [
        ep.check("extragradient", {"step": step}, seed=1, problems=3, time_limit=50, converges="monotone").refuted
        for step in ("1x", "5x")
    ],
}

axes = Figure().subplots(7)
plots.convergence("mine", instance="plane", methods=["gradient"], cost="iterations", tol=1e-2, ax=axes[0])
plots.profile("mine", instances="nash-cournot", methods=["gradient", "extragradient"], cost="solves", ax=axes[1])
plots.data_profile(["mine"], ax=axes[2])
plots.cost_split("mine", ax=axes[3])
plots.scaling("mine", "n", instances="nash-cournot", ax=axes[4])
plots.sensitivity("mine", "step", methods="gradient", ax=axes[5])
plots.iterates("mine", "gradient", instance="plane", ax=axes[6])
plots.save(axes[0], "mine.pdf")
answers["drawn"] = [ax.has_data() for ax in axes]
