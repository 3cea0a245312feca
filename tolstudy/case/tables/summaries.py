"""Tolerances and summary figures, which stand beside the parts and must not count as parts."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from tolstudy.case.tables.table import Limits
from tolstudy.problem import Array, Flags

_LONGEST_TAIL = 10
_FEWEST_PARTS = 4


def limits_from(figures: Mapping[str, float], readings: Array) -> Limits:
    """The limits that a dimension's summary figures give, by their roles."""
    known = {role: float(value) for role, value in figures.items() if not math.isnan(value)}
    readings = readings[~np.isnan(readings)]
    if not known or not len(readings):
        return None, None
    middle = float(np.median(readings))
    nominal = known.get("nominal", 0.0)
    low, high = known.get("lower_limit"), known.get("upper_limit")
    below = known.get("lower_deviation", known.get("plus_minus"))
    above = known.get("upper_deviation", known.get("plus_minus"))
    # "Upper tolerance" is a deviation in some reports and a limit in others.
    if low is None and below is not None:
        is_limit = abs(below - middle) < abs(nominal - abs(below) - middle) and below < nominal
        # A positive lower deviation is either a size without its sign, or a press fit.
        signed = below < 0 or (
            above is not None and below < above < 2 * (middle - nominal) - below / 2
        )
        low = below if is_limit else nominal + (below if signed else -below)
    if high is None and above is not None:
        is_limit = abs(above - middle) < abs(nominal + above - middle) and above > nominal
        high = above if is_limit else nominal + above
    if "nominal" not in known and low is None and high is not None and middle > 3 * abs(high):
        return None, None  # a deviation from a nominal that is not given
    if low is not None and high is not None and low >= high:
        return None, None
    return (None if low is None else round(low, 12)), (None if high is None else round(high, 12))


def unlabelled_tail(values: Array, set_apart: Flags) -> int:
    """How many last rows only repeat the mean, std, extremes or sum of the rows above them.

    A true part may lie at the mean by chance, so more than that must speak for it.
    """
    for size in range(min(_LONGEST_TAIL, len(values) - _FEWEST_PARTS), 0, -1):
        usable = (~np.isnan(values[:-size])).sum(axis=0) >= _FEWEST_PARTS
        usable &= ~np.isnan(values[-size:]).all(axis=0)
        parts, tail = values[:-size][:, usable], values[-size:][:, usable]
        if usable.any() and _summarises(tail, parts, bool(set_apart[-size])):
            return size
    return 0


def _summarises(tail: Array, parts: Array, set_apart: bool) -> bool:
    with np.errstate(all="ignore"):
        low, high = np.nanmin(parts, axis=0), np.nanmax(parts, axis=0)
        mean, std = np.nanmean(parts, axis=0), np.nanstd(parts, axis=0, ddof=1)
        count = (~np.isnan(parts)).sum(axis=0)
        spread = std * np.sqrt(1 - 1 / count)
        figures = np.array([mean, std, spread, mean * count, high - low, low, high, count])
        used, evidence = set(), 3 * set_apart
        for row in tail:
            filled, rounding = ~np.isnan(row), _rounding(row)
            close = np.abs(figures - row) <= np.minimum(rounding, 0.15 * std) + 1e-12 * np.abs(row)
            matches = set(np.flatnonzero(close[:, filled].all(axis=1))) - used
            if not matches:
                return False
            used.add(min(matches))
            outside = (row < low - 3 * std) | (row > high + 3 * std)
            # Powers of ten against a part meeting these figures by chance.
            odds = np.log10(np.clip(std / rounding, 1, 1e3)) * (min(matches) < 5)
            evidence += np.nansum((odds + 3 * outside)[filled])
    return bool(evidence >= 3 + (not set_apart))


def _rounding(row: Array) -> Array:
    """Half a unit of each number's last digit."""
    decimals = [len(f"{value:.12f}".rstrip("0").partition(".")[2]) for value in row]
    return 0.51 * 10.0 ** -np.array(decimals, dtype=float)
