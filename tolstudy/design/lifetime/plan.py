"""Where a case's life comes from: what to solve, and how to finish the estimate."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from tolstudy.case.case import Case
from tolstudy.design.lifetime import combine
from tolstudy.design.lifetime.computed import ComputedLife
from tolstudy.design.lifetime.design import (
    STREAM,
    Design,
    compute_tested_design,
    require_scatter,
    studied_design,
)
from tolstudy.design.lifetime.requirement import with_life_requirement, without_computed_life
from tolstudy.design.lifetime.response import compare_responses
from tolstudy.design.lifetime.tested import CURVE_LEVELS, Tested, life_from_log
from tolstudy.design.lifetime.transformation import Transformation
from tolstudy.errors import InputError
from tolstudy.methods import registry
from tolstudy.methods.base import Settings
from tolstudy.models.base import RunOptions
from tolstudy.models.build import open_problem
from tolstudy.models.case_problem import CaseProblem
from tolstudy.problem import Estimate, Probability

NOT_COUNTED = "With `count: assembly` the life is not counted. Remove `count` to count it."


def plan_life(case: Case, options: RunOptions, settings: Settings) -> LifePlan:
    """Fits any tests, and computes the tested design's life, which may start its solver."""
    assert case.life is not None
    if case.count == "assembly":
        return _NotCounted(case, options)
    if case.life.reference:
        return _FromReference(case, options, settings)
    return _FromTests(case, options, settings) if case.life.tests else _FromModel(case, options)


class LifePlan(ABC):
    """Solve `case`, then call `finish`. `solver_runs` counts the runs that the plan itself starts,
    before and during `finish`.
    """

    def __init__(self, case: Case, options: RunOptions) -> None:
        assert case.life is not None
        self.case = case
        self.solver_runs = 0
        self._original, self._life, self._options = case, case.life, options
        self._evaluations = 0
        self._details: dict[str, Any] = {"mission": case.life.mission}
        self._warnings: list[str] = []

    @abstractmethod
    def finish(self, problem: CaseProblem, estimate: Estimate, settings: Settings) -> Estimate:
        """The estimate with the mode `life`, the tests' uncertainty and `details.life`."""

    def _reported(self, estimate: Estimate, details: dict[str, Any], sentence: str) -> Estimate:
        return replace(
            estimate,
            evaluations=estimate.evaluations + self._evaluations,
            explanation=f"{estimate.explanation} {sentence}".strip(),
            warnings=(*estimate.warnings, *self._warnings),
            details=estimate.details | {"life": self._details | details},
        )

    def _tested_design(self, case: Case, settings: Settings) -> Design | None:
        found = compute_tested_design(case, self._options, settings)
        self.solver_runs += found.solver_runs
        self._evaluations += found.evaluations
        self._warnings += found.warnings
        return found.design

    def _read_tests(self, case: Case, mission: float, settings: Settings) -> Tested:
        assert case.life is not None and case.life.tests is not None
        tested = Tested.at(case.life.tests, mission, settings.confidence)
        details, warnings = tested.findings()
        self._details |= details
        self._warnings += warnings
        return tested

    def _solve(self, case: Case, like: CaseProblem, settings: Settings) -> Estimate:
        """A variant of the studied case, by the same method and with the same mean shifts."""
        with open_problem(case, self._options) as unshifted:
            problem = unshifted.with_space(like.space)
            estimate = registry.solve(case.method.name, problem, settings, **case.method.options)
            if case.measurements:
                from tolstudy.design.data_uncertainty import with_data_uncertainty

                estimate = with_data_uncertainty(case, problem, estimate, settings)
            self.solver_runs += problem.solver.runs_started if problem.solver else 0
        return estimate


class _NotCounted(LifePlan):
    def __init__(self, case: Case, options: RunOptions) -> None:
        super().__init__(case, options)
        self.case = without_computed_life(case)

    def finish(self, problem: CaseProblem, estimate: Estimate, settings: Settings) -> Estimate:
        return replace(estimate, warnings=(*estimate.warnings, NOT_COUNTED))


class _FromModel(LifePlan):
    def __init__(self, case: Case, options: RunOptions) -> None:
        super().__init__(case, options)
        self.case = with_life_requirement(case, self._life.mission)

    def finish(self, problem: CaseProblem, estimate: Estimate, settings: Settings) -> Estimate:
        details: dict[str, Any] = {"source": "model"}
        design = studied_design(self._original, problem, estimate, self._life.mission, settings)
        if design:
            details |= _figures(design.life) | {"moments": _moments(design.life, estimate)}
        return self._reported(estimate, details, "")


