"""What the fit leaves out: the dropped Karhunen-Loève terms, and a uniform's tails.

Each is tried as a rival model of the same parts, on the true model if that is cheap, and else on
the study's stand-in.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tolstudy.case.case import Case
from tolstudy.design.data_uncertainty.exposure import Ways, find_ways, planes_of, shares_of
from tolstudy.design.data_uncertainty.interval import Exposures, exposures_of
from tolstudy.errors import listing, quote
from tolstudy.inputs.build import build_space
from tolstudy.inputs.distributions import Marginal, Normal, Uniform
from tolstudy.inputs.measured import MeasuredInputs
from tolstudy.inputs.space import InputSpace
from tolstudy.methods import registry
from tolstudy.methods.base import Settings
from tolstudy.models.case_problem import CaseProblem
from tolstudy.problem import Array, Estimate, FunctionProblem, Problem
from tolstudy.problem.estimate import NEGLIGIBLE
from tolstudy.progress import Progress
from tolstudy.reports.digits import number

_NOTABLE_LOSS = 0.1
_NOTABLE_FACTOR = 2.0
_DECIDING_SHARE = 0.2
_NEAR = 1.5  # ways this much farther than a mode's nearest still matter
_NANOSECONDS = 2e9
_STREAM = 7002


@dataclass(frozen=True)
class Rival:
    warnings: tuple[str, ...] = ()
    exposures: Exposures | None = None


@dataclass(frozen=True)
class Rivals:
    case: Case
    problem: CaseProblem
    estimate: Estimate
    settings: Settings
    measured: MeasuredInputs
    names: list[str]
    """The measured dimensions that the model uses."""

    def with_all_terms(self) -> Rival:
        if not self.measured.dropped_terms:
            return Rival()
        if self.problem.costly:
            return Rival((self._on_unchecked_terms(),))
        space = self._whole_space()
        problem = self.problem.with_space(space)
        ways = self._ways(problem)
        exposures = self._solve(problem, space, ways)
        warnings = []
        for name, exposure in exposures.modes.items():
            loss = self._lost_variance(space, ways[name]) if name in ways else 0.0
            kept, whole = self.estimate.modes[name], exposure.probability
            grows = (whole.lower or 0) > max(
                _NOTABLE_FACTOR * (kept.upper or kept.value), NEGLIGIBLE
            )
            if loss >= _NOTABLE_LOSS or grows:
                share = f", which hold {loss:.0%} of its variance" * (loss > 0.005)
                warnings.append(
                    f"{quote(name)} depends on the dropped Karhunen-Loève terms{share}. With "
                    f"every term it has about {_ppm(whole.value)} ppm, not {_ppm(kept.value)}. "
                    "Raise keep_variance, or leave it out."
                )
        return Rival(tuple(warnings[:5]), exposures)

    def without_uniforms(self) -> Rival:
        fits = {n: f for n in self.names if (f := self.measured.fits[n]).distribution == "uniform"}
        if not fits:
            return Rival()
        if self.problem.costly and self.estimate.surrogate is None:
            return Rival((_on_uniform(list(fits), "may decide", ""),))
        normals: dict[str, Marginal] = {name: Normal(f.mean, f.std) for name, f in fits.items()}
        space, problem = self._swapped(normals)
        ways = self._ways(problem)
        deciding = self._deciding(space, ways, list(fits))
        if not deciding:
            return Rival()
        widened = {name: self._widened(name) for name, f in fits.items() if not f.could_be_normal}
        if widened:
            space, problem = self._swapped(normals | widened)
            ways = self._ways(problem)
        exposures = self._solve(problem, space, ways)
        change = "ends as far out as the sample allows" if widened else "a normal in its place"
        effect = f" With {change}, it is about {_ppm(exposures.total.probability.value)} ppm."
        if not widened:
            effect += " The parts do not rule that out: `select: cautious` would take the normal."
        return Rival((_on_uniform(deciding, "decides", effect),), exposures)

    def _ways(self, problem: Problem) -> dict[str, Ways]:
        found = find_ways(problem, self.settings)
        return {mode.name: ways for mode, ways in zip(problem.modes, found, strict=True)}

    def _solve(self, problem: Problem, space: InputSpace, ways: dict[str, Ways]) -> Exposures:
        rough = replace(
            self.settings,
            precision=0.1,
            max_evaluations=max(2000, int(_NANOSECONDS / (problem.nanoseconds + 200))),
            target=None,
            options={},
            progress=Progress(),
        )
        parts = min(self.measured.fits[name].count for name in self.names)
        return exposures_of(registry.solve("auto", problem, rough), space, ways, parts)

    def _whole_space(self) -> InputSpace:
        space = self.problem.space
        whole = replace(self.measured.measurements, keep_variance=1.0)
        measured = replace(self.measured, measurements=whole)
        loadings = build_space(self.case, set(space.names), measured=measured).loadings
        return replace(space, loadings=loadings, measured=measured)

    def _swapped(self, marginals: dict[str, Marginal]) -> tuple[InputSpace, Problem]:
        space, surrogate = self.problem.space, self.estimate.surrogate
        other = replace(space, marginals=space.marginals | marginals)
        if not self.problem.costly or surrogate is None:
            return other, self.problem.with_space(other)

        # The stand-in never saw a part beyond a uniform's ends, so it goes on along its slopes.
        def table(of: InputSpace, points: Array) -> Array:
            values = of.values(points)
            return np.array([(values[n] - means[n]) / stds[n] for n in space.names]).T

        means, stds = ({n: m.moments[k] for n, m in space.marginals.items()} for k in (0, 1))
        shape = (500 + 10 * space.dimension, space.dimension)
        points = self.settings.generator(_STREAM).standard_normal(shape)
        margins = np.nan_to_num(surrogate.evaluate(points).margins, posinf=0, neginf=0)
        inputs = table(space, points)
        slopes = np.linalg.lstsq(inputs - inputs.mean(0), margins - margins.mean(0), rcond=1e-3)[0]

        def carried_on(points: Array) -> Array:
            moves = table(other, points) - table(space, points)
            return surrogate.evaluate(points).margins + moves @ slopes

        return other, FunctionProblem(
            carried_on,
            space.dimension,
            limits=surrogate.limits,
            modes=surrogate.modes,
            nanoseconds=surrogate.nanoseconds + 2 * space.nanoseconds,
        )

    def _widened(self, name: str) -> Marginal:
        """Each end at its own confidence bound, which is exact for a uniform."""
        fit, uniform = self.measured.fits[name], self.measured.marginals[name]
        assert isinstance(uniform, Uniform)
        tail = (1 - self.settings.confidence) / 2
        extra = (uniform.high - uniform.low) * (tail ** (-1 / (fit.count - 1)) - 1)
        return Uniform(uniform.low - extra, uniform.high + extra)

    def _deciding(self, space: InputSpace, ways: dict[str, Ways], uniforms: list[str]) -> list[str]:
        """The uniforms behind a mode that would matter if they were normal."""
        floor = min(NEGLIGIBLE, self.settings.target or 1.0)
        floor = max(floor, 0.01 * self.estimate.total.value)
        level, positions = (1 + self.settings.confidence) / 2, [space.index[n] for n in uniforms]
        deciding = set()
        for each in ways.values():
            if not len(each.betas):
                deciding |= set() if each.complete else set(uniforms)
            elif planes_of(space, each).bound(level) > floor:
                pulls = shares_of(space, _nearest(each), list(space.names))
                shares = pulls[:, positions] / np.maximum(pulls.sum(axis=1, keepdims=True), 1e-300)
                for row in shares[shares.sum(axis=1) >= _DECIDING_SHARE]:
                    deciding |= {uniforms[i] for i in np.flatnonzero(row >= 0.1 * row.max())}
        return [name for name in uniforms if name in deciding]

    def _lost_variance(self, whole: InputSpace, ways: Ways) -> float:
        ways = _nearest(ways)
        pulls = ways.directions[:, : whole.random_dimension] @ whole.unloadings
        before = (ways.directions**2).sum(axis=1)
        kept = ((pulls @ self.problem.space.loadings) ** 2).sum(axis=1)
        return float((before - kept).max(initial=0.0))

    def _on_unchecked_terms(self) -> str:
        kept = dict(zip(self.measured.marginals, (self.measured.loadings**2).sum(1), strict=True))
        worst = min(self.names, key=kept.__getitem__)
        return (
            f"The solver saw none of the {self.measured.dropped_terms} dropped Karhunen-Loève "
            f"terms, which hold {1 - kept[worst]:.0%} of the variance of {worst}, and can hold "
            "nearly all that of a difference of two well correlated dimensions. If a requirement "
            "depends on such a difference, the ppm is too low: raise keep_variance."
        )


def _nearest(ways: Ways) -> Ways:
    near = ways.betas <= ways.betas.min(initial=np.inf) + _NEAR
    return Ways(ways.betas[near], ways.directions[near], ways.complete)


def _ppm(probability: float) -> str:
    return number(float(f"{1e6 * probability:.2g}"), 2)


def _on_uniform(names: list[str], verb: str, effect: str) -> str:
    return (
        f"The uniform distribution fitted to {listing(names, 8)} {verb} the ppm. It ends at the "
        f"extreme parts, so it predicts no tail at all.{effect}"
    )
