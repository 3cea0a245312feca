"""Where the model gives no answer, as one more margin that can be learned."""

from __future__ import annotations

import numpy as np

from tolstudy.methods.surrogates.designs import squared_distances
from tolstudy.problem import Array, Flags


def signed_distances(points: Array, undefined: Flags) -> Array:
    """Half the way to the nearest product of the other kind, negative for an undefined one.

    Unlike labels of ±1, this has no jump, so a smooth surrogate can follow it.
    """
    if undefined.all():
        return -np.ones(len(points))
    distances = np.sqrt(squared_distances(points[undefined], points[~undefined])) / 2
    signed = np.empty(len(points))
    signed[undefined] = -distances.min(axis=1)
    signed[~undefined] = distances.min(axis=0)
    return signed