class _FromTests(LifePlan):
    def __init__(self, case: Case, options: RunOptions, settings: Settings) -> None:
        super().__init__(case, options)
        self.case = without_computed_life(case)
        self._tested = tested = self._read_tests(case, self._life.mission, settings)
        curve = tested.curve(tested.fit.family.quantile(np.array(CURVE_LEVELS)).tolist())
        self._details |= {"source": "tests", **_from_curve(curve), **tested.parameters()}
        self._details["failures_in_service"] = tested.plotted_failures()
        if self._life.output is None:
            return
        design = self._tested_design(case, settings)
        if design:
            self._details |= {"computed": _figures(design.life), "moments": design.life.moments()}
        try:
            transformation = Transformation.between(tested.fit, require_scatter(design, case).life)
            self._details["transformation"] = transformation.details()
        except InputError as error:  # the ppm stands without it
            self._warnings.append(f"There is no time transformation: {error.faults[0].message}")

    def finish(self, problem: CaseProblem, estimate: Estimate, settings: Settings) -> Estimate:
        probability, case = self._tested.probability, self.case
        if problem.modes:
            skipped = None
            if case.count == "requirements" and case.constraints:
                assembly = self._solve(replace(case, count="assembly"), problem, settings)
                self._evaluations += assembly.evaluations
                skipped = assembly.total
            estimate = combine.with_independent_life(estimate, probability, skipped)
        else:
            estimate = combine.from_data_alone(probability)
            if case.method.name != "auto":
                self._warnings.append(
                    f"The method {case.method.name} is unused: the ppm comes from the life tests."
                )
        sentence = f"The life is fitted to {self._tested.summary}; the bounds allow for so few."
        return self._reported(estimate, {}, sentence)


class _FromReference(LifePlan):
    def __init__(self, case: Case, options: RunOptions, settings: Settings) -> None:
        super().__init__(case, options)
        reference = self._life.reference
        assert reference is not None
        self._tested = tested = self._read_tests(reference, self._life.mission, settings)
        self._reference = require_scatter(self._tested_design(reference, settings), reference)
        self._transformation = Transformation.between(
            tested.fit, self._reference.life, self._reference.error
        )
        self._warnings += self._transformation.warnings()
        self._warnings = [f"In the reference {reference.path.name}: {w}" for w in self._warnings]
        self._threshold = self._transformation.threshold(tested.z)
        self._ends = self._transformation.threshold_bounds(tested.low_z, tested.high_z)
        self.case = with_life_requirement(case, self._threshold)

    def finish(self, problem: CaseProblem, estimate: Estimate, settings: Settings) -> Estimate:
        design = studied_design(self._original, problem, estimate, self._threshold, settings)
        details: dict[str, Any] = {
            "source": "reference",
            "transformation": self._transformation.details(),
            "threshold": self._threshold,
            "threshold_bounds": list(self._ends),
        }
        if design:
            details |= self._predicted(design.life) | {"computed": _figures(design.life)}
            details["moments"] = _moments(design.life, estimate)
            generator = settings.generator(STREAM, 2)
            response, warnings = compare_responses(self._reference, design, generator)
            details |= {"response": response} if response else {}
            self._warnings += warnings

        case = self._original
        stands_alone = not (case.requirements or case.constraints or problem.space.measured)
        if design and design.life.of_score and stands_alone and case.method.name == "auto":
            shares = map(design.life.share_below, (self._threshold, *self._ends))
            exact = combine.from_data_alone(Probability(*shares), estimate.evaluations)
            estimate = replace(exact, defects=estimate.defects, faces=estimate.faces)
        elif estimate.total.upper is not None:
            variants = (with_life_requirement(case, end) for end in self._ends)
            hopeful, cautious = (self._solve(variant, problem, settings) for variant in variants)
            estimate = combine.between(estimate, hopeful, cautious)
        sentence = (
            f"The computed life is corrected by the reference's tests of {self._tested.summary}; "
            "the bounds allow for so few."
        )
        return self._reported(estimate, details, sentence)

    def _predicted(self, computed: ComputedLife) -> dict[str, Any]:
        """The life that tests of this design would show."""
        transformation, details = self._transformation, {}
        lives = [computed.quantile(level) for level in CURVE_LEVELS]
        if all(0 < life < math.inf for life in lives):
            standardised = [transformation.standardised(math.log(life)) for life in lives]
            details |= _from_curve(self._tested.curve(standardised))
        elif 0 < (median := computed.quantile(0.5)) < math.inf:
            details["median"] = life_from_log(transformation.log_tested(math.log(median)))
        if logs := computed.log_moments():
            details["log_mean"] = transformation.log_tested(logs[0])
            details["log_std"] = transformation.exponent * logs[1]
        return details


def _figures(life: ComputedLife) -> dict[str, Any]:
    figures = {"median": life.quantile(0.5), "b10": life.quantile(0.1)}
    if logs := life.log_moments():
        figures |= {"log_mean": logs[0], "log_std": logs[1]}
    return {name: value for name, value in figures.items() if math.isfinite(value)}


def _moments(life: ComputedLife, estimate: Estimate) -> dict[str, Any]:
    return life.moments()


def _from_curve(curve: list[dict[str, float]]) -> dict[str, Any]:
    at = {point["probability"]: point for point in curve}
    details: dict[str, Any] = {"curve": curve}
    for name, point in (("median", at[0.5]), ("b10", at[0.1])):
        details |= {name: point["life"], f"{name}_bounds": [point["lower"], point["upper"]]}
    return details
