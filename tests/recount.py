"""What a referee can work out from runs.csv alone. It shares no code with epbench."""

import csv
import io
import json
from collections import Counter, defaultdict
from math import inf, sqrt
from statistics import median

LEVELS = [10.0**-k for k in range(1, 9)]
COSTS = ("solves", "argmin", "evaluations", "iterations", "seconds")


def middle(ratios):
    ordered = sorted(ratios)
    return sqrt(ordered[(len(ordered) - 1) // 2] * ordered[len(ordered) // 2])


def ratio(first, second, cost):
    least = 1e-6 if cost == "seconds" else 1
    return max(first, least) / max(second, least)


class Sheet:
    def __init__(self, text):
        self.rows = list(csv.DictReader(io.StringIO(text)))
        self.cells = defaultdict(list)
        for row in self.rows:
            if row["status"] != "skipped":
                self.cells[row["method"], row["instance"]].append(row)
        self.tol, self.rule = float(self.rows[0]["tol"]), self.rows[0]["stop"]

    def where(self, keep):
        other = Sheet.__new__(Sheet)
        vars(other).update(vars(self), cells={pair: rows for pair, rows in self.cells.items() if keep(rows[0])})
        return other

    def instances(self, *methods):
        """Those on which all these methods ran."""
        names = dict.fromkeys(instance for _, instance in self.cells)
        return [name for name in names if all((method, name) in self.cells for method in methods)]

    def about(self, instance, column):
        return next(row[column] for row in self.rows if row["instance"] == instance)

    def in_calls(self, instance, cost):
        return cost == "solves" and self.about(instance, "whole_space") == "True"

    def unit(self, instance, cost):
        """Every instance on the whole space is a VI here."""
        return "evaluations" if self.in_calls(instance, cost) else cost

    def cost(self, method, instance, cost, tol=None):
        level = f"{tol or self.tol:g}"
        hits = [json.loads(row["hits"]).get(level) for row in self.cells[method, instance]]
        return median(hit[cost] if hit else inf for hit in hits)

    def spent(self, method, instance, cost, tol=None):
        """What the runs had used when they reached the tolerance or ended."""
        rows, level = self.cells[method, instance], f"{tol or self.tol:g}"
        return median(float(json.loads(row["hits"]).get(level, row)[cost]) for row in rows)

    def total(self, method, instance, cost):
        return median(float(row[cost]) for row in self.cells[method, instance])

    def error(self, method, instance):
        return median(float(row["error"] or inf) for row in self.cells[method, instance])

    def solves(self, method, instance, tol=None):
        return self.cost(method, instance, "solves", tol) < inf

    def status(self, method, instance):
        if self.solves(method, instance):
            return "solved"
        short = [row for row in self.cells[method, instance] if row["status"] != "solved"]
        endings = Counter(row["status"] for row in short)
        return max(("failed", "diverged", "timeout", "budget", "stopped"), key=endings.__getitem__)

    def level(self, first, second, instance):
        """The error at which two methods are compared."""
        if self.tol and not self.rule:
            return self.tol
        reached = [tol for tol in LEVELS if self.solves(first, instance, tol) and self.solves(second, instance, tol)]
        return min(reached, default=0.1)

    def are_identical(self, first, second, instance):
        def trace(method):
            names = ("status", "error", "resolvents", *COSTS[:-1])
            return [[row[name] for name in names] for row in self.cells[method, instance]]

        return trace(first) == trace(second) and any(row["iterations"] != "0" for row in self.cells[first, instance])

    def differing(self, first, second):
        return [name for name in self.instances(first, second) if not self.are_identical(first, second, name)]

    def solved_by(self, first, second, wanted=(True, True)):
        def solved(instance):
            level = self.level(first, second, instance)
            return self.solves(first, instance, level), self.solves(second, instance, level)

        candidates = self.differing(first, second) if all(wanted) else self.instances(first, second)
        return [instance for instance in candidates if solved(instance) == wanted]

    def main_cost(self, *methods):
        has_resolvents = any(row["resolvents"] != "0" for row in self.rows if row["method"] in methods)
        return "seconds" if has_resolvents else "solves"

    def ratios(self, first, second, cost, *, fair=True):
        """On the instances that both solve."""
        found = []
        for instance in self.solved_by(first, second):
            unit, level = self.unit(instance, cost) if fair else cost, self.level(first, second, instance)
            found.append(ratio(*(self.cost(method, instance, unit, level) for method in (first, second)), cost))
        return found

    def bounds(self, first, second, instances):
        """The least and the greatest possible ratio for each family or, if there is only one, for each instance."""
        cost, units = self.main_cost(first, second), defaultdict(list)
        families = {self.about(instance, "family") for instance in instances}
        for instance in instances:
            where = instance, self.unit(instance, cost), self.level(first, second, instance)
            low = ratio(self.spent(first, *where), self.cost(second, *where), cost)
            high = ratio(self.cost(first, *where), self.spent(second, *where), cost)
            units[self.about(instance, "family") if len(families) > 1 else instance].append((low, high))
        return [[middle(bounds[side] for bounds in unit) for unit in units.values()] for side in (0, 1)]
