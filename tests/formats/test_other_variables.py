"""A file that holds a whole problem loads, and a warning names whatever is ignored or could be read in two ways."""

import json
import string
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy import io

import epbench as ep
from epbench.formats.names import FIELDS, is_clearly

M = np.array([[2.0, 1, 0], [-1, 2, 0], [0, 0, 1]])
q = np.array([-18.0, -9, -9])
EYE, ONES, ROW = np.eye(3), np.ones(3), np.ones((1, 3))
VI = {"M": M, "q": q, "lb": np.zeros(3)}
SYSTEM = {"M1": M, "q1": q, "M2": 2 * M, "q2": 2 * q}
SUFFIXES = [".mat", ".npz", ".json", ""]


def load(arrays, suffix=".mat"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"problem{suffix}"
        if suffix == ".mat":
            io.savemat(path, arrays)
        elif suffix == ".npz":
            np.savez(path, **arrays)
        elif suffix == ".json":
            path.write_text(json.dumps({name: np.asarray(value).tolist() for name, value in arrays.items()}))
        else:
            path.mkdir()
            for name, value in arrays.items():
                # The endings differ, for disks that ignore case.
                file = path / (f"{name}.csv" if name.islower() else f"{name}.txt")
                rows = np.atleast_2d(value).tolist()
                file.write_text("\n".join(",".join(map(str, row)) for row in rows))
        return ep.load(path)


def contents(problem):
    arrays = [getattr(f, name, None) for f in problem.bifunctions for name in "MPQq"]
    arrays += [getattr(problem.feasible_set, name) for name in ("A", "b", "Aeq", "beq", "lb", "ub")]
    return [np.asarray(array).tolist() for array in (*arrays, problem.x0, problem.c1, problem.c2)]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("own", "others"),
    [
        (VI, {"B": EYE, "C": M - M.T, "D": EYE, "d": ONES}),
        (VI, {"E": ROW, "e": 1e-6}),
        ({"M": M, "lb": ONES}, {"f": ONES}),
        (SYSTEM, {"G": EYE, "h": 0.1}),
        (SYSTEM, {"M": 2, "m3": 7, "q0": q}),
        (SYSTEM, {"P0": 100}),
        (SYSTEM, {"M3": 100, "m4": 1}),
        ({"P": EYE, "q": q, "G": ROW, "h": 5}, {"M": 5}),
        ({"H": EYE, "q": q}, {"M": 5}),
        (VI, {"mapM": np.ones((4, 4)), "map_q": ONES}),
        (VI, {"l1_weight": [1, 2], "upper_q": 3}),
        (VI, {"A": EYE, "B": EYE}),
        (VI, {"Aineq": ROW, "bineq": 1, "upper": ONES}),
        (VI, {"P": 40, "Q": 3, "H": EYE, "f": q}),
        (VI, {"c1": ONES, "c2": ONES, "X0": EYE}),
        (VI | {"A": ROW, "b": 9, "Aeq": ROW, "beq": 3}, {"G": EYE, "h": ONES}),
        ({"H": EYE, "f": q}, {"m": 3, "p1": 2, "q": 1}),
        ({"P": EYE, "q": q, "A": ROW, "l": 1, "u": 2}, {"m": 1, "n": 3, "r": 0}),
    ],
)
def test_other_variables_are_ignored_and_named(own, others, suffix):
    problem = load(own | others, suffix)
    assert contents(problem) == contents(load(own, suffix))
    ignored = " ".join(warning for warning in problem.warnings if warning.startswith("Ignored"))
    assert all(f" {name}," in ignored or f" {name}." in ignored for name in others)


