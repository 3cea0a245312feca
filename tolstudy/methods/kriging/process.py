"""The Gaussian process that suits one limit's computed margins."""

from __future__ import annotations

import math

import numpy as np

from tolstudy.methods.kriging.classifier import Classifier, classify
from tolstudy.methods.kriging.surface import Flat, Surface
from tolstudy.methods.kriging.tuning import Tuning, tune
from tolstudy.problem import Array

_SAME = 1e-12


class Process(Surface):
    """Its values are the margins over `unit`, warped."""

    def __init__(self, points: Array, margins: Array, unit: float, tuning: Tuning) -> None:
        self.tuning, self.unit = tuning, unit
        values = self.to_values(margins)
        self.level = float(values.mean())
        values = values - self.level
        super().__init__(points, values, tuning.kernel, noises=tuning.noise, roughness=tuning.noise)
        self.variance = float(values @ self._weights) / max(1, len(points) - 2)

    def to_values(self, margins: Array) -> Array:
        return self.tuning.warp.apply(margins / self.unit)

    def margins(self, points: Array) -> Array:
        return self.unit * self.tuning.warp.undo(self.values(points))


def fit(
    points: Array,
    margins: Array,
    previous: Surface | Flat | None = None,
    *,
    turn: int | None = 0,
    hints: Array | None = None,
) -> Surface | Flat:
    """A process through the defined margins. With no `turn`, the previous tuning is kept.

    Margins that only say yes or no are classified, with `hints` as likely normals of the edge.
    """
    defined = ~np.isnan(margins)
    points, margins = points[defined], margins[defined]
    if not len(margins):
        return Flat(math.inf)  # undefined everywhere, which is learned apart
    largest = float(np.abs(margins).max())
    if np.ptp(margins) <= _SAME * largest:
        return Flat(float(margins[0]))
    if len(np.unique(margins)) == 2 and margins.min() < 0 <= margins.max():
        kept = previous.prior if isinstance(previous, Classifier) and turn is None else None
        return classify(points, margins >= 0, hints=hints, prior=kept)
    if not isinstance(previous, Process):
        return Process(points, margins, largest, tune(points, margins / largest, None, 0))
    tuning, unit = previous.tuning, previous.unit
    if turn is not None or not tuning.warp.admits(margins / unit):
        tuning = tune(points, margins / unit, tuning, turn or 0)
    return Process(points, margins, unit, tuning)
