"""A problem whose last coordinates are mean shifts, from −1 to 1, and not random."""

from __future__ import annotations

import numpy as np

from tolstudy.methods.sampling.probe import product_nanoseconds
from tolstudy.problem import Array, Classes, Evaluation, Problem


def with_signs(points: Array, signs: Array) -> Array:
    """The family's points. Either part may be a single row, which then serves all the others."""
    points, signs = np.atleast_2d(points), np.atleast_2d(signs)
    count = len(signs) if len(points) == 1 else len(points)
    return np.hstack([np.broadcast_to(part, (count, part.shape[1])) for part in (points, signs)])


def single_flips(signs: Array) -> Array:
    """Row j has sign j turned over."""
    flips: Array = signs * (1 - 2 * np.eye(len(signs)))
    return flips


class Member(Problem):
    """The family's problem for one choice of signs."""

    def __init__(self, family: Problem, signs: Array) -> None:
        self._family, self._signs = family, signs
        self.dimension = family.dimension - len(signs)
        self.limits, self.modes, self.costly = family.limits, family.modes, family.costly
        self.nanoseconds = product_nanoseconds(family)

    def evaluate(self, points: Array) -> Evaluation:
        return self._family.evaluate(with_signs(points, self._signs))

    def classify(self, points: Array) -> Classes:
        return self._family.classify(with_signs(points, self._signs))