@pytest.mark.parametrize(
    ("doubtful", "clear", "words"),
    [
        ({"G": ROW, "h": 0.1}, {"A": ROW, "b": 0.1}, ["G x ≤ h", "name them A, b"]),
        (
            {"G": EYE, "h": 99 * ONES, "A": ROW, "b": 9},
            {"A": EYE, "b": 99 * ONES, "Aeq": ROW, "beq": 9},
            ["A x = b", "A x ≤ b", "rename A, b to Aeq, beq"],
        ),
        ({"a": ROW, "B": 9}, {"A": ROW, "b": 9}, ["a, B", "name them A, b"]),
        ({"A": ROW, "U": 9}, {"A": ROW, "b": 9}, ["l ≤ A x ≤ u"]),
        ({"C1": 8, "C2": 9}, {"c1": 8, "c2": 9}, ["name them c1, c2"]),
    ],
)
def test_two_readings_are_named_with_the_way_to_choose(doubtful, clear, words):
    problem, settled = load(VI | doubtful), load(VI | clear)
    assert contents(problem) == contents(settled) and settled.warnings == []
    (warning,) = problem.warnings
    assert all(word in warning for word in [*words, "no part of the problem", "remove them"])
    assert warning in ep.solve(problem, "extragradient", max_iter=1).warnings


def test_a_reading_that_fails_gives_its_reason():
    problem = load(VI | {"G": EYE, "h": [1, 2]})
    assert problem.feasible_set.A is None and "has 2 entries, but needs 3" in problem.warnings[-1]


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"M": M[:2], "q": q, "H": EYE, "m": 3}, "M must be a square"),
        ({"H": M[:2], "f": q, "m": 3}, "H must be a square"),
        ({"P": M, "Q": M[:2], "q": q}, "Q must be a square"),
        (VI | {"A": ROW, "b": ONES, "G": EYE, "h": ONES}, "b .* has 3 entries"),
        (SYSTEM | {"M3": M[:2]}, "bifunction 3: M must be a square"),
        ({"M": M[:2], "q": q, "old": VI}, "M must be a square"),
        ({"M": M, "LB": [1, 2]}, "lb"),
    ],
)
def test_a_mistake_in_a_field_is_still_an_error(arrays, message):
    with pytest.raises(ep.InputError, match=message):
        load(arrays)


def test_a_struct_among_other_variables():
    problem = load({"options": {"tol": 1e-6, "m": 5}, "game": VI, "q": 2, "H": EYE, "p": 4})
    assert contents(problem) == contents(load(VI))
    assert "options" in problem.warnings[0] and "q outside game" in problem.warnings[0]


@pytest.mark.parametrize("outside", [{"ub": 2}, {"A": ROW, "b": 9}, {"Aeq": ROW, "beq": 1}])
def test_variables_that_join_a_struct_are_named(outside):
    problem = load({"game": VI} | outside)
    assert contents(problem) == contents(load(VI | outside))
    (warning,) = problem.warnings
    assert f"outside the struct that holds the problem: {', '.join(outside)}." in warning


@pytest.mark.parametrize("outside", [{"M": np.ones((2, 5))}, {"M": 5, "q": ONES}])
def test_a_stray_m_does_not_hide_a_struct(outside):
    problem = load({"game": VI} | outside)
    assert contents(problem) == contents(load(VI)) and "M outside game" in problem.warnings[0]


@pytest.mark.parametrize("name", ["M0", "M3"])
def test_a_numbered_matrix_unlike_the_others_is_named(name):
    problem = load(SYSTEM | {name: EYE})
    assert problem.N == 3 and f"The system includes {name}." in problem.warnings[0]


def test_a_system_may_count_from_zero():
    problem = load(SYSTEM | {"M0": EYE, "q0": q})
    assert (problem.N, problem.warnings) == (3, [])


def test_other_files_in_a_folder(tmp_path):
    (tmp_path / "run1").mkdir()
    for name, text in {"M.csv": "2", "M.png": "", "run1/M.csv": "3", "run1/x0.csv": "1"}.items():
        (tmp_path / name).write_text(text)
    problem = ep.load(tmp_path)
    assert problem.bifunctions[0].M.tolist() == [[2]] and "M.png, run1/" in problem.warnings[0]


