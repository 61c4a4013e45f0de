"""Named lists of instances, for `--suite`."""

import epbench as ep

# That of `epbench report`. It has many families, since a verdict counts each once, and small members of them.
ep.suite(
    "core",
    [
        # One solution.
        "quoc-muu-hien",
        "nash-cournot[n=10]",
        "nash-cournot[n=20,m=100,skew=0.5]",
        "sparse-nash-cournot[n=20]",
        "harker-pang[n=5]",
        "river-basin",
        "antidiagonal",
        "l2-pseudomonotone[n=4]",
        # Many solutions, and a method without an anchor stops far from the nearest.
        "nash-cournot-many",
        "nash-cournot-many[n=10,m=10,free=3,skew=0.5]",
        "affine-vi-many",
        "affine-vi-many[n=10,m=10,free=3,skew=0.5]",
        "matrix-game-many",
        # Systems in which no one bifunction decides the answer.
        "ep-system[n=4,rank=2]",
        "ep-system[n=6,rank=2,free=2]",
        "vi-system[n=4,rank=2]",
        "vi-system[n=4,skew=0.95,rank=2]",
        "convex-feasibility[n=2,balls=1,halfspaces=1]",
        "linear-equations[n=4,N=2,rows=1]",
        # One does in these. They test whether a method copes with bifunctions that pull apart, or are not monotone.
        "opposite-rotations[damping=0.25]",
        "saturated-system",
    ],
)

# The members of a released suite never change. Every single problem of this one has only one solution.
ep.suite(
    "default",
    [
        "quoc-muu-hien",
        "nash-cournot[n=10]",
        "nash-cournot[n=20,m=100,skew=0.5]",
        "sparse-nash-cournot[n=20]",
        "ep-system[n=4,N=1]",
        "vi-system[n=4,N=1]",
        "harker-pang[n=5]",
        "river-basin",
        "tridiagonal[n=20]",
        "antidiagonal",
        "matrix-game[rows=3,columns=3]",
        "l2-integral[n=20]",
        "l2-pseudomonotone[n=20]",
        "ep-system[n=4]",
        "vi-system[n=4,skew=0.5]",
        "vi-system[n=4,skew=0.95]",
        "opposite-rotations[damping=0.25]",
        "convex-feasibility[n=2,balls=1,halfspaces=1]",
        "linear-equations[n=4,N=2,rows=1]",
        "game-system[size=2]",
        "saturated-system",
    ],
)

_THEMES = {
    "nash-cournot": [
        "quoc-muu-hien",
        "nash-cournot",
        "nash-cournot[m=100,skew=0.5]",
        "nash-cournot-box",
        "electricity-market",
        "electricity-market[a4=0.0116]",
        "river-basin",
        "river-basin-ep",
        "nonsmooth-cournot",
    ],
    "nonlinear": [
        "murphy-sherali-soyster",
        "murphy-sherali-soyster-ep",
        "mcplib-nash",
        "mcplib-nash-ep",
        "malitsky-oligopoly",
        "malitsky-oligopoly[gamma=1.5]",
        "malitsky-oligopoly-ep",
        "sun",
        "kojima-shindo",
        "fractional-program",
        "fractional-program[lower=-3]",
    ],
    "variational": [
        "harker-pang",
        "harker-pang-box",
        "harker-pang-box[planted=true]",
        "antidiagonal",
        "sun",
        "kojima-shindo",
        "matrix-game",
        "braess",
        "traffic-grid",
    ],
    "pseudomonotone": ["scaled-affine", "l2-pseudomonotone"],
    "l2": ["l2-integral", "l2-projection", "l2-positive-part", "l2-pseudomonotone"],
    "systems": [
        "ep-system",
        "ep-system[n=6,rank=2,free=2]",
        "vi-system",
        "vi-system[skew=0.95]",
        "convex-feasibility",
        "linear-equations",
        "game-system",
        "saturated-system",
        "l2-system",
        "opposite-rotations[damping=0.25]",
    ],
    "large": ["tridiagonal", "sparse-nash-cournot"],
    # The first is the same problem on a polyhedron, to compare with.
    "expensive-sets": ["nash-cournot", "ellipsoids", "ellipsoids[m=20]", "spectrahedron"],
    "applications": [
        "control-oscillator",
        "control-rocket-car",
        "control-double-integrator",
        "signal-recovery",
        "lasso",
        "deblurring",
    ],
    "fixed-points": [
        "fixed-point",
        "fixed-point[vi=false]",
        "fixed-point[maps=3]",
        "fixed-point[left=2]",
        "fixed-point[kind=quasi-nonexpansive]",
        "fixed-point[kind=demicontractive]",
    ],
    "bilevel": ["bilevel", "bilevel[vi=false]", "bilevel[n=40,free=10]"],
    "mixed": ["mixed-vi", "mixed-vi[skew=0.9]", "lasso"],
}

for _name, _instances in _THEMES.items():
    ep.suite(_name, _instances)
ep.suite(
    "many-solutions",
    [
        "nash-cournot-many",
        "nash-cournot-many[n=20,m=20,free=5,skew=0.5]",
        "affine-vi-many",
        "affine-vi-many[n=20,m=20,free=5,skew=0.5]",
        "matrix-game-many",
    ],
)
ep.suite("all", list(dict.fromkeys(instance for instances in _THEMES.values() for instance in instances)))
