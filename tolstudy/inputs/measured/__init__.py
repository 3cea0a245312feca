"""Measured parts → distributions and correlations (Beaurepaire et al. 2018)."""

from tolstudy.inputs.measured.inputs import MeasuredInputs, fit_measurements

__all__ = ["MeasuredInputs", "fit_measurements"]
