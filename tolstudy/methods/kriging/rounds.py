"""The loop of active learning: fit, bound, and compute the products that tell most."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from tolstudy.methods.base import COSTLY_BUDGET, Settings
from tolstudy.methods.kriging.bounds import Bounds, Census, mode_bounds
from tolstudy.methods.kriging.doubt import Doubt
from tolstudy.methods.kriging.learner import Learner
from tolstudy.methods.kriging.outcome import Ending, outcome
from tolstudy.methods.kriging.population import Population, follow, production, wide_proposal
from tolstudy.methods.kriging.scouting import scout_count, scouts, worst_at
from tolstudy.methods.kriging.surface import Flat
from tolstudy.methods.sampling.constant import constant_estimate
from tolstudy.methods.surrogates.designs import farthest, reach_for, space_filling, typical_radius
from tolstudy.methods.surrogates.details import history_row
from tolstudy.methods.surrogates.observations import Observations
from tolstudy.methods.surrogates.unseen import blind_bounds, unseen_plane
from tolstudy.problem import Array, Estimate, Probability, Problem
from tolstudy.progress import Step

MOST_PRODUCTS = 2000  # a round's work grows with the cube of their number
_FIRST_BETA = 4.0
_COMMON = 0.3
_FAILURES_TO_GIVE_UP = 4
_LEAST_WIDTH = 0.7  # of the precision
_CONFIRMING = 4  # products that a reason to stop must outlast
_TARGET_TAIL = 0.2  # of the usual tail: the target is looked at in every round


def solve(problem: Problem, settings: Settings) -> Estimate:
    if not problem.dimension:
        return constant_estimate(problem, "kriging")
    # The tables are small, and one thread also makes the digits the same on every run.
    with threadpool_limits(1):
        return Rounds(problem, settings).run()


@dataclass(frozen=True)
class Assessment:
    """One round's knowledge. `ending` is the reason to stop, if it offers one."""

    population: Population
    doubt: Doubt
    census: Census
    total: Probability
    ending: Ending | None


