"""One limit's Gaussian process, conditioned on the computed products."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import blas, lapack
from sklearn.gaussian_process import GaussianProcessRegressor

from tolstudy.methods.kriging.tuning import Tuning, tune
from tolstudy.problem import Array

_BLOCK_NUMBERS = 2**15  # a block's table of covariances stays in the cache
_SAME = 1e-12


class Flat:
    """A margin that has not changed so far."""

    tuning = None

    def __init__(self, margin: float) -> None:
        self._margin = margin

    def to_values(self, margins: Array) -> Array:
        return margins

    def margins(self, points: Array) -> Array:
        return np.full(len(points), self._margin)

    def predict(self, points: Array) -> tuple[Array, Array]:
        return self.margins(points), np.zeros(len(points))

    def covariance(self, points: Array) -> Array:
        return np.zeros((len(points), len(points)))


class Process:
    """Predicts values: margins that are rescaled and warped, with the same sign."""

    def __init__(self, points: Array, margins: Array, unit: float, tuning: Tuning) -> None:
        self.tuning, self.unit = tuning, unit
        self._points, self._kernel = points, tuning.kernel
        values = self.to_values(margins)
        self._level = float(values.mean())
        self._regressor = self._conditioned(values - self._level)
        self._weights = self._regressor.alpha_
        self._trend = self._kernel.trend_terms(points).T @ self._weights
        self._whitener = lapack.dtrtri(self._regressor.L_, lower=True)[0]
        self.variance = float((values - self._level) @ self._weights) / max(1, len(points) - 2)

    def _conditioned(self, values: Array) -> GaussianProcessRegressor:
        noise = self.tuning.noise
        while True:
            regressor = GaussianProcessRegressor(self._kernel, alpha=noise, optimizer=None)
            try:
                return regressor.fit(self._points, values)
            except np.linalg.LinAlgError:
                noise *= 10

    def to_values(self, margins: Array) -> Array:
        return self.tuning.warp.apply(margins / self.unit)

    def _blocks(self, count: int) -> list[slice]:
        size = max(64, _BLOCK_NUMBERS // len(self._points))
        return [slice(start, start + size) for start in range(0, count, size)]

    def margins(self, points: Array) -> Array:
        values = self._kernel.trend_terms(points) @ self._trend + self._level
        weights = self._kernel.remainder * self._weights
        for block in self._blocks(len(points)):
            values[block] += self._kernel.correlations(points[block], self._points) @ weights
        return self.unit * self.tuning.warp.undo(values)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The regressor's mean and std, worked out in place and in blocks for speed."""
        means, variances = np.empty(len(points)), self._kernel.diag(points)
        for block in self._blocks(len(points)):
            table = self._kernel(points[block], self._points)
            means[block] = table @ self._weights
            whitened = blas.dtrmm(1.0, self._whitener, table.T, lower=True, overwrite_b=True)
            variances[block] -= np.einsum("ij,ij->j", whitened, whitened)
        variances = np.maximum(variances, 0.0) + self.tuning.noise
        return means + self._level, np.sqrt(self.variance * variances)

    def covariance(self, points: Array) -> Array:
        covariance: Array = self._regressor.predict(points, return_cov=True)[1]
        covariance.flat[:: len(points) + 1] += self.tuning.noise
        return self.variance * covariance

    def left_out_errors(self) -> Array:
        """Each computed value's error when the others predict it, in stds (Dubrule 1983)."""
        precisions = np.square(self._whitener).sum(axis=0)
        return np.asarray(self._weights / np.sqrt(precisions * self.variance))


def fit(
    points: Array,
    margins: Array,
    previous: Process | Flat | None = None,
    *,
    turn: int | None = 0,
) -> Process | Flat:
    """A process through the defined margins. With no `turn`, the previous tuning is kept."""
    defined = ~np.isnan(margins)
    points, margins = points[defined], margins[defined]
    if not len(margins):
        return Flat(math.inf)  # undefined everywhere, which is learned apart
    largest = float(np.abs(margins).max())
    if np.ptp(margins) <= _SAME * largest:
        return Flat(float(margins[0]))
    if not isinstance(previous, Process):
        return Process(points, margins, largest, tune(points, margins / largest, None, 0))
    tuning, unit = previous.tuning, previous.unit
    if turn is not None or not tuning.warp.admits(margins / unit):
        tuning = tune(points, margins / unit, tuning, turn or 0)
    return Process(points, margins, unit, tuning)
