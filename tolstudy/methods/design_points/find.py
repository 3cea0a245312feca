"""All the design points of a problem, from several starts for each way to fail."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tolstudy.methods.design_points.search import (
    FINE,
    FRUGAL,
    ROUGH,
    Accuracy,
    Cut,
    Outcome,
    Tangents,
    run_searches,
    search,
)
from tolstudy.methods.sampling.probe import Branch, Probe, branches_of, margins_of, negated
from tolstudy.problem import AllOf, Array, Logic, Not

MOST_CUTS = 300
_MOST_CUTS_OF_A_BRANCH = 32
_SAME_POINT = 0.3
_FARTHEST_CENTRE = 20.0
_SCOUT_SPREADS = (1.0, 2.0, 3.0, 5.0)


def cuts_of(logic: Logic) -> list[Cut]:
    """The ways in which the logic fails; the logic as one term where they are too many."""
    if isinstance(logic, Not) and not isinstance(logic.part, int):
        return cuts_of(negated(logic.part))
    if isinstance(logic, int | Not):
        return [(logic,)]
    choices = [cuts_of(part) for part in logic.parts]
    if isinstance(logic, AllOf):
        cuts = [cut for choice in choices for cut in choice]
    elif math.prod(map(len, choices)) <= _MOST_CUTS_OF_A_BRANCH:
        cuts = [tuple(dict.fromkeys(sum(parts, ()))) for parts in itertools.product(*choices)]
    else:
        return [(logic,)]
    return cuts if len(cuts) <= _MOST_CUTS_OF_A_BRANCH and all(cuts) else [(logic,)]


@dataclass(frozen=True)
class DesignPoint:
    """A cut's nearest defect; or, if `sign` is -1, the good product nearest to a bad nominal."""

    branch: Branch
    cut: Cut
    sign: int
    tangents: Tangents
    converged: bool

    @property
    def point(self) -> Array:
        return self.tangents.nearest(np.zeros_like(self.tangents.point))[0]

    @property
    def beta(self) -> float:
        return self.sign * float(np.linalg.norm(self.point))

    @property
    def active(self) -> list[int]:
        """The terms on whose limit state the point lies. Several make a corner."""
        multipliers = self.tangents.nearest(np.zeros_like(self.tangents.point))[1]
        return np.flatnonzero(multipliers > 1e-9).tolist() or [int(self.tangents.betas.argmax())]

    @property
    def direction(self) -> Array:
        """The unit vector towards the defects."""
        if len(self.active) > 1:
            return self.point / self.beta
        return self.sign * self.tangents.normals[self.active[0]]


@dataclass
class Findings:
    """Design points, the least β first.

    `failing` branches fail at the nominal product. `unsolved` ones have no design point, though
    products on both sides were seen or the allowance ended. `skipped` counts cuts beyond the limit.
    """

    points: list[DesignPoint] = field(default_factory=list)
    failing: list[Branch] = field(default_factory=list)
    unsolved: list[Branch] = field(default_factory=list)
    out_of_budget: bool = False
    skipped: int = 0


@dataclass(frozen=True)
class _Task:
    branch: Branch
    cut: Cut
    sign: int


def find_design_points(probe: Probe, generator: np.random.Generator, *, starts: int) -> Findings:
    """Search each cut from the nominal product and from up to `starts` - 1 other points."""
    problem = probe.problem
    is_frugal = problem.costly or probe.left < 200 * (problem.dimension + 1)
    accuracy = FRUGAL if is_frugal else FINE
    branches, origin = branches_of(problem.modes), np.zeros(problem.dimension)
    if probe.left <= len(accuracy.stencil(origin)):
        return Findings(unsolved=branches, out_of_budget=True)
    known = _at_origin(probe, accuracy)
    fails = margins_of([branch.logic for branch in branches], known[0])[0] < 0
    tasks = [
        _Task(branch, cut, -1 if failing else 1)
        for branch, failing in zip(branches, fails, strict=True)
        for cut in cuts_of(Not(branch.logic) if failing else branch.logic)
    ]
    tasks.sort(key=lambda task: task.sign * _first_distance(task.cut, known, accuracy))
    findings = Findings(
        failing=list(itertools.compress(branches, fails)), skipped=max(0, len(tasks) - MOST_CUTS)
    )
    tasks = tasks[:MOST_CUTS]
    outcomes = run_searches(probe, [search(task.cut, origin, accuracy, known) for task in tasks])
    cut_short = [t for t, end in zip(tasks, outcomes, strict=True) if end.status == "budget"]
    _record(findings, tasks, outcomes)

    scouts = _scouts(probe, findings, generator, is_frugal=is_frugal)
    limits = probe.limits(scouts)
    more, crossed = [], set()
    for rank, task in enumerate(tasks):
        margins = margins_of(task.cut, limits).max(axis=1)
        if (margins < 0).any():
            crossed.add(task.branch)
        found = [p.point for p in findings.points if (p.branch, p.cut) == (task.branch, task.cut)]
        most = starts - 1 if rank < 20 else min(1, starts - 1)
        chosen = _other_starts(scouts, margins, found, most, is_frugal=is_frugal)
        more += [(task, search(task.cut, start, accuracy)) for start in chosen]
    _record(findings, [task for task, _ in more], run_searches(probe, [run for _, run in more]))

    findings.points.sort(key=lambda point: (not point.converged, round(point.beta, 6)))
    findings.points = _distinct(findings.points)
    solved = {point.branch for point in findings.points}
    open_branches = crossed | {task.branch for task in cut_short}
    findings.unsolved = [b for b in branches if b in open_branches and b not in solved]
    findings.out_of_budget = bool(cut_short)
    return findings


