"""The subproblems of methods: projections, argmins and proxes, solved to nearly full precision.

A `Workspace` holds the solvers of one problem. It builds each on first use, and the solver then keeps its warm start.
The files form three levels:

- The choice of a solver, from the kinds of f and C: `projections`, `argmins`, `supporting`, `steps` and `parallel`.
- Formulas and simple iterations: `closed_forms`, `halfspaces`, `by_projection`, `prox` and `smooth`.
- Programs: `warm` and `qp` (dense QPs), `sparse_qp` and `active_set` (sparse QPs), `ellipsoids`, `convex` and `conic`
  (cvxpy models), and `interior` (affine VIs). `screening` passes them only the cuts that matter.

One subproblem differs little from the last. So a fast solver first guesses the active constraints, and answers only if
the optimality (KKT) conditions hold. Otherwise it returns None, and a slower, more general solver takes over. The
libraries have absolute tolerances, so the data are scaled to size 1 before they see them.

`kernels` has the innermost steps, in C and in NumPy. `stopwatch` marks the time that a method is not charged for.
"""
