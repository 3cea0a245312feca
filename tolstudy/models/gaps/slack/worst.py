"""A requirement's margin in its own unit, at the worst position of one product."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tolstudy.models.gaps.slack.measure import Gauge
from tolstudy.problem import Array

_PASSES = 5
_STEPS = 17


def worst_margin(gauge: Gauge, table: Array) -> float:
    """How much tighter the limit could be before the gaps break it; NaN if they never do."""
    fit = gauge.fit
    for programs in fit.programs(table):
        sizes = np.abs(programs.offsets).max() * np.geomspace(1e-9, 1e4, 40)
        amounts = np.concatenate([-sizes[::-1], [0.0], sizes])
        for _ in range(_PASSES):
            count = len(amounts)
            offsets = np.repeat(programs.offsets, count, axis=1)
            offsets[fit.broken_row] += amounts
            tightened = replace(programs, products=np.arange(count), offsets=offsets)
            first = int((gauge.signs(tightened)[0] > 0).argmax())
            if not first:
                return np.nan
            low, high = amounts[first - 1 : first + 1]
            amounts = np.linspace(low, high, _STEPS)
        return float(low / fit.broken_scale(table))
    return np.nan
