"""A problem in which nothing varies needs no surrogate."""

from __future__ import annotations

import numpy as np

from tolstudy.methods.sampling.weighted import doubt_warning
from tolstudy.problem import Estimate, Probability, Problem


def single_product(method: str, problem: Problem) -> Estimate:
    classes = problem.classify(np.zeros((1, problem.dimension)))
    tables = np.array([classes.defect[0], classes.sure[0], classes.possible[0]], dtype=float)
    total = Probability(*map(float, tables.max(axis=1, initial=0.0)))
    is_certain = total.lower == total.upper
    return Estimate(
        method=method,
        total=total,
        modes={
            mode.name: Probability(*map(float, column))
            for mode, column in zip(problem.modes, tables.T, strict=True)
        },
        bounds="surrogate",
        converged=is_certain,
        stopped="precision",
        evaluations=1,
        explanation="Nothing varies, so one product stands for all.",
        warnings=() if is_certain else (doubt_warning(1.0),),
    )
