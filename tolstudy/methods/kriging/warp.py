"""Rescalings of a margin that keep its sign, for outputs that span orders of magnitude."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tolstudy.problem import Array

_LARGEST_EXPONENT = 50.0


@dataclass(frozen=True)
class Warp:
    """`log` suits a limit on a positive quantity such as a life; its `scale` may be negative."""

    kind: Literal["none", "asinh", "log"] = "none"
    scale: float = 1.0

    def admits(self, margins: Array) -> bool:
        return self.kind != "log" or bool((margins / self.scale > -1).all())

    def apply(self, margins: Array) -> Array:
        if self.kind == "none":
            return margins
        return self.scale * (np.arcsinh if self.kind == "asinh" else np.log1p)(margins / self.scale)

    def undo(self, values: Array) -> Array:
        if self.kind == "none":
            return values
        exponents = np.clip(values / self.scale, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        return self.scale * (np.sinh if self.kind == "asinh" else np.expm1)(exponents)

    def log_slope(self, margins: Array) -> float:
        """The Jacobian's term, which makes the likelihoods of two warps comparable."""
        if self.kind == "none":
            return 0.0
        if self.kind == "asinh":
            return float(-np.log(np.hypot(1.0, margins / self.scale)).sum())
        return float(-np.log1p(margins / self.scale).sum())


def warps_for(margins: Array) -> list[Warp]:
    largest = float(np.abs(margins).max())
    warps = [Warp(), *(Warp("asinh", largest * share) for share in (0.1, 1e-2, 1e-3, 1e-4, 1e-5))]
    for side in (1.0, -1.0):
        depth = float((-side * margins).max())
        if depth > 0:
            warps += [Warp("log", side * depth * factor) for factor in (1.05, 1.3, 2.0, 4.0)]
    return warps
