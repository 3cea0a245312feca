"""Dumas's figure: the system of the dominant situations alone, by integration."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from tolstudy.methods.base import Settings
from tolstudy.methods.linear import TooManyCells, integrate
from tolstudy.methods.situations.found import Findings, Region
from tolstudy.problem import AllOf, AnyOf, LinearSystem, Logic, Mode

_MOST_PLANES = 40
_MOST_IN_REGION = 12
_PRECISION = 0.01
_MAX_WORK = 5e6


def dominant_figure(findings: Findings, settings: Settings, total: float) -> dict[str, Any] | None:
    """For `details`: their ppm, and what sampling added to it for all the other situations."""
    regions = sorted(findings.regions, key=lambda region: region.beta)
    rough = replace(settings, precision=_PRECISION)
    while regions and (system := _system_of(regions)):
        try:
            value = integrate(system, rough, max_work=_MAX_WORK).total.value
        except TooManyCells:  # the regions round a circle overlap in countless pieces
            regions = regions[: min(len(regions), _MOST_PLANES) // 4]
            continue
        correction = (total - value) * 1e6
        return {"situations": len(system.names), "ppm": value * 1e6, "correction_ppm": correction}
    return None


def _system_of(regions: list[Region]) -> LinearSystem | None:
    betas: list[float] = []
    normals = []
    parts: list[Logic] = []
    for region in regions:
        kept = [each for each in region.situations if np.isfinite(each.beta)][:_MOST_IN_REGION]
        if kept and len(betas) + len(kept) <= _MOST_PLANES:
            planes = tuple(range(len(betas), len(betas) + len(kept)))
            parts.append(AnyOf(planes) if len(planes) > 1 else planes[0])
            betas += [each.beta for each in kept]
            normals += [each.normal for each in kept]
    if not parts:
        return None
    names = tuple(map(str, range(len(betas))))
    modes = (Mode("dominant", AllOf(tuple(parts))),)
    return LinearSystem(names, np.array(betas), -np.array(normals), modes)
