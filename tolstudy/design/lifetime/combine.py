"""Joins what the tests leave open with the estimate of a study."""

from __future__ import annotations

from dataclasses import replace

from tolstudy.design.lifetime.requirement import MODE
from tolstudy.problem import Estimate, Probability

METHOD_NAME = "life-tests"


def made_exact(sampled: Estimate, life: Probability) -> Estimate:
    """The life in closed form, in place of a sample that now serves only the sensitivities."""
    exact = Estimate(
        METHOD_NAME, life, {MODE: life}, "data", True, "precision", sampled.evaluations
    )
    scale = life.value / sampled.total.value if sampled.total.value else 1.0
    found = replace(exact, defects=sampled.defects, faces=sampled.faces, moments=sampled.moments)
    return _with_sensitivities_scaled(found, scale)


def with_independent_life(
    estimate: Estimate, life: Probability, not_assembled: Probability | None
) -> Estimate:
    """Tested lives have no variable in common with the other modes.

    `not_assembled` is given where such products are not counted, whatever their life.
    """
    total, skipped = estimate.total, not_assembled or Probability(0.0, 0.0, 0.0)

    def either(other: float | None, left_out: float | None, short: float | None) -> float | None:
        if other is None or left_out is None or short is None:
            return None
        return other + max(0.0, 1 - other - left_out) * short

    def joined(other: Probability) -> Probability:
        return Probability(
            either(other.value, skipped.value, life.value) or 0.0,
            either(other.lower, skipped.upper, life.lower),
            either(other.upper, skipped.lower, life.upper),
        )

    combined = joined(total)
    return replace(
        # A variable matters only in a product that lasts.
        _with_sensitivities_scaled(estimate, 1 - life.value),
        total=combined,
        modes=estimate.modes | {MODE: joined(Probability(0.0, 0.0, 0.0))},
        bounds="none" if combined.upper is None else "data",
    )


def _with_sensitivities_scaled(estimate: Estimate, scale: float) -> Estimate:
    defects, faces, moments = estimate.defects, estimate.faces, estimate.moments
    return replace(
        estimate,
        defects=defects and replace(defects, weights=defects.weights * scale),
        faces=faces and replace(faces, flux=faces.flux * scale),
        moments=moments
        and replace(moments, first=moments.first * scale, second=moments.second * scale),
    )


def between(estimate: Estimate, hopeful: Estimate, cautious: Estimate) -> Estimate:
    """The estimate, with the bounds of the studies at the two ends of the threshold's range."""

    def widened(middle: Probability, low: Probability, high: Probability) -> Probability:
        if middle.lower is None or middle.upper is None:
            return middle
        upper = 1.0 if high.upper is None else high.upper
        return Probability(
            middle.value, min(middle.lower, low.lower or 0.0), max(middle.upper, upper)
        )

    life = widened(estimate.modes[MODE], hopeful.modes[MODE], cautious.modes[MODE])
    return replace(
        estimate,
        total=widened(estimate.total, hopeful.total, cautious.total),
        modes=estimate.modes | {MODE: life},
        bounds="data",
        warnings=estimate.warnings or cautious.warnings,
    )
