"""Methods for a cheap problem with gaps whose situations cannot all be integrated."""

from __future__ import annotations

from dataclasses import replace

from scipy.special import ndtri

from tolstudy.methods import registry
from tolstudy.methods.base import Settings
from tolstudy.methods.sampling.constant import constant_estimate
from tolstudy.methods.situations.found import Findings
from tolstudy.methods.situations.sampling import sample_situations
from tolstudy.methods.situations.search import listed, search_situations
from tolstudy.problem import Estimate, Problem
from tolstudy.problem.gaps import GapStructure

__all__ = ["auto", "importance", "system_form"]

_PILOT = 4096
_QUICK_NANOSECONDS = 1e9
_WEIGHTED_PRODUCTS = 100_000  # plain ones that cost as much as a search and its sample


def importance(problem: Problem, settings: Settings) -> Estimate:
    """Importance sampling around the dominant situations."""
    if not problem.dimension:
        return constant_estimate(problem, "importance")
    return _search_and_sample(problem, settings, spent=0)[0]


def system_form(problem: Problem, settings: Settings) -> Estimate:
    """Dumas's method, with the situations that its search leaves out corrected by sampling."""
    from tolstudy.methods.situations.dominant import dominant_figure

    if not problem.dimension:
        return constant_estimate(problem, "system-form")
    estimate, findings = _search_and_sample(problem, settings, spent=0)
    figure = dominant_figure(findings, settings, estimate.total.value)
    if figure is not None:
        alone = (
            f"The leading {figure['situations']} alone give {figure['ppm']:.4g} ppm by integration; "
            "the result is the sampled one, which leaves none out."
        )
        estimate = replace(
            estimate,
            explanation=f"{estimate.explanation} {alone}",
            details=estimate.details | {"dominant": figure},
        )
    return replace(estimate, method="system-form")


def auto(problem: Problem, settings: Settings) -> Estimate:
    """Plain sampling where defects are common, since its bounds are exact; else weighted."""
    if not problem.dimension:
        return constant_estimate(problem, "monte-carlo")
    budget = settings.budget(problem)
    spent = min(_PILOT, budget // 16)
    points = settings.generator(3003).standard_normal((problem.dimension, spent)).T
    hits = int(problem.classify(points).possible.any(axis=1).sum()) if spent else 0
    score = 1.15 * ndtri((1 + settings.confidence) / 2)
    needed = (score / settings.sampling_precision) ** 2 * (spent - hits) / max(hits, 1)
    quick = max(_WEIGHTED_PRODUCTS, _QUICK_NANOSECONDS / problem.nanoseconds)
    if hits < 8 or (needed > min(quick, budget / 2) and hits < spent / 10):
        reason = "The gaps' situations cannot all be integrated, and defects are rare."
        return registry.explained(_search_and_sample(problem, settings, spent=spent)[0], reason)

    findings = search_situations(problem, _structure(problem), settings, effort=0.2)
    spent += findings.evaluations
    left = replace(settings, max_evaluations=max(1, budget - spent))
    estimate = _with_situations(registry.solve("monte-carlo", problem, left), findings)
    reason = (
        "The gaps' situations cannot all be integrated, and defects are common enough to count."
    )
    return registry.explained(replace(estimate, evaluations=spent + estimate.evaluations), reason)


def _structure(problem: Problem) -> GapStructure:
    assert problem.gaps is not None
    return problem.gaps


def _search_and_sample(
    problem: Problem, settings: Settings, *, spent: int
) -> tuple[Estimate, Findings]:
    structure = _structure(problem)
    findings = search_situations(problem, structure, settings)
    estimate = sample_situations(problem, structure, findings, settings, spent=spent)
    return replace(_with_situations(estimate, findings), method="importance"), findings


def _with_situations(estimate: Estimate, findings: Findings) -> Estimate:
    return replace(estimate, details=estimate.details | {"situations": listed(findings)})
