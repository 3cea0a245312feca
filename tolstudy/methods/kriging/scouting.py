"""Products computed where the surrogate is sure that all is well, before it is believed.

A process knows nothing of a way to fail that no computed product has hinted at, so its own std
can never call for these.
"""

from __future__ import annotations

import numpy as np
from scipy.special import betaincinv, ndtr

from tolstudy.methods.kriging.model import KrigingModel
from tolstudy.methods.surrogates.designs import directions, farthest, typical_radius
from tolstudy.problem import Array

_CANDIDATES = 2000
_GAP = 0.4  # of the radius: about 23° between a direction and the nearest computed product


def scouts(
    model: KrigingModel, taken: Array, reach: float, count: int, generator: np.random.Generator
) -> Array:
    """Up to `count` supposedly good products at `reach`, in the widest gaps between those taken."""
    radius = typical_radius(model.dimension, reach)
    candidates = radius * directions(generator, _CANDIDATES, model.dimension)
    good = ~model.classify(candidates).defect.any(axis=1)
    return farthest(candidates[good], taken, count, gap=_GAP * radius)


def worst_at(model: KrigingModel, reach: float, generator: np.random.Generator) -> Array:
    """For each mode, the product at distance `reach` that comes nearest to a defect."""
    count = len(model.modes)
    best = directions(generator, count, model.dimension)
    for step in np.geomspace(3.0, 0.05, 12):
        trials = best[:, None] + step * directions(generator, count * 100, model.dimension).reshape(
            count, 100, -1
        )
        trials[:, 0] = best
        trials /= np.maximum(np.linalg.norm(trials, axis=2, keepdims=True), 1e-12)
        margins = model.margins(reach * trials.reshape(-1, model.dimension))
        own = np.nan_to_num(margins, nan=-np.inf).reshape(count, 100, count).diagonal(0, 0, 2)
        best = trials[np.arange(count), own.argmin(axis=0)]
    return reach * best


def unseen_plane(points: Array, tail: float) -> float:
    """The most probability behind a flat limit that all these good products could have missed.

    It is all that can be said when the margins never change, and so point nowhere.
    """
    dimension = points.shape[1]
    radii = np.sort(np.linalg.norm(points, axis=1))[::-1]
    if dimension == 1:
        return float(ndtr(points.min()) + ndtr(-points.max()))
    # The k farthest products all miss a cap of this share of the sphere with chance `tail`.
    shares = np.minimum(1 - tail ** (1 / np.arange(1, len(radii) + 1)), 0.5)
    cosines = np.sqrt(1 - betaincinv((dimension - 1) / 2, 0.5, 2 * shares))
    return float(ndtr(-(radii * cosines).max()))
