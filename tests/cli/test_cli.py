"""The commands, as a user types them."""

import csv
import json
import re
from pathlib import Path

import click
import pytest

from epbench.cli import main


def rows(folder):
    with open(Path(folder) / "runs.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_report_gives_every_pair_a_row(cli):
    methods = ["--method", "extragradient", "--method", "hieu2[step=0.4,k=6]"]
    instances = ["--instance", "quoc-muu-hien", "--instance", "opposite-rotations"]
    result = cli("report", *methods, *instances, "--repeats", 1, "--max-solves", 200, "--jobs", 1)
    assert result.exit_code == 0
    assert {(row["method"], row["instance"]): row["status"] for row in rows("epbench-report")} == {
        ("extragradient", "quoc-muu-hien"): "solved",
        ("extragradient", "opposite-rotations"): "skipped",
        ("hieu2[step=0.4,k=6]", "quoc-muu-hien"): "budget",
        ("hieu2[step=0.4,k=6]", "opposite-rotations"): "diverged",
    }
    assert "opposite-rotations" in Path("epbench-report/index.html").read_text(encoding="utf-8")


def test_solve_reads_a_file(cli):
    Path("p.json").write_text(json.dumps({"M": [[2, 0], [0, 2]], "q": [-2, 2], "lb": [0, 0], "x0": [5, 5]}))
    result = cli("solve", "--instance", "p.json", "--method", "extragradient", "--tol", 1e-10)
    assert result.exit_code == 0
    assert "solved" in result.output and "[1. 0.]" in result.output


def test_solve_exits_1_when_it_does_not_solve(cli):
    result = cli("solve", "--instance", "opposite-rotations", "--method", "hieu2")
    assert result.exit_code == 1
    assert "diverged" in result.output


def test_list_names_methods_and_instances(cli):
    output = cli("list").output
    assert "hieu-sequential-safe" in output and "nash-cournot" in output


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["solve", "--instance", "nash-curnot", "--method", "hieu3"], "Did you mean 'nash-cournot'?"),
        (["solve", "--instance", "nash-cournot", "--method", "extragradeint"], "Did you mean 'extragradient'?"),
        (["solve", "--instance", "missing.json", "--method", "hieu3"], "missing.json"),
        (["report", "--method", "cgsr"], "Did you mean 'cgrs'?"),
        (["report", "--instance", "nash-cournot[size=3]"], "Unknown parameter"),
        (["report", "--tol", "nan"], "finite"),
    ],
)
def test_bad_input_gets_one_message(cli, args, words):
    result = cli(*args)
    assert result.exit_code == 2
    assert words in result.output
    assert not list(Path().iterdir())


def test_list_says_which_methods_apply(cli):
    lines = dict(
        line.split(maxsplit=1) for line in cli("list", "--instance", "vi-system").output.splitlines()[1:] if line
    )
    assert lines["hieu3"].startswith("skipped")
    assert lines["hieu1"].startswith("runs, inside")


JARGON = re.compile(r"INTEGER|FLOAT|RANGE|TEXT|DIRECTORY|PATH|BOOLEAN|x[<>]=?\d|\d<=?x|not a valid|not in the range")


@pytest.mark.parametrize("name", main.commands)
def test_help_is_plain_and_gives_each_default_once(cli, name):
    output = cli(name, "--help").output
    assert not JARGON.search(output)
    entries = [" ".join(entry.split()) for entry in output.partition("Options:")[2].split("\n  -")]
    for option in main.commands[name].params:
        if isinstance(option, click.Option):
            (entry,) = (entry for entry in entries if f"-{entry}".startswith(f"{option.opts[0]} "))
            has_default = type(option.default) in (int, float, str)
            assert has_default <= entry.count("[default:") <= 1, entry
            assert option.help and not option.help.startswith("["), entry


@pytest.mark.parametrize("name", main.commands)
@pytest.mark.parametrize("value", ["-1", "many", "nan", "inf", ""])
def test_a_bad_number_gets_a_plain_error(cli, name, value):
    for option in main.commands[name].params:
        assert not isinstance(option.type, type(click.INT) | type(click.FLOAT))
        if option.type.name == "number":
            result = cli(name, option.opts[0], value)
            assert result.exit_code == 2 and not JARGON.search(result.output)
            assert re.search(rf"'{option.opts[0]}': give a .*number.*, not '{value}'", result.output)