class Rounds:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.budget = min(settings.max_evaluations or COSTLY_BUDGET, MOST_PRODUCTS)
        self.tail = (1 - settings.confidence) / 2
        self.generator = settings.generator(7101)
        self.proposal = wide_proposal(problem.dimension)
        self.scouted: list[float] = []  # the reach at which each scout was sent
        self.worst_checked = 0.0
        self.history: list[dict[str, Any]] = []
        dimension = problem.dimension
        usual = min(max(12, min(2 * dimension + 2, dimension + 12)), max(3, self.budget // 2))
        count = min(settings.options.get("initial") or usual, self.budget)
        radius = typical_radius(dimension, _FIRST_BETA)
        design = space_filling(self.generator, count, dimension, radius=radius)
        self.learner = Learner(problem, Observations.of(problem, design))

    def run(self) -> Estimate:
        history, agreed_since = self.history, None
        while True:
            count, state = len(self.learner.seen), self.assess()
            history.append(history_row(self.problem, count, state.total))
            self.settings.progress.step(
                Step(count, self.budget, state.total.lower, state.total.upper)
            )
            agreed_since = (agreed_since or count) if state.ending else None
            room = min(self._batch(), self.budget - count)
            checks = self._checks(state, max(room, 1))
            is_checked = agreed_since is not None and not len(checks)
            if is_checked and count >= (agreed_since or 0) + _CONFIRMING:
                return self._outcome(state)
            if not room:
                if not is_checked or len(history) == 1:
                    state = replace(state, total=self._unchecked(state.total), ending=None)
                    history[-1] = history_row(self.problem, count, state.total)
                return self._outcome(state)
            self.advance(state, np.concatenate([checks, self._telling(state, room - len(checks))]))

    def _outcome(self, state: Assessment) -> Estimate:
        model, census = self.learner.model, state.census
        modes = mode_bounds(model, census.tally, state.population, state.total, self.tail)
        return outcome(self.learner, state.total, modes, census.defects, self.history, state.ending)

    def _unchecked(self, total: Probability) -> Probability:
        """The bounds of a study that ran out of budget before it had looked for a defect."""
        seen = self.learner.seen
        if seen.defects(self.problem).any():
            return total
        return replace(total, upper=max(total.upper or 0.0, unseen_plane(seen.points, self.tail)))

    def advance(self, state: Assessment, points: Array) -> None:
        stakes = state.doubt.stakes.sum(axis=1)
        idle = set(map(int, np.flatnonzero(stakes < 1e-3 * stakes.sum())))
        self.learner.learn(points, idle=idle)

    def _batch(self) -> int:
        usual = 4 if self.problem.runs_per_product < 4 else 2
        return int(self.settings.options.get("batch") or max(usual, len(self.learner.seen) // 16))

    def assess(self) -> Assessment:
        model = self.learner.model
        population, self.proposal = follow(model, self.proposal, self.generator)
        doubt = Doubt.of(model, population, self.generator)
        # Where most products are defects, weights only add noise.
        is_common = population.weights @ (population.cautious.min(axis=0) < 0) > _COMMON
        proposal = production(model.dimension) if is_common else self.proposal
        census = Census.take(model, proposal, self.generator, error=1.0)
        # Sampling the surrogate finely takes most of a round's time, so only near the end.
        is_last = len(self.learner.seen) >= self.budget
        if is_last or self._judged(population, doubt, census, with_noise=False).ending:
            error = self.settings.sampling_precision / 6
            census = Census.take(model, proposal, self.generator, error=error)
        return self._judged(population, doubt, census, with_noise=True)

    def _judged(
        self, population: Population, doubt: Doubt, census: Census, *, with_noise: bool
    ) -> Assessment:
        least = _LEAST_WIDTH * self.settings.sampling_precision
        bounds, strict = (
            Bounds.of(census.tally, population, doubt, tail, least=least, with_noise=with_noise)
            for tail in (self.tail, _TARGET_TAIL * self.tail)
        )
        total = self._with_unseen(bounds.total)
        ending = self._ending(bounds, total, self._with_unseen(strict.total))
        return Assessment(population, doubt, census, total, ending)

    def _is_blind(self) -> bool:
        return all(isinstance(process, Flat) for process in self.learner.model.processes)

    def _with_unseen(self, total: Probability) -> Probability:
        """Until a defect has been computed, nothing is known beyond the checked distance."""
        seen = self.learner.seen
        defects = seen.defects(self.problem)
        if self._is_blind() and defects.all() == defects.any():
            return blind_bounds(total, seen.points, self.tail)
        if defects.any():
            return total
        return replace(total, upper=min(1.0, (total.upper or 0.0) + ndtr(-self._reach(total))))

    def _ending(self, bounds: Bounds, total: Probability, strict: Probability) -> Ending | None:
        precision = self.settings.sampling_precision
        if self.settings.is_precise(total):
            return "precision"
        if self.settings.clears_target(strict):
            return "target"
        if self._is_blind():
            return "flat"
        gap = bounds.possible.value - bounds.sure.value
        learnable = (total.upper or 0.0) - (total.lower or 0.0) - gap
        if gap > 2 * precision * total.value and learnable < max(gap / 2, precision * total.value):
            return "doubt"
        return "doubt" if self._has_stalled(total) else None

    def _has_stalled(self, total: Probability) -> bool:
        """Whether failed runs have kept the bounds apart while the products have doubled."""
        seen = self.learner.seen
        earlier = [row for row in self.history if 2 * row["evaluations"] <= len(seen)]
        if seen.undefined.sum() < _FAILURES_TO_GIVE_UP or len(seen) < 100 or not earlier:
            return False
        before = earlier[-1]["ppm_upper"] - earlier[-1]["ppm_lower"]
        return 1e6 * ((total.upper or 0.0) - (total.lower or 0.0)) > 0.6 * before

    def _reach(self, total: Probability) -> float:
        """How far out a missed region of defects could still change the answer."""
        matters = self.settings.sampling_precision * total.value
        if self.settings.target is not None and total.value < self.settings.target:
            matters = max(matters, self.settings.target / 20)
        return reach_for(matters)

    def _checks(self, state: Assessment, room: int) -> Array:
        """The products still to compute before a reason to stop is believed."""
        model, seen = self.learner.model, self.learner.seen
        reach = self._reach(state.total)
        has_failed = (state.total.lower or 0.0) > (self.settings.target or 0.0)
        if state.ending is None or (state.ending == "target" and has_failed):
            return seen.points[:0]  # a missed region cannot undo a fail
        is_blind = self._is_blind()
        if not is_blind and not seen.defects(self.problem).any() and reach > self.worst_checked:
            self.worst_checked = reach + 0.25
            worst = farthest(worst_at(model, reach, self.generator), seen.points, room, gap=0.1)
            if len(worst):
                return worst
        sent = sum(earlier > reach - 0.5 for earlier in self.scouted)
        allowed = scout_count(self.problem, is_blind=is_blind)
        points = scouts(model, seen.points, reach, min(room, allowed - sent), self.generator)
        self.scouted += [reach] * len(points)
        return points

    def _telling(self, state: Assessment, room: int) -> Array:
        points = state.doubt.most_telling(room)
        if len(points) < room:
            # Nothing is in doubt: test the products that are likeliest to be defects instead.
            population = state.population
            log_masses = population.log_weights - np.abs(population.cautious.min(axis=0)) ** 2 / 2
            candidates = population.points[np.argsort(-log_masses, kind="stable")[: 20 * room]]
            taken = np.concatenate([self.learner.seen.points, points])
            points = np.concatenate([points, farthest(candidates, taken, room - len(points))])
        return points
