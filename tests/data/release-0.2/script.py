"""A script for release 0.2. It uses what is new in the public functions, and keeps its answers in `answers`."""

from matplotlib.figure import Figure

import epbench as ep
from epbench import plots

problem = ep.instance("quoc-muu-hien").with_start([-3, 4, 1, -5, 6])
run = ep.solve(problem, "halpern-extragradient", {"alpha": "1/(n+2)"}, stop="step < 1e-2")
methods = [("extragradient", {"label": "EGM"}), {"name": "popov", "step": ["0.5x", "1x"]}]
instances = [(problem, {"label": "Example 1", "starts": 2}), {"name": "harker-pang", "n": 3, "seeds": 1}]
table = ep.run_study(methods, instances, "mine", jobs=1, fresh=True, tol=0, max_iter=10, repeats=1, focus="EGM")
page = ep.write_report("mine", out="page", cost="iterations", jobs=1, figures="none")
proof = ep.prove("extragradient", {"step": 0.5}, c1=0.5, c2=0.5, kind="ep", N=1)
check = ep.check("extragradient", problem=ep.instance("quoc-muu-hien"))
answers = {
    "run": [run.status, run.iterations, run.x, run.error, run.metrics, run.counts["maps"]],
    "study": {f"{row.method} on {row.instance}": row.error for row in table.itertuples()},
    "page": page.as_posix(),
    "proof": [proof.certified, proof.verdict, proof.certificate is None, bool(proof.reason)],
    "check": [check.refuted, check.counterexample, check.converged, check.approaching, check.inconclusive],
    "sequence": [ep.sequence(formula)(3) for formula in ("1/(2n+1)", "n^-0.5", "min(1, 2/n) * sqrt(pi)", 0.5)],
    "drawn": plots.convergence({"Halpern": run}, metric="step", ax=Figure().subplots()).has_data(),
}
