"""Further studies of the case just solved, with its method, its solver and its mean shifts."""

from __future__ import annotations

from dataclasses import replace

from tolstudy.case.case import Case
from tolstudy.case.expressions import Program
from tolstudy.design.lifetime.requirement import LifeLimit, has_fixed_design
from tolstudy.methods import registry
from tolstudy.methods.base import Settings
from tolstudy.models.build import build_model
from tolstudy.models.case_problem import CaseProblem
from tolstudy.problem import Estimate

_COSTLY_END_PRECISION = 0.2  # the ends lie decades apart, so solver runs should not polish them


class Variants:
    """`evaluations` counts the products that they add to those of the study."""

    def __init__(self, case: Case, studied: CaseProblem, settings: Settings) -> None:
        self._case, self._studied, self._settings = case, studied, settings
        self.evaluations = 0

    def solve(self, case: Case, settings: Settings | None = None) -> Estimate:
        settings, solver = settings or self._settings, self._studied.solver
        life = Program([case.life.output]) if case.life and case.life.output else None
        problem = CaseProblem(self._studied.space, build_model(case, solver), solver, life)
        estimate = registry.solve(case.method.name, problem, settings, **case.method.options)
        if case.measurements:
            from tolstudy.design.data_uncertainty import with_data_uncertainty

            estimate = with_data_uncertainty(case, problem, estimate, settings)
        shared = estimate.details["model_calls"] if has_fixed_design(case) else 0
        self.evaluations += estimate.evaluations - shared
        return estimate

    def at(self, limit: LifeLimit) -> Estimate:
        settings = self._settings
        if self._studied.costly:
            precision = max(settings.sampling_precision, _COSTLY_END_PRECISION)
            settings = replace(settings, precision=precision)
        return self.solve(limit.added_to(self._case), settings)

    def on_better_scale(self, limit: LifeLimit, estimate: Estimate) -> tuple[LifeLimit, Estimate]:
        """A polynomial that missed the life may fit its logarithm, or the reverse.

        The fitted products are the same, so only the check costs anything.
        """
        if estimate.converged or not has_fixed_design(self._case) or not self._studied.dimension:
            return limit, estimate
        checks = estimate.evaluations - estimate.details["model_calls"]
        if estimate.evaluations + checks > self._settings.budget(self._studied):
            return limit, estimate
        other_limit = replace(limit, logarithmic=not limit.logarithmic)
        other = self.solve(other_limit.added_to(self._case))
        # Only a clear gain counts: the narrower of two like bounds is too often the lucky one.
        return (other_limit, other) if 2 * _width(other) < _width(estimate) else (limit, estimate)


def _width(estimate: Estimate) -> float:
    total = estimate.total
    assert total.lower is not None and total.upper is not None
    return total.upper - total.lower
