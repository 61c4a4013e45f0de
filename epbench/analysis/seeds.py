"""Instances of one family that differ only in their seed."""

import json
import re
from collections import defaultdict

from epbench.analysis.comparison import Comparison

Seeds = dict[str, list[str]]

# The seed and its comma: after another setting, or first inside the brackets.
_SEED_SETTING = re.compile(r", ?seed ?=[^,\])]*|(?<=[(\[])seed ?=[^,\])]*,? ?")


def seed_sets(comparison: Comparison) -> Seeds:
    """The instances of each set of two or more, by their name without the seed."""
    alike = defaultdict(list)
    for instance in comparison.instances:
        run = next((cell.runs[0] for cell in comparison.column(instance).values() if cell.runs), None)
        if run is not None and "seed" in run.instance_params:
            others = {key: value for key, value in run.instance_params.items() if key != "seed"}
            alike[run.family, run.case, json.dumps(others, sort_keys=True, default=str)].append(instance)
    found: Seeds = {}
    for instances in alike.values():
        if len(instances) > 1:
            name = _SEED_SETTING.sub("", instances[0]).removesuffix("[]").removesuffix(" ()")
            if name in found:
                name = instances[0]
            found[name] = instances
    return found
