"""Two problems of one name are never ranked as one."""

import numpy as np
import pytest
from scipy.sparse import eye_array

import epbench as ep
from epbench.results.files import read_records
from epbench.study.packing import open_instance, pack_instance

M = np.array([[2.0, 1], [-1, 2]])
F = ep.AffineOperator(M, [1, -1])
BOX = ep.Box(-1, 1)


def identity(problem):
    return pack_instance(open_instance(problem)).identity


# Each builds a problem from one number.
VARIED = {
    "x0": lambda t: ep.Problem(F, BOX, [t, 1]),
    "x1": lambda t: ep.Problem(F, BOX, x1=[t, 1]),
    "M": lambda t: ep.Problem(ep.AffineOperator(t * M), BOX),
    "q": lambda t: ep.Problem(ep.AffineOperator(M, [t, 0]), BOX),
    "P and Q with one sum": lambda t: ep.Problem(ep.QuadraticBifunction(M - t * np.eye(2) / 9, t * np.eye(2) / 9), BOX),
    "a function": lambda t: ep.Problem(ep.Operator(lambda x: t * x**3), BOX, [1, 1]),
    "a convex term": lambda t: ep.Problem(ep.MixedOperator(F, ep.L1(t)), BOX),
    "lb": lambda t: ep.Problem(F, ep.Box(-t, 1)),
    "b": lambda t: ep.Problem(F, ep.Polyhedron([[1, 1]], [t])),
    "Aeq": lambda t: ep.Problem(F, ep.Polyhedron(Aeq=[[1, t]], beq=[1])),
    "a radius": lambda t: ep.Problem(F, ep.Ball([0, 0], t)),
    "a factor of a product": lambda t: ep.Problem(F, ep.Product(ep.Box([0], [1]), ep.Box([0], [t]))),
    "a second bifunction": lambda t: ep.Problem([F, ep.AffineOperator(t * M)], BOX),
    "an affine map": lambda t: ep.Problem(F, BOX, maps=[ep.Map(ep.AffineOperator(np.eye(2) / t))]),
    "a map as a function": lambda t: ep.Problem(F, BOX, maps=[ep.Map(lambda x: x / t)]),
    "a bound beside a huge one": lambda t: ep.Problem(F, ep.Box(0, [1e30, t])),
    "a cost beside a huge one": lambda t: ep.Problem(ep.AffineOperator(M, [1e30, t]), BOX),
    "a tiny cost": lambda t: ep.Problem(ep.AffineOperator(M, [1e-30 * t, 0]), BOX),
    "a sparse matrix": lambda t: ep.Problem(ep.AffineOperator(t * eye_array(500))),
    "a kink far away": lambda t: ep.Problem(ep.Operator(lambda x: x + t * np.maximum(x - 4, 0)), None, [1]),
    "a function on part of the line": lambda t: ep.Problem(ep.Operator(lambda x: t - np.sqrt(1 - x)), BOX, [1]),
    "a map that clips": lambda t: ep.Problem(F, BOX, maps=[ep.Map(lambda x: np.clip(x, -t, t))]),
    "a kind of constraint": lambda t: ep.Problem(F, ep.ConvexSet(2, lambda x: [x[0] <= 1 if t == 2 else x[0] == 1])),
    "an upper level": lambda t: ep.Problem(F, BOX, upper=ep.AffineOperator(np.eye(2), [t, 0])),
}


@pytest.mark.parametrize("name", VARIED)
def test_the_identity_follows_every_datum(name):
    build = VARIED[name]
    assert identity(build(2.0)) == identity(build(2.0))
    assert identity(build(2.0)) != identity(build(3.0))


def test_the_identity_ignores_what_only_describes_the_problem():
    described = ep.Problem(F, BOX, name="other", c1=9, c2=9, metrics={"size": np.linalg.norm})
    assert identity(described) == identity(ep.Problem(F, BOX))


@pytest.mark.parametrize("seed", range(20))
def test_the_identity_ignores_the_rounding_of_another_machine(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((30, 30)) * (rng.random((30, 30)) < 0.5)
    rounded = matrix + 1e-16 * rng.standard_normal((30, 30))
    assert identity(ep.Problem(ep.AffineOperator(matrix))) == identity(ep.Problem(ep.AffineOperator(rounded)))


def test_runs_on_two_problems_of_one_name_are_not_merged(tmp_path):
    folders = [tmp_path / "light", tmp_path / "heavy"]
    for folder, method, weight in zip(folders, ["extragradient", "popov"], [0.1, 0.5], strict=True):
        problem = ep.Problem(ep.MixedOperator(F, ep.L1(weight)), BOX, name="p")
        ep.run_study(method, problem, folder, repeats=1)
    with pytest.raises(ep.InputError, match="'p'"):
        read_records(folders)
