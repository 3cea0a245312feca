"""Importance sampling from a fixed proposal, up to the asked precision."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Protocol

import numpy as np

from tolstudy.methods.base import Settings
from tolstudy.methods.batches import batch_size, in_order
from tolstudy.methods.sampling.mixture import Component, GaussianMixture
from tolstudy.methods.sampling.tally import DEFECT, POSSIBLE, SURE, TOTAL, Tally
from tolstudy.problem import Array, Estimate, Probability, Problem, WeightedPoints
from tolstudy.problem.estimate import Stopped
from tolstudy.progress import Step

__all__ = ["Component", "GaussianMixture", "Proposal", "doubt_warning", "sample_weighted"]

MOST_DEFECTS_KEPT = 20_000
_MOST_NUMBERS_KEPT = 4_000_000
_LARGEST_BATCH = 2**13
_GROWTH = 1.3  # between two looks at the bounds
# A run tends to stop when its variance happens to look small, and weights are skewed. Both are
# paid for by using only this part of the allowed error rate.
_ERROR_RATE_USED = 0.6
_HEAVIEST_OVER_PRECISION = 0.25


class Proposal(Protocol):
    """Where to sample. It may also have `nanoseconds`, its own work for each product."""

    def draw(self, generator: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Points as (count, dimension), and ln(standard normal density / own density) of each.

        Several threads may call it at once.
        """


