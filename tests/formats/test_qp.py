import json

import numpy as np
import pytest
from scipy import io, sparse

import epbench as ep

EYE, q, ROW = [[1, 0], [0, 1]], [-2, -2], [[1, 1]]


def load(path, suffix=".mat", **arrays):
    file = path / f"problem{suffix}"
    if suffix == ".mat":
        io.savemat(file, arrays)
    elif suffix == ".npz":
        np.savez(file, **arrays)
    elif suffix == ".json":
        file.write_text(json.dumps(arrays))
    else:
        file.mkdir()
        for name, value in arrays.items():
            np.savetxt(file / f"{name}.csv", np.atleast_1d(value), delimiter=",")
    return ep.load(file)


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".json", ""])
@pytest.mark.parametrize(
    ("arrays", "solution"),
    [
        ({"P": EYE, "q": q, "G": ROW, "h": 1}, [0.5, 0.5]),
        ({"H": EYE, "f": q, "A": ROW, "b": 1}, [0.5, 0.5]),
        ({"H": EYE, "f": q, "Aeq": ROW, "beq": 6, "ub": [1, 1e20]}, [1, 5]),
        ({"P": EYE, "q": q, "A": ROW, "l": -1e20, "u": 1}, [0.5, 0.5]),
        ({"P": EYE, "q": q, "A": ROW, "l": 6, "u": 7}, [3, 3]),
        ({"P": EYE, "q": q, "A": ROW + EYE, "l": [6, -1e20, 0], "u": [6, 1, 1e30]}, [1, 5]),
        ({"P": EYE, "q": q, "G": EYE, "h": [1, 1e20], "A": ROW, "b": 6}, [1, 5]),
    ],
)
def test_other_solvers_names(tmp_path, arrays, solution, suffix):
    problem = load(tmp_path, suffix, **arrays)
    assert problem.warnings == []
    np.testing.assert_allclose(ep.solve(problem, "extragradient", tol=1e-8).x, solution, atol=1e-5)


def test_huge_bounds_are_infinite_only_in_a_qp(tmp_path):
    A = sparse.csc_array(np.array(ROW, dtype="uint8"))
    assert load(tmp_path, P=EYE, A=A, l=-9.999999999999662e19, u=1e20).feasible_set.is_whole_space
    assert load(tmp_path, M=EYE, ub=1e20).feasible_set.ub[0] == 1e20


@pytest.mark.parametrize(
    ("arrays", "M", "note"),
    [
        ({"P": [[2, 1], [0, 2]], "A": ROW, "u": 1}, [[2, 1], [1, 2]], "triangular"),
        ({"P": [[2, 0], [1, 2]], "G": ROW, "h": 1}, [[2, 1], [1, 2]], "triangular"),
        ({"H": [[2, 2], [0, 2]]}, [[2, 1], [1, 2]], "not symmetric"),
        ({"H": [[1, 0], [0, -1]], "lb": 0, "ub": 1}, [[1, 0], [0, -1]], "QP is not convex"),
        ({"P": EYE, "q": q}, EYE, "no Q"),
        ({"M": EYE, "G": ROW, "h": 1, "A": ROW, "b": 1}, EYE, "A x = b"),
        ({"H": EYE, "q": q, "A": ROW, "b": 1}, EYE, "A x ≤ b"),
        ({"M": EYE, "q": q, "H": ROW, "f": q, "B": EYE, "h": 0.1}, EYE, "Ignored"),
    ],
)
def test_assumptions_are_stated(tmp_path, arrays, M, note):
    problem = load(tmp_path, **arrays)
    assert problem.bifunctions[0].M.tolist() == M and note in problem.warnings[-1]


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"P": EYE, "q": q, "A": ROW, "b": 1}, "cvxopt"),
        ({"P": [[1, 2], [3, 9]], "A": ROW, "u": 1}, "not symmetric"),
        ({"P": EYE, "A": ROW, "l": 2, "u": 1}, "row 1 has l = 2"),
    ],
)
@pytest.mark.parametrize("suffix", [".mat", ".npz", ""])
def test_a_qp_with_no_one_meaning_is_refused(tmp_path, arrays, message, suffix):
    with pytest.raises(ep.InputError, match=message):
        load(tmp_path, suffix, **arrays)
