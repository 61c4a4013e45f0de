"""Blank cells, empty files and headers that describe another layout."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import epbench as ep

INF = np.inf


def load(path, **files):
    for name, text in {"M": "1,0,0\n0,1,0\n0,0,1\n", **files}.items():
        (path / f"{name}.csv").write_text(text, encoding="utf-8")
    return ep.load(path)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("variable,ub\nx1,\nx2,\nx3,5\n", [INF, INF, 5]),
        ("x1,\nx2,5\nx3,\n", [INF, 5, INF]),
        ("firm1;5\nfirm2;\nfirm3;\n", [5, INF, INF]),
        ("x1\t\nx2\t\nx3\t5\n", [INF, INF, 5]),
        ("variable,ub\nx1,\nx2,\nx3,\n", [INF, INF, INF]),
        ("variable,ub\n1,\n2,4\n3,5\n", [INF, 4, 5]),
        (",0\n0,\n1,\n2,5\n", [INF, INF, 5]),
        ('0\n""\n""\n5\n', [INF, INF, 5]),
        ("\n\n5\n", [INF, INF, 5]),
        ("ub\n\n\n5\n", [INF, INF, 5]),
        ('5\n""\n""\n', [5, INF, INF]),
        ("4\n\n5\n\n", [4, INF, 5]),
        (",,5\n", [INF, INF, 5]),
        ("\t5\t\n", [INF, 5, INF]),
        ("x1,x2,x3\n5,,\n", [5, INF, INF]),
        ("ub,,4,\n", [INF, 4, INF]),
    ],
)
def test_a_blank_bound_is_no_bound(tmp_path, text, expected):
    problem = load(tmp_path, ub=text, lb=text.replace("5", "-5").replace("4", "-4").replace("ub", "lb"))
    assert problem.feasible_set.ub.tolist() == expected
    assert (-problem.feasible_set.lb).tolist() == expected
    assert any("ub.csv: a blank cell is read as no bound" in warning for warning in problem.warnings)


def test_blank_bounds_give_the_right_solution(tmp_path):
    problem = load(tmp_path, q="-9\n-9\n-9\n", ub="variable,ub\nx1,\nx2,\nx3,5\n")
    np.testing.assert_allclose(ep.solve(problem, "extragradient", tol=1e-8).x, [9, 9, 5], atol=1e-5)


@pytest.mark.parametrize(
    "text", ["5", "5\n", "ub\n5\n", "ub,5\n", "5\n\n5\n\n5\n\n", ",5,5,5,\n", "Caps,\na,5\nb,5\nc,5"]
)
def test_margins_and_spacing_are_not_blanks(tmp_path, text):
    problem = load(tmp_path, ub=text)
    assert (problem.feasible_set.ub.tolist(), problem.warnings) == ([5, 5, 5], [])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"q": "firm,cost\na,\nb,-9\nc,-9\n"}, "q.csv: line 2"),
        ({"q": "firm,cost\na,1\nb,2\nc,\n"}, "q.csv: line 4"),
        ({"q": "1\n\n3\n"}, "q.csv: line 2"),
        ({"q": "1,2,\n"}, "q.csv: line 1"),
        ({"x0": "\n2\n3\n"}, "x0.csv: line 1"),
        ({"M": "1,0,0\n,,\n0,0,1\n"}, "M.csv .* line 2"),
        ({"M": ",0,1\n0,1,0\n1,0,1\n", "q": "1,2,3"}, "M.csv.* line 1"),
        ({"A": "1,1,\n", "b": "1"}, "A.csv .* line 1"),
        ({"A": "1,1,1\n1,2,3", "b": "1\n\n"}, "b.csv: line 2"),
        ({"l1_weight": ",,1"}, "l1_weight.csv: line 1"),
        ({"ub": "i,a,b,c\n1,4,5\n"}, "ub.csv: line 2"),
        ({"M": "firm1,9,3\nfirm2,10\n"}, "M.csv: line 2"),
        ({"ub": "variable,ub\nx1,\nx2,2\nx3,5\nTotal,7\n"}, "ub.csv has 4"),
        ({"ub": "x1,\nx2,2\nx3,5\nTotal,7\n"}, "ub.csv has 4"),
        ({"ub": "variable,ub\n"}, "no row of numbers"),
        ({"q": "firm,cost\nalpha,#DIV/0!\nbeta,1\ngamma,2\n"}, "line 2"),
        ({"M": "x2,x1\n1,2\n2,1\n"}, "another order"),
        ({"q": ""}, "q.csv is empty"),
        ({"q": "\ufeff\r\n# nothing\n,,\n"}, "q.csv is empty"),
        ({"M": ""}, "M.csv is empty"),
        ({"l1_weight": ""}, "l1_weight.csv is empty"),
        ({"A": "1,1,1", "b": ""}, "b.csv is empty"),
        ({"ub": "variable,ub\nx3,5\n"}, "only one of 3"),
        ({"ub": "index,value\n2,5\n"}, "only one of 3"),
        ({"ub": "x1,x2,x3\n5\n"}, "only one of 3"),
        ({"M": "row,col,value\n1,1,2\n2,2,2\n3,3,2\n"}, "list of entries"),
        ({"A": "i j v\n1 1 2\n", "b": "1"}, "list of entries"),
        ({"A": "x1,x2,rhs\n1,1,2\n", "b": "1"}, "several arrays"),
        ({"M": "1,0\n0,1", "lb": "lower,upper\n0,1"}, "several arrays"),
        ({"ub": "free\nfree\n5"}, "line 1: 'free'"),
        ({"ub": "ub\nunbounded\nunbounded\n5"}, "line 2: 'unbounded'"),
        ({"ub": "frei\noffen\n5"}, "line 1: 'frei'"),
        ({"M": "1,0\n0,1", "ub": "no limit\n5"}, "line 1: 'no limit'"),
        ({"A": "1,1,1\n1,0,0", "b": "<=,3\n>=,1"}, "b.csv: line 2 says '>='"),
        ({"A": "1,1,1", "b": "type,rhs\nge,30"}, "line 2 says 'ge'"),
        ({"A": "1,1,1", "b": "sense,rhs\nE,30"}, "says 'E'"),
        ({"A": "1,1,1", "b": "≥\n3"}, "line 1 says '≥'"),
        ({"A": "=,1,1,1", "b": "3"}, "A.csv: line 1 says '='"),
        ({"Aeq": "1,1,1", "beq": "<=,3"}, "says '<='"),
        ({"M": "source,target,weight\n1,1,2\n2,2,2\n3,3,2"}, "list of entries"),
        ({"M": "Var1,Var2,value\n1,1,2\n2,2,2\n3,3,2"}, "list of entries"),
        ({"A": "x1,x2,b\n1,1,3", "b": "3"}, "several arrays"),
        ({"lb": "upper\n1\n2\n3"}, "other bound"),
        ({"q": "i,q\n3,1\n1,2\n2,3\n"}, "another order"),
        ({"q": "a,1\nb,2\nc,3\n", "ub": "c,1\nb,2\na,3\n"}, "another order"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, files, message):
    with pytest.raises(ep.InputError, match=message):
        load(tmp_path, **files)


@pytest.mark.parametrize("label", ["# of units", "% of sales", "#2", "#  of units"])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_label_may_look_like_a_comment(tmp_path, label, separator):
    A = f"name,x1,x2,x3\ncap,1,0,0\n{label},0,1,0\n".replace(",", separator)
    b = f"name,rhs\ncap,5\n{label},4\n".replace(",", separator)
    problem = load(tmp_path, A=A, b=b)
    assert (problem.feasible_set.A.tolist(), problem.feasible_set.b.tolist()) == ([[1, 0, 0], [0, 1, 0]], [5, 4])
    assert "line 3" in problem.warnings[0] and "read as rows" in problem.warnings[0]


def test_blank_cells_at_the_end_do_not_hide_such_a_label(tmp_path):
    problem = load(tmp_path, A="cap,1,0,0,\n# of units,0,1,0\n", b="cap,5,\n# of units,4\n")
    assert problem.feasible_set.b.tolist() == [5, 4] and "read as rows" in problem.warnings[0]


@pytest.mark.parametrize("label", ["# old limit", "# cap", "% cap", "%", "#units", "# offset"])
def test_any_other_marked_line_is_a_comment_and_is_named(tmp_path, label):
    problem = load(tmp_path, A=f"cap,1,0,0\n{label},0,1,0\n", b=f"cap,5\n{label},4\n")
    assert problem.feasible_set.b.tolist() == [5] and len(problem.warnings) == 2
    assert all(f"line 2 ('{label}')" in warning and "read as comments" in warning for warning in problem.warnings)


def test_a_marked_line_is_a_row_if_the_shapes_need_it(tmp_path):
    problem = load(tmp_path, A="cap,1,0,0\n% share,0,1,0\n", b="5\n4\n")
    assert problem.feasible_set.A.tolist() == [[1, 0, 0], [0, 1, 0]] and "read as rows" in problem.warnings[0]


@pytest.mark.parametrize("text", ["# n,3\n", "# of variables,3\n"])
def test_a_file_with_only_comments_is_never_data(tmp_path, text):
    problem = load(tmp_path, ub=text)
    assert problem.feasible_set.ub.tolist() == [INF] * 3 and "read as comments" in problem.warnings[0]
    with pytest.raises(ep.InputError, match=r"b\.csv is empty.*line 1 .* may be a row"):
        load(tmp_path, A="1,0,0", b=text)


def test_a_row_too_many_is_a_comment(tmp_path):
    problem = load(tmp_path, q="a,1\n# old b,7\nb,2\nc,3\n")
    assert problem.bifunctions[0].q.tolist() == [1, 2, 3] and "read as comments" in problem.warnings[0]


@pytest.mark.parametrize(
    ("A", "b", "expected"),
    [
        ('cap,1,0,0\n"# of units",0,1,0', 'cap,5\n"# of units",4', [5, 4]),
        ("cap,1,0,0\n## old,0,1,0", "cap,5\n## old,4", [5]),
        ("1,0,0\n# 0,1,0", "# Market, 2024\n5\n# 4", [5]),
    ],
)
def test_clear_labels_and_comments_need_no_warning(tmp_path, A, b, expected):
    problem = load(tmp_path, A=A, b=b)
    assert (problem.feasible_set.b.tolist(), problem.warnings) == (expected, [])


@pytest.mark.parametrize("text", ['"","x"\n"1",5\n', '"";"x"\n"1";5\n', '"","V1"\n"1",5\n'])
def test_one_bound_from_r_is_for_all(tmp_path, text):
    assert load(tmp_path, ub=text).feasible_set.ub.tolist() == [5, 5, 5]


def test_the_sign_for_infinity_is_a_number(tmp_path):
    C = load(tmp_path, ub="∞\n+∞\n50", lb="-∞\n−∞\n10").feasible_set
    assert (C.lb.tolist(), C.ub.tolist()) == ([-INF, -INF, 10], [INF, INF, 50])


@pytest.mark.parametrize("n", [2, 3, 4])
@pytest.mark.parametrize(
    "text",
    ["# lower bound\n\n0\n\n", "Lower bounds\n\n0\n\n", "0\n\n\n", "lb\n0\n\n\n", "% all\n\n\n0", "Market\nlb\n0"],
)
def test_titles_and_spacing_leave_one_bound_for_all(tmp_path, text, n):
    problem = load(tmp_path, M="\n".join(",".join(map(str, row)) for row in np.eye(n)), lb=text)
    assert problem.feasible_set.lb.tolist() == [0] * n
    assert n != 3 or "used for all 3" in problem.warnings[0]


@pytest.mark.parametrize("header", ["p,q,r", "r,c,k", "x0,x1,x2", "min,max,avg", "c,a,b"])
def test_variables_may_have_any_names(tmp_path, header):
    problem = load(tmp_path, M=f"{header}\n2,0,0\n0,2,0\n0,0,2", A=f"{header}\n1,1,1", b="3")
    assert (problem.bifunctions[0].M.tolist(), problem.warnings) == ((2 * np.eye(3)).tolist(), [])
    assert problem.feasible_set.A.tolist() == [[1, 1, 1]]


@pytest.mark.parametrize("b", ["<=,3\n≤,1", "type,rhs\nle,3\nle,1", "L,3\nE,1", "GE,3\nIBM,1"])
def test_the_right_sense_and_mere_names_are_labels(tmp_path, b):
    assert load(tmp_path, A="1,1,1\n1,0,0", b=b, Aeq="0,1,0", beq="=,1").feasible_set.b.tolist() == [3, 1]


def test_double_spacing_is_not_blank_bounds(tmp_path):
    problem = load(tmp_path, M="1,0,0\n\n0,1,0\n\n0,0,1\n\n", ub="Upper bound\n\n5\n\n")
    assert problem.feasible_set.ub.tolist() == [5, 5, 5]


def test_a_double_spaced_bound_may_stand_under_its_own_name(tmp_path):
    problem = load(tmp_path, M="1,0,0\n\n0,1,0\n\n0,0,1\n\n", ub="ub\n\n5\n\n")
    assert problem.feasible_set.ub.tolist() == [5, 5, 5]


def test_a_wrong_relation_over_no_numbers_is_refused(tmp_path):
    with pytest.raises(ep.InputError, match="line 1 says '>='"):
        load(tmp_path, A="1,1,1\n", b=">=\n")


def test_empty_optional_arrays_are_reported(tmp_path):
    assert len(load(tmp_path, Aeq="", beq="", ub="\n", x0="[]").warnings) == 3


def test_maps_in_a_folder(tmp_path):
    problem = load(tmp_path, map_M="0,1,0\n1,0,0\n0,0,1", upper_M="2,0,0\n0,2,0\n0,0,2", upper_q="1,2,3")
    assert problem.maps[0].S.M[0, 1] == 1 and problem.upper.q.tolist() == [1, 2, 3]


def cells(name, values, style):
    rows = [[f"{value:g}" for value in row] for row in values]
    columns = range(len(rows[0]))
    if style == "header":
        return [[f"x{j + 1}" for j in columns], *rows]
    if style == "numbers":
        return [[str(j) for j in columns], *rows]
    if style == "pandas":
        return [["", *map(str, columns)], *([str(i), *row] for i, row in enumerate(rows))]
    if style == "index":
        return [["i", *(f"{name}{j}" for j in columns)], *([str(i + 1), *row] for i, row in enumerate(rows))]
    if style == "labels":
        return [[f"firm{i + 1}", *row] for i, row in enumerate(rows)]
    return rows


def contents(problem):
    (f,), C = problem.bifunctions, problem.feasible_set
    return [None if part is None else part.tolist() for part in (f.M, f.q, C.A, C.b, C.lb, C.ub, problem.x0)]


@pytest.mark.slow
@seed(13)
@settings(max_examples=40, deadline=None, database=None)
@given(
    n=st.integers(1, 4),
    state=st.integers(0, 10**6),
    style=st.sampled_from(["plain", "header", "numbers", "pandas", "index", "labels"]),
    separator=st.sampled_from(",;\t "),
    as_rows=st.booleans(),
    others=st.sets(st.sampled_from(["q", "Ab", "lb", "ub", "x0"])),
)
def test_one_lost_cell_never_changes_the_problem_in_silence(n, state, style, separator, as_rows, others):
    rng = np.random.default_rng(state)
    m = rng.integers(1, 4)

    def draw(*shape):
        values = rng.choice([0, 0, 1, 1, 2, 3, 1.5], shape)
        if len(shape) == 2:
            return values
        return values[None] if as_rows else values[:, None]

    arrays = {"M": draw(n, n) + 9 * np.eye(n), "q": draw(n), "lb": 0 - draw(n), "ub": draw(n), "x0": draw(n)}
    arrays = {name: value for name, value in arrays.items() if name in ("M", *others)}
    arrays |= {"A": draw(m, n), "b": draw(m)} if "Ab" in others else {}
    tables = {name: cells(name, value, style) for name, value in arrays.items()}
    with tempfile.TemporaryDirectory() as folder:

        def attempt(changed):
            texts = {name: "".join(separator.join(row) + "\n" for row in rows) for name, rows in changed.items()}
            try:
                return load(Path(folder), **texts)
            except ep.InputError:
                return None

        whole = attempt(tables)
        if whole is None:
            return
        for name, rows in tables.items():
            for i, row in enumerate(rows):
                for j in range(len(row)):
                    for left in ([*row[:j], "", *row[j + 1 :]], row[:j] + row[j + 1 :]):
                        changed = [*rows[:i], left, *rows[i + 1 :]] if left else rows[:i] + rows[i + 1 :]
                        found = attempt(tables | {name: changed})
                        is_silent = found is not None and set(found.warnings) <= set(whole.warnings)
                        assert not is_silent or contents(found) == contents(whole), (name, rows, i, left)
