"""Versions of libraries that are known to give wrong answers cannot be installed with epbench."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
REQUIRED = {each.name: each.specifier for each in map(Requirement, PROJECT["dependencies"])}


@pytest.mark.parametrize(("version", "is_allowed"), [("0.1.7", False), ("0.1.7.post0", False), ("0.1.7.post2", True)])
def test_a_qdldl_that_solves_wrongly_with_numpy_2_is_ruled_out(version, is_allowed):
    assert (version in REQUIRED["qdldl"]) == is_allowed
