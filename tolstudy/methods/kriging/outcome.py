"""What a finished study of active learning reports."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from tolstudy.errors import listing
from tolstudy.methods.kriging.learner import Learner
from tolstudy.methods.kriging.surface import Flat
from tolstudy.problem import Estimate, Probability, WeightedPoints

Ending = Literal["precision", "target", "doubt", "flat"]
"""The last two say that more products cannot help: the model itself is unsure, or never changes."""


def history_row(evaluations: int, total: Probability) -> dict[str, Any]:
    return {
        "evaluations": evaluations,
        "ppm": 1e6 * total.value,
        "ppm_lower": 1e6 * (total.lower or 0.0),
        "ppm_upper": 1e6 * (total.upper or 0.0),
    }


def outcome(
    learner: Learner,
    total: Probability,
    modes: dict[str, Probability],
    defects: WeightedPoints | None,
    history: list[dict[str, Any]],
    ending: Ending | None,
) -> Estimate:
    seen, model = learner.seen, learner.model
    dominant = max(modes, key=lambda name: modes[name].value)
    return Estimate(
        method="kriging",
        total=total,
        modes=modes,
        bounds="surrogate",
        converged=ending in ("precision", "target"),
        stopped="budget" if ending is None else "target" if ending == "target" else "precision",
        evaluations=len(seen),
        explanation=(
            f"Learned the limits from {len(seen)} computed products in {len(history)} rounds, "
            "then sampled the surrogate near its defects."
        ),
        warnings=(*seen.warnings(), *_warnings(learner, ending)),
        details={
            "history": history,
            "dominant_mode": dominant if modes[dominant].value > 0 else None,
            "kriging": {
                "rounds": len(history),
                "initial": history[0]["evaluations"],
                "computed_defects": int(seen.defects(learner.problem).sum()),
                "undefined": int(seen.undefined.sum()),
                "inflation": {
                    name: round(float(factor), 2)
                    for name, factor in zip(model.limits, model.inflations, strict=False)
                },
            },
        },
        defects=defects,
        surrogate=model,
    )


def _warnings(learner: Learner, ending: Ending | None) -> Iterator[str]:
    seen, model = learner.seen, learner.model
    flat = [
        name
        for name, process, margins in zip(
            model.limits, model.processes, seen.margins.T, strict=False
        )
        if isinstance(process, Flat) and np.isfinite(margins).any()
    ]
    if flat:
        yield (
            f"The margin of {listing(flat)} was the same in all {len(seen)} computed products. "
            "If it should vary, check that the variables reach the model. If it is a yes or no, "
            "give the quantity behind it instead, so that the surrogate can see a defect coming."
        )
    if ending is None:
        yield (
            f"Kriging had not converged after {len(seen)} computed products, so the bounds are "
            "wide and may miss a way to fail that was not yet found. Raise method.max_evaluations."
        )
    if ending == "doubt" and not seen.undefined.any():
        yield (
            "The model's own error, such as that of the fit along a span, keeps the bounds wider "
            "than the precision. More products cannot narrow them; a more exact model can."
        )
