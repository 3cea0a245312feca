"""The selective search for the situations that keep a product from assembling.

The program solved at any point names the situation that governs there. At that situation's design
point another may govern, which is then nearer the origin. Repeating this descends to a dominant
situation, and many starts find them all. Dumas et al. (2015) use a genetic search to this end.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from tolstudy.methods.situations.found import (
    FAR,
    Findings,
    Region,
    Situation,
    half_spaces,
    spread_out,
)
from tolstudy.problem import Array
from tolstudy.problem.gaps import GapStructure, Slack

_MOST_REGIONS = 250
_APART = 0.6
RELEVANT = 4.0  # a β this far beyond the least has well under a ten-thousandth of its weight
_LONGEST_STEP = 3.0
_ON_THE_EDGE = 0.2


def find_jams(
    structure: GapStructure,
    slack: Slack,
    findings: Findings,
    generator: np.random.Generator,
    *,
    dimension: int,
    starts: int,
) -> None:
    """Add a region for each dominant situation, from about `starts` points in each of two waves."""

    def wave(least_spread: float, most_spread: float, radii: tuple[float, ...]) -> Array:
        leads = np.concatenate([sign * r * structure.leads for r in radii for sign in (1, -1)])
        spreads = np.geomspace(least_spread, most_spread, max(8, starts // 2))[:, None]
        scouts = spreads * generator.standard_normal((len(spreads), dimension))
        return np.concatenate([scouts, generator.permutation(leads)[: 2 * starts]])

    def descend(points: Array) -> list[Region]:
        return _descend(slack, points, findings, is_linear=structure.is_linear, width=starts // 4)

    regions = descend(np.concatenate([np.zeros((1, dimension)), wave(1.5, 8.0, (6.0, 20.0))]))
    if not regions and structure.is_linear:
        # Products that assemble are a convex set. With these corners it holds all but 1e-21.
        corners = (0.8 * dimension + 10 * dimension**0.5) * np.eye(dimension)
        regions = descend(np.concatenate([corners, -corners]))
    # Situations with much scatter hide the others far out, so look again close in.
    nearest = min([FAR, *(region.beta for region in regions)])
    spreads = max(1.0, nearest / 3), max(1.5, nearest / 1.5)
    regions += descend(wave(*spreads, (nearest + 1, nearest + 3)))
    regions.sort(key=lambda region: region.situations[0].beta)
    regions = [region for region in regions if region.beta < regions[0].beta + RELEVANT]
    if not regions or regions[0].beta > FAR:
        findings.ceilings[slack.mode] = 1e-21
        return
    keys = np.array([each.situations[0].normal * max(1.0, each.beta) for each in regions])
    findings.regions += [regions[index] for index in spread_out(keys, _APART, _MOST_REGIONS)]


def jams_at(slack: Slack, points: Array) -> Array:
    """The design points of the situations that govern at these points."""
    distances, units = half_spaces(slack.tangents(points, None))
    known = np.isfinite(distances)
    return -np.maximum(distances[known], 0)[:, None] * units[known]


def steps_to_edge(betas: Array, units: Array, points: Array, *, is_linear: bool) -> Array:
    """From each point towards its tangent's design point."""
    steps = -betas[:, None] * units - points
    if not is_linear:
        steps *= (_LONGEST_STEP / np.maximum(np.linalg.norm(steps, axis=1), _LONGEST_STEP))[:, None]
    return steps


def jam_region(mode: str, beta: float, unit: Array, contacts: tuple[str, ...]) -> Region:
    situation = Situation(mode, float(beta), -unit, contacts, float(ndtr(-beta)))
    return Region(mode, -max(beta, 0.0) * unit, (situation,))


def _descend(
    slack: Slack, points: Array, findings: Findings, *, is_linear: bool, width: int
) -> list[Region]:
    regions = []
    for _ in range(6 if is_linear else 16):
        if not len(points):
            break
        tangents = slack.tangents(points, None)
        findings.evaluations += len(points)
        betas, units = half_spaces(tangents)
        here = betas + np.einsum("ij,ij->i", units, points)
        order = np.argsort(betas, kind="stable")
        order = order[betas[order] < (np.inf if is_linear else 10 * FAR)]
        if len(order) and betas[order[0]] == -np.inf and is_linear:  # no product assembles
            never = Situation(slack.mode, -np.inf, units[order[0]], tangents.contacts(order[0]), 1)
            return [Region(slack.mode, np.zeros(points.shape[1]), (never,))]
        order = order[np.isfinite(betas[order])]
        keys = units[order] * np.maximum(betas[order], 1)[:, None]
        order = order[spread_out(keys, _APART / 2 if is_linear else 0.05, 4 * _MOST_REGIONS)]
        # A tangent far from the edge says little of a situation that is not a plane.
        for index in order[is_linear | (np.abs(here[order]) < _ON_THE_EDGE)]:
            regions.append(
                jam_region(slack.mode, betas[index], units[index], tangents.contacts(index))
            )
        steps = steps_to_edge(betas[order], units[order], points[order], is_linear=is_linear)
        points = (points[order] + steps)[np.linalg.norm(steps, axis=1) > 0.05][: max(8, width)]
    return regions
