"""That a prox agrees with its function, and that a projection is one.

If p = prox(v, t), then (v − p)/t is a subgradient of g at p. So for every point q at which g is finite,

    t·(g(p) − g(q)) + ⟨v − p, q − p⟩ ≤ 0.

Each q here is itself a result of the prox. So a g that is 0 on a set, and whose value does not say that it is infinite
outside, is no error. A projection is the prox of such a g.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from epbench.errors import InputError
from epbench.measuring.audit.samples import PointsOfC, around, shown, size_of, trial
from epbench.model.arrays import Vector, norm
from epbench.model.convex_terms import Prox
from epbench.model.sets import FeasibleSet, Product, ProjectionSet

_ACCURACY = 1e-3  # of an iterative prox or projection that still passes, relative to the points
_VALUE_ROUNDING = 1e-9
_STEP_FACTORS = (1, 1.2, 0.1)
# A long step shows what the prox does near the minimum of g. An iterative prox is far less accurate there.
_LONG_STEP_FACTORS = (3, 8, 30)
_ROUGH_ACCURACY = 0.1
_STEP_SEARCHES = 15
_MOVE = 0.1  # the share of a point's length by which the tested proxes move it
_NEIGHBOURS = 0.2  # the relative change of a point or a step, which gives a second result near the first


class Image(NamedTuple):
    v: Vector
    step: float
    p: Vector
    value: float  # g(p)


def require_projections(feasible_set: FeasibleSet, x0: Vector) -> None:
    if isinstance(feasible_set, Product):
        for factor, block in zip(feasible_set.factors, feasible_set.blocks, strict=True):
            require_projections(factor, x0[block])
    elif isinstance(feasible_set, ProjectionSet):
        _require_projection(feasible_set.project, x0)


def _require_projection(project: Callable[[Vector], Vector], x0: Vector) -> None:
    center = project(x0)
    size = size_of(center, x0)
    images = []
    for v in (x0, *around(center, size), *around(center, 10 * size)):
        with trial():
            images.append(Image(v, 1.0, project(v), 0.0))

    # A convex set holds the point between any two of its points, and its projection keeps that point.
    for first, second in pairwise(images):
        for inside, kind in ((first.p, "its own result"), ((first.p + second.p) / 2, "the midpoint of two results,")):
            moved_to = inside
            with trial():
                moved_to = project(inside)
            if norm(moved_to - inside) > _ACCURACY * max(size, norm(first.v), norm(second.v)):
                raise _no_projection(f"It moves {kind} {shown(inside)} to {shown(moved_to)}")

    violations = _violations(images, size)
    for image in images[1::3]:
        with trial():
            neighbours = [Image(v, 1.0, project(v), 0.0) for v in _bent(image)]
            violations += _violations([image, *neighbours], size)
    for image, other in violations:
        edge = other.p - image.p
        closer = image.p + min(1.0, float((image.v - image.p) @ edge / (edge @ edge))) * edge
        raise _no_projection(
            f"It takes {shown(image.v)} to {shown(image.p)}, but {shown(closer)}, between two of its results, is closer"
        )


def _bent(image: Image) -> Iterator[Vector]:
    """Points near v. With many variables, a random direction is almost orthogonal to the error of a projection."""
    pull = image.v - image.p
    ramp = np.linspace(-1, 1, pull.size)
    for bend in (pull * abs(pull), np.sign(pull), pull * ramp):
        if bend.any():
            move = _NEIGHBOURS * norm(pull) / norm(bend) * bend
            yield image.v + move
            yield image.v - move


def _no_projection(evidence: str) -> InputError:
    return InputError(
        f"The function of the ProjectionSet is no projection onto a convex set. {evidence}. "
        "It must return the closest point of the set. Correct it, or use a built-in set such as Simplex or Polyhedron."
    )


def require_prox(g: Prox, x0: Vector, samples: PointsOfC) -> list[str]:
    """The warnings."""
    size = size_of(x0, x0)
    images = []
    long_images = []

    def image_of(v: Vector, step: float) -> Image:
        p = g.prox(v, step)
        return Image(v, step, p, g.value(p))

    for v in around(x0, size):
        with trial():
            step = _step_that_moves(g, v)
            images.append(image_of(v * (1 + _NEIGHBOURS), step))
            images += [image_of(v, factor * step) for factor in _STEP_FACTORS]
            long_images += [image_of(v, factor * step) for factor in _LONG_STEP_FACTORS]
    for image, _ in _violations(images, size):
        raise InputError(
            f"{_not_the_minimum(image)} Check that both have the same weight, and that the prox uses its step."
        )
    for image, _ in _violations(long_images, size, _ROUGH_ACCURACY):
        return [f"{_not_the_minimum(image)} The runs follow the prox. Correct it, or give it more iterations."]
    return _doubts_about_range(g, images, size, samples)


def _not_the_minimum(image: Image) -> str:
    return (
        f"The value and the prox of g disagree. For v = {shown(image.v)} and the step {image.step:.3g}, the prox "
        f"gives {shown(image.p)}, which does not minimise step·value(y) + ½‖v − y‖²."
    )


def _doubts_about_range(g: Prox, images: list[Image], size: float, samples: PointsOfC) -> list[str]:
    """A prox may keep its results in a set, outside which the value is finite. Only the user knows if that is meant."""
    if not any(image.value for image in images):
        return []  # the usual way to write the indicator of a set
    for image in images:
        with trial():
            between = samples.project((image.p + image.v) / 2)
            if _breaks(image, Image(between, image.step, between, g.value(between)), size):
                return [
                    f"The value and the prox of g disagree, unless g is meant to be infinite at {shown(between)}: that "
                    f"point is better than the prox's result {shown(image.p)}. The runs follow the prox."
                ]
    return []


def _step_that_moves(g: Prox, v: Vector) -> float:
    """A step at which the prox does something, and is not yet at the minimum of g."""
    step = 1.0
    for _ in range(_STEP_SEARCHES):
        share = norm(v - g.prox(v, step)) / norm(v)
        if share == 0 or _MOVE / 2 <= share <= 2 * _MOVE:
            break
        step *= _MOVE / share
    return step


def _violations(images: list[Image], size: float, accuracy: float = _ACCURACY) -> list[tuple[Image, Image]]:
    return [(image, other) for image in images for other in images if _breaks(image, other, size, accuracy)]


def _breaks(image: Image, other: Image, size: float, accuracy: float = _ACCURACY) -> bool:
    """Whether the inequality above fails by more than errors of the allowed size in p and q could explain."""
    pull, edge = image.v - image.p, other.p - image.p
    excess = image.step * (image.value - other.value) + pull @ edge
    if excess <= 0:
        return False
    error = accuracy * max(size, norm(image.v))
    rounding = _VALUE_ROUNDING * image.step * (abs(image.value) + abs(other.value))
    return bool(excess > error * (norm(pull) + norm(edge) + error) + rounding)
