"""Products computed where the surrogate is sure that all is well, before it is believed.

A process knows nothing of a way to fail that no computed product has hinted at, so its own std
can never call for these.
"""

from __future__ import annotations

import numpy as np

from tolstudy.methods.kriging.leads import follow_leads
from tolstudy.methods.kriging.learner import Learner
from tolstudy.methods.kriging.model import KrigingModel
from tolstudy.methods.surrogates.designs import directions, farthest, typical_radius
from tolstudy.problem import Array, WeightedPoints

_CANDIDATES = 2000
_GAP = 0.4  # of the radius: about 23° between a direction and the nearest computed product
_FEW_VARIABLES = 3
_MOST_SCOUTS = 64
_AXIS_REACH = 1.3


class Scouting:
    """First the worst predicted products, then the gaps, then any leads that these have given."""

    def __init__(self, learner: Learner, generator: np.random.Generator) -> None:
        self._learner, self._generator = learner, generator
        self._worst_checked = 0.0
        self._scouted: list[float] = []  # the reach at which each scout was sent
        self._leads_left = 3 * learner.problem.dimension + 8

    def products(self, defects: WeightedPoints | None, reach: float, room: int) -> Array:
        """Up to `room` products, or none once all within `reach` has been looked at."""
        model, seen = self._learner.model, self._learner.seen
        if reach > self._worst_checked and not (model.is_blind or seen.defects(model).any()):
            self._worst_checked = reach + 0.25
            worst = farthest(_worst_at(model, reach, self._generator), seen.points, room, gap=0.1)
            if len(worst):
                return worst
        left = self._scout_count() - sum(earlier > reach - 0.5 for earlier in self._scouted)
        points = _scouts(model, seen.points, reach, min(room, left), self._generator)
        self._scouted += [reach] * len(points)
        if not len(points) and (room := min(room, self._leads_left)):
            points = follow_leads(model, seen, defects, reach, room, self._generator)
            self._leads_left -= len(points)
        return points

    def _scout_count(self) -> int:
        """Enough for each variable's two extremes, unless a product takes many solver runs."""
        problem = self._learner.problem
        dimension = problem.dimension
        usual = 12 if dimension <= _FEW_VARIABLES else min(2 * dimension, _MOST_SCOUTS)
        if self._learner.model.is_blind:
            return max(usual, 32)
        return usual if problem.runs_per_product < 4 else max(4, usual // 4)


def _scouts(
    model: KrigingModel, taken: Array, reach: float, count: int, generator: np.random.Generator
) -> Array:
    """Up to `count` supposedly good products at `reach`, in the widest gaps between those taken."""
    radius = typical_radius(model.dimension, reach)
    if model.dimension <= _FEW_VARIABLES:
        candidates = radius * directions(generator, _CANDIDATES, model.dimension)
    else:
        # The axes cover a sphere as well as any few directions, and are much the best at finding
        # a way to fail that hangs on one or two variables.
        radius = min(radius, _AXIS_REACH * reach)
        candidates = radius * np.concatenate([np.eye(model.dimension), -np.eye(model.dimension)])
    good = ~model.classify(candidates).defect.any(axis=1)
    return farthest(candidates[good], taken, count, gap=_GAP * radius)


def _worst_at(model: KrigingModel, reach: float, generator: np.random.Generator) -> Array:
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
