"""The loop of active learning: fit, bound, and compute the products that tell most."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from tolstudy.methods.base import COSTLY_BUDGET, Settings
from tolstudy.methods.kriging.bounds import Bounds, Census, mode_bounds
from tolstudy.methods.kriging.doubt import Doubt
from tolstudy.methods.kriging.learner import Learner
from tolstudy.methods.kriging.outcome import Ending, history_row, outcome
from tolstudy.methods.kriging.population import Population, follow, wide_proposal
from tolstudy.methods.kriging.process import Flat
from tolstudy.methods.kriging.scouting import reach_for, scouts, unseen_plane, worst_at
from tolstudy.methods.surrogates.designs import farthest, space_filling, typical_radius
from tolstudy.methods.surrogates.observations import Observations
from tolstudy.methods.surrogates.single import single_product
from tolstudy.problem import Array, Estimate, Probability, Problem
from tolstudy.progress import Step

MOST_PRODUCTS = 2000  # a round's work grows with the cube of their number
_FIRST_BETA = 4.0
_CONFIRMATIONS = 2  # rounds in a row that must agree to stop
_TARGET_TAIL = 0.2  # of the usual tail: the target is looked at in every round


def solve(problem: Problem, settings: Settings) -> Estimate:
    if problem.dimension == 0 or not problem.limits:
        return single_product("kriging", problem)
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
        dimension = problem.dimension
        usual = min(max(12, min(2 * dimension + 2, dimension + 12)), max(3, self.budget // 2))
        count = min(settings.options.get("initial") or usual, self.budget)
        radius = typical_radius(dimension, _FIRST_BETA)
        design = space_filling(self.generator, count, dimension, radius=radius)
        self.learner = Learner(problem, Observations.of(problem, design))

    def run(self) -> Estimate:
        history, agreed = [], 0
        while True:
            count = len(self.learner.seen)
            state = self.assess()
            history.append(history_row(count, state.total))
            self.settings.progress.step(
                Step(count, self.budget, state.total.lower, state.total.upper)
            )
            agreed = agreed + 1 if state.ending else 0
            room = min(self._batch(), self.budget - count)
            points = self._checks(state, max(room, 1)) if state.ending else np.empty((0, 0))
            is_checked = not len(points)
            if (is_checked and agreed >= _CONFIRMATIONS) or not room:
                ending = state.ending if is_checked and len(history) > 1 else None
                modes = mode_bounds(
                    self.learner.model, state.census.tally, state.population, state.total, self.tail
                )
                return outcome(
                    self.learner, state.total, modes, state.census.defects, history, ending
                )
            self.advance(state, self._telling(state, room) if is_checked else points)

    def advance(self, state: Assessment, points: Array) -> None:
        stakes = state.doubt.stakes.sum(axis=1)
        idle = set(map(int, np.flatnonzero(stakes < 1e-3 * stakes.sum())))
        self.learner.learn(points, idle=idle)

    def _batch(self) -> int:
        usual = 4 if self.problem.runs_per_product < 4 else 2
        return int(self.settings.options.get("batch") or max(usual, len(self.learner.seen) // 16))

    def assess(self) -> Assessment:
        model, precision = self.learner.model, self.settings.sampling_precision
        population, self.proposal = follow(model, self.proposal, self.generator)
        doubt = Doubt.of(model, population, self.generator)
        # Sampling the surrogate need only be sharp beside the doubt that is left.
        possible = population.weights @ (population.cautious.min(axis=0) < 0)
        unsure = doubt.changes[1].std() / possible if possible > 0 else np.inf
        error = precision / 8 if unsure < precision else unsure / 3
        census = Census.take(model, self.proposal, self.generator, error=error)
        bounds = Bounds.of(census.tally, population, doubt, self.tail)
        total = self._with_unseen(bounds.total)
        strict = Bounds.of(census.tally, population, doubt, _TARGET_TAIL * self.tail)
        ending = self._ending(bounds, total, self._with_unseen(strict.total))
        return Assessment(population, doubt, census, total, ending)

    def _is_blind(self) -> bool:
        return all(isinstance(process, Flat) for process in self.learner.model.processes)

    def _with_unseen(self, total: Probability) -> Probability:
        """Until a defect has been computed, nothing is known beyond the checked distance."""
        seen = self.learner.seen
        defects = seen.defects(self.problem)
        if defects.all() and self._is_blind():
            lower = min(total.lower or 0.0, 1 - unseen_plane(seen.points, self.tail))
            return Probability(1.0, lower, 1.0)
        if defects.any():
            return total
        if self._is_blind():
            unseen = unseen_plane(seen.points, self.tail)
        else:
            unseen = float(ndtr(-self._reach(total)))
        return replace(total, upper=min(1.0, (total.upper or 0.0) + unseen))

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
        return None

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
        if state.ending == "target" and (state.total.lower or 0.0) > (self.settings.target or 0.0):
            return seen.points[:0]  # a missed region cannot undo a fail
        is_blind = self._is_blind()
        if not is_blind and not seen.defects(self.problem).any() and reach > self.worst_checked:
            self.worst_checked = reach + 0.25
            worst = farthest(worst_at(model, reach, self.generator), seen.points, room, gap=0.1)
            if len(worst):
                return worst
        sent = sum(earlier > reach - 0.5 for earlier in self.scouted)
        allowed = 32 if is_blind else 12 if self.problem.dimension <= 3 else 4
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
