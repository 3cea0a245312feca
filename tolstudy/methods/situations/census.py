"""Goes on searching for jams until fresh starts meet only known ones.

A slide that must clear 100 teeth jams in 9,900 equally likely ways. Weighted sampling around a few
hundred of them would never see the others, and give a low figure with narrow bounds. How many are
still unknown follows from how many of each wave's finds were known before, as in the capture and
recapture of animals (Petersen 1896).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tolstudy.methods.situations.found import Findings, Region, half_spaces
from tolstudy.methods.situations.jams import RELEVANT, jam_region, steps_to_edge
from tolstudy.problem import Array, Flags
from tolstudy.problem.gaps import GapStructure, Slack

MOST_JAMS = 16_000
_REACH = 1.3  # the sample around a jam covers any other that is this near
_COMMON = 2.0  # with a β below this, the sample meets every jam by chance
_SLIGHT = 0.01
_FIRST_WAVE = 256
_BLOCK = 1024
_STRATUM = 0.5  # in β
_NANOSECONDS = 8e9
_MOST_NUMBERS = 2**21


class _Register:
    """Design points that lie out of each other's reach."""

    def __init__(self, dimension: int) -> None:
        self.centres = np.empty((0, dimension), dtype=np.float32)
        self.met = np.empty(0, dtype=bool)

    def meet(self, centres: Array) -> Flags:
        """Which of these are known. The known ones in their reach are marked as `met`."""
        near = _within_reach(centres.astype(np.float32), self.centres)
        self.met |= near.any(axis=0)
        return np.asarray(near.any(axis=1))

    def add(self, centres: Array) -> list[int]:
        """Gives the places of those that were not in reach of an earlier one."""
        rough = centres.astype(np.float32)
        near, covered, taken = _within_reach(rough, rough), np.zeros(len(rough), dtype=bool), []
        for place, row in enumerate(near):
            if not covered[place]:
                taken.append(place)
                covered |= row
        self.centres = np.concatenate([self.centres, rough[taken]])
        self.met = np.append(self.met, np.zeros(len(taken), dtype=bool))
        return taken

    def unseen(self, known: int) -> float:
        """The weight that the first `known` had left unknown, over that of all."""
        betas = np.linalg.norm(self.centres, axis=1).astype(float)
        # Likely jams are met again and again while the many lesser ones are not, so count apart.
        strata = ((betas - betas.min() + _STRATUM / 2) / _STRATUM).astype(np.intp)
        odds = np.bincount(strata) / (
            1 + np.bincount(strata, self.met * (np.arange(len(betas)) < known))
        )
        weights = ndtr(-betas)
        return float((weights * np.maximum(odds, 1)[strata])[known:].sum() / weights.sum())


def _within_reach(first: np.ndarray, second: np.ndarray) -> Flags:
    closeness = first @ second.T
    closeness -= np.square(second).sum(axis=1) / 2
    return closeness > ((np.square(first).sum(axis=1) - _REACH**2) / 2)[:, None]


@dataclass
class _Census:
    structure: GapStructure
    slack: Slack
    findings: Findings
    register: _Register
    nearest: float

    def starts(self, generator: np.random.Generator, count: int) -> Array:
        """Products with more scatter, half of them pushed against one constraint as well."""
        points = generator.standard_normal((count, self.register.centres.shape[1]))
        leads, half = self.structure.leads, count // 2
        spreads = np.geomspace(1, max(1.5, self.nearest / 1.5), half)
        points[:half] *= spreads[:, None]
        if len(leads):
            pushes = generator.choice([-1, 1], count - half) * (self.nearest + 2)
            points[half:] += pushes[:, None] * generator.choice(leads, count - half)
        return points

    def descend(self, points: Array) -> None:
        """Follow each point to a known jam or to a new one, which joins the findings."""
        is_linear = self.structure.is_linear
        for _ in range(8 if is_linear else 16):
            if not len(points):
                return
            tangents = self.slack.tangents(points, None)
            self.findings.evaluations += len(points)
            betas, units = half_spaces(tangents)
            places = np.flatnonzero(np.isfinite(betas))
            places = places[np.argsort(betas[places], kind="stable")]
            places = places[~self.register.meet(-betas[places, None] * units[places])]
            steps = steps_to_edge(betas[places], units[places], points[places], is_linear=is_linear)
            moves = np.linalg.norm(steps, axis=1) > 0.2
            ends = places[~moves & (betas[places] < self.nearest + RELEVANT)]
            self.findings.regions += [
                jam_region(self.slack.mode, betas[end], units[end], tangents.contacts(end))
                for end in ends[self.register.add(-betas[ends, None] * units[ends])]
            ]
            points = (points[places] + steps)[moves]


def complete_jams(
    structure: GapStructure,
    slack: Slack,
    findings: Findings,
    generator: np.random.Generator,
    *,
    allowance: int,
) -> None:
    """Add to the jams already found, for up to `allowance` evaluations, and set `unseen`."""
    regions: list[Region] = [each for each in findings.regions if each.mode == slack.mode]
    if not regions or regions[0].beta < _COMMON:
        return
    dimension = len(regions[0].centre)
    register = _Register(dimension)
    register.add(np.array([each.centre for each in regions]))
    census = _Census(structure, slack, findings, register, regions[0].beta)
    most_jams = min(MOST_JAMS, _MOST_NUMBERS // dimension)
    block = min(_BLOCK, max(32, _MOST_NUMBERS // (8 * dimension)))
    nanoseconds, wave = 0.0, min(_FIRST_WAVE, max(8, allowance // 8))
    while True:
        known, before = len(register.centres), findings.evaluations
        register.met[:] = False
        for start in range(0, wave, block):
            if len(register.centres) < most_jams:
                census.descend(census.starts(generator, min(block, wave - start)))
        used, count = findings.evaluations - before, len(register.centres)
        unseen = register.unseen(known)
        if unseen < _SLIGHT:
            return
        allowance -= used
        each = structure.tangent_nanoseconds + count * (1 + dimension / 40)
        nanoseconds += used * each
        affordable = min(allowance, (_NANOSECONDS - nanoseconds) / each) * wave / used
        wave = int(min(max(_FIRST_WAVE, 2 * count), affordable))
        if wave < max(8, count // 4) or count >= most_jams:
            findings.unseen = unseen
            return
