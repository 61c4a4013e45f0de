"""An instance that cannot fit in the memory is refused before it is built, and one that fits never is."""

import tracemalloc

import pytest
from epbench_instances import _memory

import epbench as ep
from epbench.plugins import registry

# The other whole-number parameters cannot exceed one of these.
NOT_SIZES = {"seed", "free", "left", "maps", "spikes", "rank"}
SIZES = [
    (name, parameter)
    for name, family in registry.families().items()
    for parameter in family.defaults
    if family.function.__annotations__.get(parameter) in (int, int | None) and parameter not in NOT_SIZES
]
# So large that the arrays outweigh Python's own objects, and sparse ones stay sparse. Any other size is 200.
LARGE = {"size": 30, "m": 600, "sparse-nash-cournot": 20_000}
MOST_EXCESS = 12  # of the true memory over the counted one


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("name", "parameter"), SIZES)
def test_a_size_is_refused_just_where_it_cannot_fit(name, parameter, monkeypatch):
    size = LARGE.get(name) or LARGE.get(parameter, 200)

    def build():
        return ep.instance(name, **{parameter: size})

    ep.instance(name)  # its imports are no part of its memory
    peak = peak_of(build)
    monkeypatch.setattr(_memory, "memory", lambda: peak // MOST_EXCESS)
    with pytest.raises(ep.InputError, match="GB of memory"):
        build()
    # The traffic grid counts the paths that are asked for, though it keeps equal ones once.
    monkeypatch.setattr(_memory, "memory", lambda: peak * (2 if parameter == "paths" else 1))
    assert build().n > 0


@pytest.mark.parametrize(("name", "parameter"), SIZES)
def test_a_huge_size_is_refused_before_anything_is_built(name, parameter):
    def refused():
        with pytest.raises(ep.InputError, match="GB of memory"):
            ep.instance(name, **{parameter: 10**13})

    ep.instance(name)
    assert peak_of(refused) < 1e6


def test_the_refusal_names_the_instance_and_the_memory(cli, monkeypatch):
    monkeypatch.setattr(_memory, "memory", lambda: 16e9)
    result = cli("solve", "--instance", "vi-system[N=100000000]", "--method", "hieu1")
    assert result.exit_code == 2
    assert result.output == (
        "Error: vi-system[N=100000000]: These sizes ask for at least 273.6 GB of memory, and there are 16.0 GB. "
        "Choose smaller ones.\n"
    )
