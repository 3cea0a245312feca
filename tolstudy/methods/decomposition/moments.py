"""The first four moments of an expansion's columns."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import hermite_e
from scipy.special import factorial, ndtri

from tolstudy.methods.decomposition.expansion import Expansion, Subset
from tolstudy.problem import Array

_MOST_GRID_POINTS = 400_000
_SOBOL_POWERS = (12, 18)
_SOBOL_NANOSECONDS = 2e9
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Moments:
    """A normal distribution's kurtosis is 3. A constant has neither skewness nor kurtosis."""

    mean: float
    std: float
    skewness: float | None
    kurtosis: float | None


def moments_of(expansion: Expansion) -> list[Moments]:
    """Exact, except that with many interacting variables the last two come from Sobol points."""
    # With these nodes the rule is exact for the polynomial's fourth power.
    nodes, weights = hermite_e.hermegauss(2 * len(expansion.grid.steps) + 1)
    weights /= weights.sum()
    basis = expansion.basis_at(nodes)
    means, variances = _mean_and_variance(expansion, basis, nodes, weights)
    stds = np.sqrt(variances)
    varies = stds > _ROUNDING * np.abs(means)
    units = np.where(varies, stds, 1.0)
    if expansion.grid.order == 1 or len(basis) == 1:
        thirds, fourths = _of_a_sum(expansion, basis, weights, units)
    else:
        values, masses = _tabulated(expansion, basis, weights)
        scores = (values - means) / units
        thirds, fourths = masses @ scores**3, masses @ scores**4
    return [
        Moments(*map(float, row)) if is_varying else Moments(float(row[0]), 0.0, None, None)
        for *row, is_varying in zip(means, stds, thirds, fourths, varies, strict=True)
    ]


def _mean_and_variance(
    expansion: Expansion, basis: Array, nodes: Array, weights: Array
) -> tuple[Array, Array]:
    """In orthonormal Hermite polynomials, the constant and the sum of the other squares."""
    degree = basis.shape[1]
    hermite = hermite_e.hermevander(nodes, degree) / np.sqrt(factorial(np.arange(degree + 1)))
    conversions = (basis * weights) @ hermite
    sums: dict[Subset, Array] = {}
    for subset, effect in expansion.effects.items():
        coefficients = _transformed(effect, subset, conversions)
        for kept in itertools.product((False, True), repeat=len(subset)):
            part = tuple(itertools.compress(subset, kept))
            block = coefficients[tuple(slice(1, None) if keeps else 0 for keeps in kept)]
            sums[part] = sums.get(part, 0.0) + block
    means = sums.pop(())
    squares = [np.square(block).reshape(-1, len(means)).sum(axis=0) for block in sums.values()]
    return means, np.sum(squares, axis=0)


def _transformed(effect: Array, subset: Subset, tables: Array) -> Array:
    """The effect with each variable's axis of steps multiplied into its table."""
    for axis, variable in enumerate(subset):
        effect = np.moveaxis(np.tensordot(tables[variable], effect, (0, axis)), 0, axis)
    return effect


def _of_a_sum(
    expansion: Expansion, basis: Array, weights: Array, units: Array
) -> tuple[Array, Array]:
    """The cumulants of independent effects add up."""
    thirds, fourths = np.zeros(len(units)), np.full(len(units), 3.0)
    for variable, table in enumerate(basis):
        values = table.T @ expansion.effects[variable,] / units
        values -= weights @ values
        thirds += weights @ values**3
        fourths += weights @ values**4 - 3 * (weights @ values**2) ** 2
    return thirds, fourths


def _tabulated(expansion: Expansion, basis: Array, weights: Array) -> tuple[Array, Array]:
    """The columns at the points of a rule for all the variables, and the rule's weights."""
    dimension, count = len(basis), len(weights)
    if count**dimension > _MOST_GRID_POINTS:
        from scipy.stats import qmc

        power = int(np.clip(math.log2(_SOBOL_NANOSECONDS / expansion.nanoseconds), *_SOBOL_POWERS))
        uniform = qmc.Sobol(dimension, seed=0).random_base2(power) + 2.0**-31
        return expansion(ndtri(uniform)), np.full(len(uniform), 1 / len(uniform))
    values = np.zeros((*[count] * dimension, len(expansion.effects[()])))
    for subset, effect in expansion.effects.items():
        shape = [count if variable in subset else 1 for variable in range(dimension)]
        values += _transformed(effect, subset, basis).reshape(*shape, -1)
    masses = weights
    for _ in range(dimension - 1):
        masses = np.multiply.outer(masses, weights)
    return values.reshape(masses.size, -1), masses.ravel()
