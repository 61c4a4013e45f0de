import numpy as np
import pytest

import epbench as ep


def variable(name, kind, body):
    return f"# name: {name}\n# type: {kind}\n{body}\n\n\n"


SIZE = "# rows: 3\n# columns: 3\n"
EYE = variable("M", "diagonal matrix", SIZE + "1\n1\n1")
RANGE = variable("q", "double_range", "# base, limit, increment\n-12 -6 3")


def load(path, text, name="problem.txt"):
    (path / name).write_text("# Created by Octave 8.4.0\n" + text)
    return ep.load(path / name)


def test_a_range_in_a_folder(tmp_path):
    (tmp_path / "M.txt").write_text("1,0,0\n0,1,0\n0,0,1\n")
    (tmp_path / "q.txt").write_text(RANGE)
    np.testing.assert_allclose(ep.solve(ep.load(tmp_path), "extragradient", tol=1e-8).x, [12, 9, 6], atol=1e-5)


@pytest.mark.parametrize(
    ("kind", "body", "expected"),
    [
        ("matrix", SIZE + " 1 2 0\n 0 1 0\n 0 0 1", [[1, 2, 0], [0, 1, 0], [0, 0, 1]]),
        ("int32 matrix", "# ndims: 2\n 2 2\n  1\n  0\n  2\n  1", [[1, 2], [0, 1]]),
        ("sparse matrix", "# nnz: 3\n" + SIZE + "1 1 4\n1 2 5\n3 3 6", [[4, 5, 0], [0, 0, 0], [0, 0, 6]]),
        ("diagonal matrix", SIZE + "1\n2\n3", [[1, 0, 0], [0, 2, 0], [0, 0, 3]]),
        ("permutation matrix", "# size: 3\n# orient: c\n2\n3\n1", [[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
        ("global scalar", "2.5", [[2.5]]),
    ],
)
def test_matrices(tmp_path, kind, body, expected):
    assert load(tmp_path, variable("M", kind, body), "M.txt").bifunctions[0].M.tolist() == expected
    assert ep.load(tmp_path).bifunctions[0].M.tolist() == expected


@pytest.mark.parametrize(("text", "q"), [("0.1 0.3 0.1", [0.1, 0.2, 0.3]), ("5 0 -2", [5, 3, 1]), ("7 3 0", [7, 7, 7])])
def test_ranges(tmp_path, text, q):
    assert load(tmp_path, EYE + variable("q", "range", text)).bifunctions[0].q.tolist() == q


@pytest.mark.parametrize("name", ["problem.mat", "problem", "M.txt"])
def test_a_workspace(tmp_path, name):
    text = variable("F", "function handle", "@<anonymous>\n@(x) M * x\n# length: 1\n" + EYE) + EYE + RANGE
    text += variable("ub", "scalar", "5") + variable("lb", "null_matrix", "# rows: 0\n# columns: 0")
    text += variable("name", "string", "# elements: 1\n# length: 6\nmarket")
    for problem in (load(tmp_path, text, name), ep.load(tmp_path)):
        assert (problem.name, problem.feasible_set.ub[2], problem.bifunctions[0].q[1]) == ("market", 5, -9)


def test_the_result_of_find_stays_in_its_struct(tmp_path):
    index = "# name: {}\n# type: lazy_index\n" + variable("index_value", "matrix", "# rows: 3\n# columns: 1\n1\n2\n3")
    old = "# ndims: 2\n 1 1\n# length: 2\n" + index.format("active") + variable("lb", "scalar", "7")
    problem = load(tmp_path, EYE + variable("old", "scalar struct", old) + index.format("ub"))
    assert (problem.feasible_set.lb.tolist(), problem.feasible_set.ub.tolist()) == ([-np.inf] * 3, [1, 2, 3])


def test_a_workspace_beside_other_arrays_is_named(tmp_path):
    (tmp_path / "M.txt").write_text("1,0,0\n0,1,0\n0,0,1\n")
    (tmp_path / "old.txt").write_text(RANGE + variable("lb", "scalar", "7"))
    problem = ep.load(tmp_path)
    assert problem.feasible_set.lb[0] == 7 and "old.txt" in problem.warnings[0]


def test_structs_and_cells(tmp_path):
    member = variable("<cell-element>", "scalar struct", "# ndims: 2\n 1 1\n# length: 2\n" + EYE + RANGE)
    system = variable("bifunctions", "cell", "# rows: 1\n# columns: 2\n" + 2 * member)
    assert load(tmp_path, variable("s", "scalar struct", "# ndims: 2\n 1 1\n# length: 1\n" + system)).N == 2


@pytest.mark.parametrize(
    ("kind", "body", "message"),
    [
        ("matrix", SIZE + "1 0 0\n0 1\n0 0 1", "line 7"),
        ("matrix", SIZE + "1 0 0", "promises 9"),
        ("sparse matrix", "# nnz: 1\n" + SIZE + "4 1 1", "outside"),
        ("complex scalar", "(1,2)", "real array"),
        ("double_range", "1 1e15 1", "size limit"),
    ],
)
def test_bad_variables(tmp_path, kind, body, message):
    with pytest.raises(ep.InputError, match=message):
        load(tmp_path, variable("M", kind, body))
