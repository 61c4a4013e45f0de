"""A run that goes on for as long as it hints at slow growth or at a wrong limit, and accuses only if that lasts."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from epbench.checking.findings import Refuted, point
from epbench.checking.paths import drift, floor_of, growth_rate, remainder
from epbench.checking.referee import BLOW_UP, LAST_LOOK, STEPS_VANISH, STILL, Referee
from epbench.measuring.selected_solution import selected_solution
from epbench.model.arrays import Vector, norm
from epbench.model.convex_terms import L1, MixedOperator
from epbench.model.limits import LIMITS
from epbench.solvers.projections import projector

LONG_LOOK = 32 * LAST_LOOK
# What a limit must keep to be wrong, relative to the size of the points.
SHORT_OF = 1e-3  # of the residual; a smaller one may belong to a flat direction, along which x still crawls
BESIDE = 5e-6  # of the distance to the claimed solution, which is known to 1e-7
_AT_REST = 1e-9  # change of the logarithm of an error while n doubles
_NEARLY_AT_REST = 1e-6

Error = Callable[[Vector], float]


class LongRun(Referee):
    def _goes_on(self, look: int) -> bool:
        lost = self._looks_lost(look == LONG_LOOK)
        if self.finding.verdict == "converged" or self.method.converges is None:
            return False
        if look < LAST_LOOK:
            return True
        path = np.array(self.finding.iterates)
        self.finding.verdict = "approaching" if self._closes_in() else "inconclusive"
        repeats = lost and drift(path, look // 2)[0] <= STILL * self.size
        if (self._grows(path) or repeats or look == LAST_LOOK) and look < LONG_LOOK:
            return True
        errors: list[Error] = [self.residual]
        if (target := self._target) is not None:
            miss = path[-1] - target
            # The part along the last miss is at most the distance, and is not blurred by the squares of other parts.
            errors += [lambda x: norm(x - target), lambda x: float((x - target) @ miss) / (norm(miss) or 1.0)]
            if norm(miss) > norm(self.x0 - target) / 20:
                self.finding.verdict = "inconclusive"
        levelling = [error for error in errors if self._levels_off(error, path)]
        if levelling:
            self.finding.verdict = "inconclusive"
        if look == LONG_LOOK and self._is_free(path):
            for error in levelling:
                self._judge_limit(error, path)
        return bool(levelling) and look < LONG_LOOK

    @cached_property
    def _target(self) -> Vector | None:
        return None if self.method.limit == "any" else selected_solution(self.problem, self.method.limit)

    def _grows(self, path: Vector) -> bool:
        distances, half = np.linalg.norm(path - self.p, axis=1), len(path) // 2
        if distances[-1] > BLOW_UP * self.size:
            steady = self._steady_rate(path)
            if not steady:
                self._judge_growth()
        else:
            steady = self._steady_rate(path) if distances[-1] > 10 * self.size else None
        if steady:
            self.finding.steady = True
            raise Refuted(
                "blow-up",
                f"‖x − p‖ = {distances[-1]:.3g}, and the iterates obey a linear recurrence that multiplies it "
                f"by {steady:.6g} in each iteration",
            )
        return bool(distances[half:].max() > 1.02 * distances[:half].max())

    def _steady_rate(self, path: Vector) -> float | None:
        # A constraint or a kink could still end the growth.
        linear = self.problem.traits["whole_space"] and all(f.affine() for f in self.problem.bifunctions)
        rate = growth_rate(path - self.p, len(path) // 4) if linear else None
        return rate if rate and rate > 1 + 1e-6 else None

    def _least(self, error: Error) -> float:
        return (SHORT_OF if error == self.residual else BESIDE) * self.size

    def _levels_off(self, error: Error, path: Vector) -> bool:
        end = len(path) - 1
        errors = [error(path[end // share]) for share in (4, 2, 1)]
        if min(errors) <= self._least(error):
            return False
        before, last = abs(np.diff(np.log(errors)))
        return bool(last <= max(0.97 * before, _NEARLY_AT_REST))

    def _is_free(self, path: Vector) -> bool:
        """A constraint or a kink may hold x for any length of time, while a fading term presses it there."""
        x, project = path[-1], projector(self.problem.feasible_set)
        reach = max(SHORT_OF * self.size, 20 * norm(x - path[len(path) // 2]))
        for f in self.problem.bifunctions:
            if isinstance(f, MixedOperator) and not (isinstance(f.g, L1) and abs(x).min() > reach):
                return False
        around = x + reach * np.vstack([np.eye(x.size), -np.eye(x.size)])
        return all(norm(project(y) - y) <= 1e-6 * reach for y in around)

    def _floor(self, error: Error, path: Vector) -> float | None:
        end, x = len(path) - 1, path[-1]
        late = [error(y) for y in path[end // 2 :: end // 64 + 1]]
        if max(late) <= min(late) * (1 + _AT_REST):
            # At rest, or circling. A crawl around the solution also keeps its distance to many digits.
            moved = np.linalg.norm(path[end // 2 :] - x, axis=1).max()
            still = 1e-7 * self.size
            # An x that is no solution may also be waiting for its subproblems.
            waits = self.residual(x) > SHORT_OF * self.size and drift(np.array(self._signatures), end // 2)[0] > still
            return late[-1] if moved > late[-1] / 10 or (moved <= still and not waits) else None
        if max(late) <= min(late) * (1 + _NEARLY_AT_REST):
            # Changes so small are a mixture of many, so the length of the way that x has yet to go is judged instead.
            legs = [norm(path[end >> k] - path[end >> (k + 1)]) for k in (3, 2, 1, 0)]
            if (rest := remainder(np.cumsum([0, *legs]))) is not None and rest < late[-1] / 100:
                return late[-1]
        # Two interleaved samples must agree, so that no chance alignment accuses.
        one, other = (floor_of([error(path[last >> k]) for k in (4, 3, 2, 1, 0)]) for last in (end, 3 * end // 4))
        return one if one and other and abs(one - other) <= 0.05 * one else None

    def _judge_limit(self, error: Error, path: Vector) -> None:
        floor, x, end = self._floor(error, path), path[-1], len(path) - 1
        if floor is None or floor <= self._least(error):
            return
        target = None if error == self.residual else self._target
        samples = [path[end // share] for share in (16, 4, 1)]
        seen = ", ".join(f"{error(y) if target is None else norm(y - target):.5g}" for y in samples)
        trend = f"was {seen} at iterations {end // 16}, {end // 4} and {end}, and tends to {floor:.3g}, not 0"
        if target is None:
            stops = self.steps_vanish and norm(x - path[end // 2]) < floor / 5
            raise Refuted("limit", f"{f'{STEPS_VANISH} near' if stops else 'x is at'} {point(x)}; the residual {trend}")
        raise Refuted(
            "nearest" if self.method.nearest else "limit",
            f"x is at {point(x)}; its distance to {LIMITS[self.method.limit].point} {point(target)} {trend}",
        )