def sample_weighted(
    problem: Problem,
    proposal: Proposal,
    settings: Settings,
    *,
    spent: int = 0,
    at_least: int = 0,
    at_most: int | None = None,
    stream: int = 0,
    ceilings: Mapping[str, float] | None = None,
    unsampled: float = 0.0,
) -> Estimate:
    """Sample until the bounds are precise, more samples cannot help, or the budget ends.

    `spent` evaluations count against the budget and in the result. `at_least` and `at_most` limit
    the new ones. Calls with different `stream`s are independent. `ceilings` are upper bounds on
    modes that are known by other means, and `unsampled` is a bound on the probability of defects
    that the proposal cannot reach, which is added to the upper bounds.
    """
    budget = settings.budget(problem, overhead_nanoseconds=getattr(proposal, "nanoseconds", 0.0))
    allowed = max(0, min(budget - spent, budget if at_most is None else at_most))
    size = min(batch_size(problem), _LARGEST_BATCH)
    looks = _looks(max(size, at_least), allowed, size, 2.0 if problem.costly else _GROWTH)
    tail = _ERROR_RATE_USED * (1 - settings.confidence) / 2
    if problem.costly and settings.target is not None:
        tail = min(tail, (1 - settings.confidence) / 2 / max(1, len(looks)))  # any look may decide
    room = min(MOST_DEFECTS_KEPT, _MOST_NUMBERS_KEPT // max(1, problem.dimension))

    def work(start: int) -> tuple[Tally, WeightedPoints]:
        generator = settings.generator(7001, stream, start // size)
        points, log_weights = proposal.draw(generator, min(size, allowed - start))
        classes, weights = problem.classify(points), np.exp(log_weights)
        hit = classes.defect.any(axis=1)
        return Tally.of(classes, weights), WeightedPoints(points[hit], weights[hit])

    tally: Tally | None = None
    kept: list[WeightedPoints] = []
    total, stopped = Probability(0.0, 0.0, 1.0), None
    jobs = 1 if problem.costly else settings.jobs
    with closing(in_order(work, range(0, allowed, size), jobs=jobs)) as batches:
        for batch, defects in batches:
            tally = batch if tally is None else tally + batch
            if room > 0 and len(defects.weights):
                kept.append(defects)
                room -= len(defects.weights)
            if tally.count not in looks:
                continue
            total = _widened(tally.probability(TOTAL, tail), unsampled)
            settings.progress.step(Step(spent + tally.count, budget, total.lower, total.upper))
            if stopped := _reason_to_stop(tally, total, tail, problem, settings):
                break

    modes = {}
    for column, mode in enumerate(problem.modes, start=1):
        found = total if tally is None else _widened(tally.probability(column, tail), unsampled)
        ceiling = min(total.upper or 0.0, (ceilings or {}).get(mode.name, 1.0))
        upper = max(found.value, min(found.upper or 0.0, ceiling))
        modes[mode.name] = Probability(found.value, found.lower, upper)
    count = 0 if tally is None else tally.count
    return Estimate(
        method="importance",
        total=total,
        modes=modes,
        bounds="sampling",
        converged=stopped == "target" or (stopped is not None and settings.is_precise(total)),
        stopped=stopped or "budget",
        evaluations=spent + count,
        explanation=f"Weighted {count:,} products drawn near the defects.",
        warnings=() if tally is None else tuple(_warnings(tally, settings)),
        details={
            "importance": {
                "samples": count,
                "effective_defects": round(tally.effective_hits(DEFECT), 1) if tally else 0.0,
                "heaviest_share": tally.heaviest_share(DEFECT) if tally else 0.0,
            }
        },
        defects=_joined(kept, total.value),
    )


def _looks(first: int, last: int, size: int, growth: float) -> set[int]:
    """The sample sizes at which the stopping rule looks: few, and fixed beforehand."""
    looks, count = {last}, float(first)
    while (whole := size * math.ceil(count / size)) < last:
        looks.add(whole)
        count = whole * growth
    return looks


def _widened(probability: Probability, extra: float) -> Probability:
    upper = min(1.0, (probability.upper or 0.0) + extra)
    return Probability(probability.value, probability.lower, upper)


def _is_steady(tally: Tally, settings: Settings) -> bool:
    return tally.heaviest_share(POSSIBLE) <= _HEAVIEST_OVER_PRECISION * settings.sampling_precision


def _reason_to_stop(
    tally: Tally, total: Probability, tail: float, problem: Problem, settings: Settings
) -> Stopped | None:
    if total.is_negligible(settings.target):
        return "precision"
    if _is_steady(tally, settings) and tally.mean(POSSIBLE) > 0:
        if settings.is_precise(total):
            return "precision"
        # What is in doubt does not shrink with more samples.
        lower, upper = tally.interval(POSSIBLE, TOTAL, tail)
        noise = (upper - lower) / 2
        doubt = ((total.upper or 0.0) - upper + tally.mean(POSSIBLE) - tally.mean(SURE)) / 2
        goal = settings.sampling_precision * tally.mean(DEFECT)
        is_sharp = noise <= settings.sampling_precision * tally.mean(POSSIBLE)
        if is_sharp and (doubt - noise > goal or noise < doubt / 10):
            return "precision"
    if problem.costly and settings.clears_target(total) and tally.effective_hits(POSSIBLE) >= 10:
        return "target"
    return None


def doubt_warning(doubt: float) -> str:
    """For products, of probability `doubt`, that may or may not be defects."""
    return (
        f"For about {doubt * 1e6:.4g} ppm of the products a margin is undefined (such as the root "
        "of a negative number, or a failed solver run) or too close to call. They count as defects "
        "in the upper bound and as good in the lower one. Make the model hold for them to narrow "
        "the bounds."
    )


def _warnings(tally: Tally, settings: Settings) -> Iterator[str]:
    doubt = tally.mean(POSSIBLE) - tally.mean(SURE)
    if doubt > 0:
        yield doubt_warning(doubt)
    if tally.heaviest_share(DEFECT) > 0.1 and not _is_steady(tally, settings):
        yield (
            f"One sampled product carries {tally.heaviest_share(DEFECT):.0%} of the estimate, so "
            "the bounds are themselves unsure. Raise method.max_evaluations."
        )


def _joined(parts: list[WeightedPoints], total: float) -> WeightedPoints | None:
    if not parts:
        return None
    weights = np.concatenate([part.weights for part in parts])
    if weights.sum() <= 0:
        return None
    points = np.concatenate([part.points for part in parts])
    return WeightedPoints(points, weights * (total / weights.sum()))
