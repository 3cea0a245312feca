"""A Gaussian process conditioned on values at the computed products."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack
from sklearn.gaussian_process import GaussianProcessRegressor

from tolstudy.methods.kriging.kernel import MarginKernel
from tolstudy.problem import Array

_BLOCK_NUMBERS = 2**15  # a block's table of covariances stays in the cache


class Surface:
    """Predicts values, which have the margins' signs but not always their scale.

    The values scatter by `noises` about the surface, and a new product by `roughness`. These and
    the kernel are variances in units of `variance`.
    """

    level = 0.0
    variance = 1.0

    def __init__(
        self,
        points: Array,
        values: Array,
        kernel: MarginKernel,
        *,
        noises: Array | float,
        roughness: float,
    ) -> None:
        self._points, self._kernel, self._roughness = points, kernel, roughness
        while True:
            self.regressor = GaussianProcessRegressor(kernel, alpha=noises, optimizer=None)
            try:
                self.regressor.fit(points, values)
                break
            except np.linalg.LinAlgError:
                noises = noises * 10
        self._weights = self.regressor.alpha_
        self._trend = kernel.trend_terms(points).T @ self._weights
        self._whitener = lapack.dtrtri(self.regressor.L_, lower=True)[0]

    def to_values(self, margins: Array) -> Array:
        return margins

    def _blocks(self, count: int) -> list[slice]:
        size = max(64, _BLOCK_NUMBERS // len(self._points))
        return [slice(start, start + size) for start in range(0, count, size)]

    def margins(self, points: Array) -> Array:
        return self.values(points)

    def values(self, points: Array) -> Array:
        values = self._kernel.trend_terms(points) @ self._trend + self.level
        weights = self._kernel.remainder * self._weights
        for block in self._blocks(len(points)):
            values[block] += self._kernel.correlations(points[block], self._points) @ weights
        return np.asarray(values)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The regressor's mean and std, worked out in place and in blocks for speed."""
        kernel = self._kernel
        means, variances = np.empty(len(points)), kernel.diag(points)
        terms, known_terms = kernel.trend_terms(points), kernel.trend_terms(self._points)
        for block in self._blocks(len(points)):
            table = kernel.correlations(points[block], self._points)
            table *= kernel.remainder
            table += terms[block] @ known_terms.T
            means[block] = table @ self._weights
            whitened = blas.dtrmm(1.0, self._whitener, table.T, lower=True, overwrite_b=True)
            variances[block] -= np.einsum("ij,ij->j", whitened, whitened)
        variances = np.maximum(variances, 0.0) + self._roughness
        return means + self.level, np.sqrt(self.variance * variances)

    def covariance(self, points: Array) -> Array:
        covariance: Array = self.regressor.predict(points, return_cov=True)[1]
        covariance.flat[:: len(points) + 1] += self._roughness
        return self.variance * covariance


class Flat:
    """A margin that has not changed so far."""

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