def _at_origin(probe: Probe, accuracy: Accuracy) -> tuple[Array, Array]:
    origin = np.zeros(probe.problem.dimension)
    limits = probe.limits(np.vstack([origin, accuracy.stencil(origin)]))
    return limits[:1], limits[1:]


def _first_distance(cut: Cut, known: tuple[Array, Array], accuracy: Accuracy) -> float:
    values = margins_of(cut, known[0])[0]
    slopes = accuracy.slopes(values, margins_of(cut, known[1]))
    distance = Tangents.at(np.zeros(slopes.shape[1]), values, slopes).betas.max()
    return float(np.nan_to_num(distance, nan=np.inf))


def _record(findings: Findings, tasks: Sequence[_Task], outcomes: Sequence[Outcome]) -> None:
    findings.points += [
        DesignPoint(task.branch, task.cut, task.sign, end.tangents, end.status == "converged")
        for task, end in zip(tasks, outcomes, strict=True)
        if end.tangents is not None
    ]


def _distinct(points: Sequence[DesignPoint]) -> list[DesignPoint]:
    """One point for each place, converged ones first; a stalled one only if it is the nearest."""
    kept: dict[tuple[Branch, Cut], list[DesignPoint]] = {}
    for point in points:
        others = kept.setdefault((point.branch, point.cut), [])
        if not point.converged and any(abs(o.beta) < abs(point.beta) + 0.01 for o in others):
            continue
        if all(np.linalg.norm(point.point - other.point) > _SAME_POINT for other in others):
            others.append(point)
    return sorted(itertools.chain(*kept.values()), key=lambda point: round(point.beta, 6))


def _scouts(
    probe: Probe, findings: Findings, generator: np.random.Generator, *, is_frugal: bool
) -> Array:
    """Points to start again from. A symmetric model also fails opposite a design point."""
    dimension = probe.problem.dimension
    count = min(probe.left // 8, 8 if is_frugal else min(4000, 400_000 // max(1, dimension)))
    spreads = np.resize(_SCOUT_SPREADS[1:3] if is_frugal else _SCOUT_SPREADS, (count, 1))
    opposite = [-1.2 * point.point for point in findings.points[: min(8, probe.left // 8)]]
    return np.vstack([*opposite, spreads * generator.standard_normal((count, dimension))])


def _other_starts(
    scouts: Array, margins: Array, found: list[Array], most: int, *, is_frugal: bool
) -> list[Array]:
    """The nearest failing scouts that no plane through a point so far accounts for."""
    order = np.argsort(np.linalg.norm(scouts, axis=1))
    failing = scouts[order][margins[order] < 0]
    starts: list[Array] = []
    for point in found:
        failing = failing[failing @ point < (0.7 if is_frugal else 0.98) * (point @ point)]
    while len(failing) and len(starts) < most:
        starts.append(start := failing[0])
        cosines = failing @ start / (np.linalg.norm(failing, axis=1) * np.linalg.norm(start) + 1e-9)
        failing = failing[1:][cosines[1:] < 0.9]
    if not starts and not (found and is_frugal):
        # None fails. The lowest margins are the best hope, also of leaving a saddle point.
        lowest = np.argsort(np.where(np.isnan(margins), np.inf, margins), kind="stable")
        starts = list(scouts[lowest[: min(most, 2 if is_frugal else 4)]])
    return starts


def nearest_defects(
    probe: Probe, defects: Sequence[Array], *, known: Sequence[Array] | None = None
) -> list[Array]:
    """Rough design points to sample around, searched from the nominal product and from `defects`.

    With `known` points the nominal product has been tried, and only new points are returned.
    """
    problem, origin = probe.problem, np.zeros(probe.problem.dimension)
    starts = np.vstack([origin, *defects])[1:]
    if probe.left <= 4 * (problem.dimension + 1) + len(starts):
        return []
    cuts = list(dict.fromkeys(c for b in branches_of(problem.modes) for c in cuts_of(b.logic)))
    searches = []
    if known is None:
        at_origin = _at_origin(probe, ROUGH)
        distances = {cut: _first_distance(cut, at_origin, ROUGH) for cut in cuts}
        nearest = sorted((cut for cut in cuts if distances[cut] > 0), key=distances.__getitem__)
        searches = [search(cut, origin, ROUGH, at_origin) for cut in nearest[:MOST_CUTS]]
    if len(starts) and cuts:
        limits = probe.limits(starts)
        fails = np.array([margins_of(cut, limits).max(axis=1) < 0 for cut in cuts]).T
        searches += [
            search(cuts[row.argmax()], start, ROUGH)
            for start, row in zip(starts, fails, strict=True)
            if row.any()
        ]
    centres = list(known or [])
    for outcome in run_searches(probe, searches):
        if outcome.tangents is not None:
            point = outcome.tangents.point
            gap = np.linalg.norm(np.array(centres) - point, axis=1).min() if centres else np.inf
            if gap > 2 * _SAME_POINT and np.linalg.norm(point) < _FARTHEST_CENTRE:
                centres.append(point)
    return centres[len(known or []) :]
