"""A `LinearSystem` → an `Estimate`, with each situation's β and the Lee-Woo bounds."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtr

from tolstudy.methods.base import Settings
from tolstudy.methods.linear.cells import Clause, Sides, clause_of
from tolstudy.methods.linear.defects import locate_defects
from tolstudy.methods.linear.region import Region
from tolstudy.problem import Array, Estimate, LinearSystem, Probability
from tolstudy.problem.logic import all_modes

MAX_WORK = 2e8  # coordinates drawn: about 20 seconds
_LISTED_SITUATIONS = 200


def unit_normals(slopes: Array) -> tuple[Array, Array]:
    """The planes' unit normals in a basis no larger than their number, and that basis."""
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
    normals = slopes / np.where(lengths > 0, lengths, 1.0)
    if len(normals) >= normals.shape[1]:
        return normals, np.eye(normals.shape[1])
    basis = np.linalg.qr(normals.T)[0].T
    return normals @ basis.T, basis


def integrate(system: LinearSystem, settings: Settings, *, max_work: float = MAX_WORK) -> Estimate:
    """Raises TooManyCells for a logic that has to be sampled."""
    betas, precision = system.betas, settings.integration_precision
    normals, basis = unit_normals(system.slopes)
    sides, generator = Sides.of(betas, normals), settings.generator(0)

    def region(clause: Clause, share: float) -> Region:
        return Region(
            sides,
            clause,
            precision=precision,
            confidence=settings.confidence,
            generator=generator,
            max_work=max(max_work * share, 1e6),
        )

    clauses = {mode.name: clause_of(mode.logic, betas) for mode in system.modes}
    whole = clause_of(all_modes(system.modes), betas)
    defects = region(whole, 1.0)
    total = defects.probability
    modes = {
        name: total if len(clauses) == 1 else region(clause, 0.5 / len(clauses)).probability
        for name, clause in clauses.items()
    }
    moments, sample = locate_defects(defects, basis, generator)
    details: dict[str, Any] = {"situations": _situations(system, clauses)}
    if whole.is_union and whole.sides():
        details["lee_woo"] = _lee_woo(float(sides.betas[whole.sides()].min()), basis.shape[1])
    converged = total.is_within(precision) or _is_nil(total)
    return Estimate(
        method="system-form",
        total=total,
        modes=modes,
        bounds="integration",
        converged=converged,
        stopped="precision" if converged else "budget",
        evaluations=0,
        explanation="The defect region was integrated, with no sampling of products.",
        details=details,
        defects=sample,
        moments=moments,
    )


def _is_nil(probability: Probability) -> bool:
    return probability.upper is not None and probability.upper < 1e-290


def _situations(system: LinearSystem, clauses: dict[str, Clause]) -> list[dict[str, Any]]:
    mode_of: dict[int, str] = {}
    for name, clause in clauses.items():
        for side in clause.sides():
            if side % 2 == 0:
                mode_of.setdefault(side // 2, name)
    betas = system.betas.tolist()
    return [
        {"name": system.names[plane], "mode": mode_of[plane], "beta": betas[plane]}
        | (system.facts[plane] if system.facts else {})
        for plane in sorted(mode_of, key=betas.__getitem__)[:_LISTED_SITUATIONS]
    ]


def _lee_woo(beta: float, dimension: int) -> dict[str, float]:
    """Lee and Woo (1990): the nearest plane alone, and all outside the sphere that it touches."""
    upper = float(chdtrc(dimension, beta * beta)) if beta > 0 else 1.0
    return {"ppm_lower": 1e6 * float(ndtr(-beta)), "ppm_upper": 1e6 * upper}