PROBLEMS = [
    VI,
    {"M": M},
    {"M": [[2.0]], "q": [1.0]},
    VI | {"A": ROW, "b": [9.0]},
    {"P": M, "Q": EYE, "q": q, "Aeq": ROW, "beq": [3.0]},
    {"H": EYE, "f": q, "A": ROW, "b": [9.0]},
    {"P": EYE, "q": q, "G": ROW, "h": [9.0]},
    {"P": EYE, "q": q, "A": ROW, "l": [1.0], "u": [9.0]},
    SYSTEM,
]
# Any name but those of the fields themselves.
NAMES = st.one_of(
    st.sampled_from("GhHfFaBlLuUmp"),
    st.sampled_from(string.ascii_letters),
    st.from_regex(r"[AaBbCcmpq][0-3_]", fullmatch=True),
    st.from_regex(r"[A-Za-z][A-Za-z0-9_]{1,5}", fullmatch=True),
).filter(lambda name: not any(is_clearly(name, field) for field in FIELDS))
SHAPES = st.one_of(st.sampled_from([(), (3,), (3, 3), (1, 3)]), st.lists(st.integers(0, 4), max_size=3).map(tuple))
# Fields that fit every one of the problems, and a stray M.
FITTING = [{}, {"ub": 50.0}, {"lb": -1.0, "ub": 9.0}, {"c1": 80.0, "c2": 90.0}, {"M": np.ones((2, 5))}]
PAIRS = st.sampled_from([(), ("G", "h"), ("a", "B"), ("H", "f"), ("C1", "C2"), ("m3", "q3"), ("a", "u")])


@pytest.mark.slow
@seed(20)
@settings(max_examples=250, deadline=None, database=None)
@given(own=st.sampled_from(PROBLEMS), suffix=st.sampled_from(SUFFIXES), data=st.data())
def test_unrelated_variables_never_change_the_answer_without_a_warning(own, suffix, data):
    rng = np.random.default_rng(20)
    names = [*data.draw(PAIRS), *data.draw(st.lists(NAMES, min_size=1, max_size=5))]
    others = {name: rng.uniform(1, 9, data.draw(SHAPES)) for name in names if name not in own}
    check_is_named(load(own, suffix), load(own | others, suffix), others)


@pytest.mark.slow
@seed(20)
@settings(max_examples=120, deadline=None, database=None)
@given(own=st.sampled_from(PROBLEMS), fields=st.sampled_from(FITTING), data=st.data())
def test_nothing_joins_a_struct_without_a_warning(own, fields, data):
    rng = np.random.default_rng(20)
    names = data.draw(st.lists(NAMES.filter(lambda name: name[0] not in "HhMmPp" and name != "game"), max_size=4))
    others = {name: rng.uniform(1, 9, data.draw(SHAPES)) for name in names} | fields
    check_is_named(load({"game": own}), load({"game": own} | others), others)


@pytest.mark.slow
@seed(20)
@settings(max_examples=80, deadline=None, database=None)
@given(
    shapes=st.dictionaries(st.sampled_from(["M0", "P0", "m3", "p4", "q5"]), SHAPES), suffix=st.sampled_from(SUFFIXES)
)
def test_nothing_joins_a_system_without_a_warning(shapes, suffix):
    rng = np.random.default_rng(20)
    others = {name: rng.uniform(1, 9, shape) for name, shape in shapes.items()}
    check_is_named(load(SYSTEM, suffix), load(SYSTEM | others, suffix), others)


def check_is_named(before, after, others):
    new_warnings = " ".join(warning for warning in after.warnings if warning not in before.warnings)
    assert all(name in new_warnings for name in others)
    if contents(after) != contents(before):
        assert any(not warning.startswith("Ignored") for warning in set(after.warnings) - set(before.warnings))
