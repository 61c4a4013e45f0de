"""The mathematics, with no I/O and no solvers.

A `Problem` is bifunctions (`bifunctions`, `general`, `convex_terms`), a feasible set (`sets`), a start, and any number
of parts (`part`). Each of these checks its input once, when it is built, and keeps read-only copies. So the code above
can trust them. Each also gives its `data`, from which a problem's identity follows (`identity`).

The small things that every layer must name are records here, one for each: `costs`, `limits`, `metrics` and
`operation`. The layers above loop over these records, and keep no lists of their own.
"""
