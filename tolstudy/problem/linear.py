"""The structure of a problem whose limits are planes in standard normal space."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tolstudy.problem.arrays import Array
from tolstudy.problem.logic import Mode


@dataclass(frozen=True)
class LinearSystem:
    """Plane i has the margin `offsets[i] + slopes[i] @ point`; `modes` index the planes.

    With gaps the planes are the situations, not the problem's limits. `facts` is empty, or holds
    for each plane what the report should say beside its name and β.
    """

    names: tuple[str, ...]
    offsets: Array
    slopes: Array
    modes: tuple[Mode, ...]
    facts: tuple[dict[str, Any], ...] = field(default=())

    def margins(self, points: Array) -> Array:
        margins = self.slopes @ points.T
        margins += self.offsets[:, None]
        return margins.T

    @property
    def betas(self) -> Array:
        """Each plane's signed distance from the origin; ±inf where no variable moves it."""
        lengths = np.linalg.norm(self.slopes, axis=1)
        constant = np.where(self.offsets < 0, -np.inf, np.inf)
        return np.divide(self.offsets, lengths, out=constant, where=lengths > 0)
