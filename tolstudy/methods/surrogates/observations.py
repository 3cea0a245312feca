"""The products for which the true model has been computed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tolstudy.problem import Array, Evaluation, Flags, Problem

_NEAREST = 8


@dataclass(frozen=True)
class Observations:
    """Points with the model's answer; `errors` is zero where the model is exact."""

    points: Array
    margins: Array
    errors: Array
    outputs: dict[str, Array]

    @classmethod
    def of(cls, problem: Problem, points: Array) -> Observations:
        with np.errstate(all="ignore"):  # designs go where formulas may overflow
            answer = problem.evaluate(points)
        margins = np.array(answer.margins, dtype=float)
        errors = np.zeros_like(margins)
        if answer.errors is not None:
            errors[:] = answer.errors
            # A margin whose error has no bound says no more than a failed run.
            margins[~np.isfinite(errors) & np.isfinite(margins)] = np.nan
            errors[~np.isfinite(margins)] = 0.0
        outputs = {
            name: np.array(np.broadcast_to(values, len(points)), dtype=float)
            for name, values in answer.outputs.items()
        }
        return cls(points, margins, errors, outputs)

    def __len__(self) -> int:
        return len(self.points)

    def __add__(self, other: Observations) -> Observations:
        return Observations(
            np.concatenate([self.points, other.points]),
            np.concatenate([self.margins, other.margins]),
            np.concatenate([self.errors, other.errors]),
            {
                name: np.concatenate([values, other.outputs[name]])
                for name, values in self.outputs.items()
                if name in other.outputs
            },
        )

    @property
    def undefined(self) -> Flags:
        """The products with a failed solver run or an undefined margin."""
        return np.asarray(np.isnan(self.margins).any(axis=1))

    def defects(self, problem: Problem) -> Flags:
        return np.asarray(Evaluation(self.margins).classify(problem.modes).defect.any(axis=1))

    def finite_margins(self) -> Array:
        return _finite(self.margins)

    def columns(self) -> Array:
        """The margins, then the outputs."""
        return _finite(np.column_stack([self.margins, *self.outputs.values()]))

    def errors_near_limits(self) -> Array:
        """For each limit, the model's own error among the products that come nearest to it."""
        distances = np.where(np.isnan(self.margins), np.inf, np.abs(self.margins))
        nearest = np.argsort(distances, axis=0, kind="stable")[:_NEAREST]
        return np.quantile(np.take_along_axis(self.errors, nearest, axis=0), 0.75, axis=0)

    def warnings(self) -> Iterator[str]:
        if count := int(self.undefined.sum()):
            yield (
                f"{count} of the {len(self)} computed products had a failed solver run or an "
                "undefined margin. Products like them count as defects in the estimate and the "
                "upper bound, and as good in the lower one. Make the model hold for them to "
                "narrow the bounds."
            )


def _finite(table: Array) -> Array:
    """±inf brought in to just beyond the column's finite values, so that it can be fitted."""
    sizes = np.where(np.isfinite(table), np.abs(table), 0.0).max(axis=0)
    ends = np.where(sizes > 0, 1.5 * sizes, 1.0)
    return np.clip(table, -ends, ends)
