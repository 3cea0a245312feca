"""Lists every way in which forces on the constraints can balance: the dual's extreme rays.

This is the double description method, one gap at a time. cddlib does it too, but needs a compiler,
and cannot give up when the rays grow too many.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from tolstudy.problem import Array

_MOST_PAIRS = 1_500
_MOST_RAYS = 400
_CANCELLED = 1e-11


def extreme_rays(matrix: Array, equalities: int) -> Array | None:
    """The rays y, as rows, of y @ matrix = 0, or None if they are many.

    The first `equalities` entries of y may have either sign; the others are not negative.
    """
    return _extreme_rays(matrix.tobytes(), *matrix.shape, equalities)


@lru_cache(maxsize=256)  # a sweep or an allocation asks for the same ones hundreds of times
def _extreme_rays(content: bytes, rows: int, gaps: int, equalities: int) -> Array | None:
    # Each row holds what a combination leaves on the gaps, then its forces.
    table = np.hstack([np.frombuffer(content).reshape(rows, gaps), np.eye(rows)])
    table, either_sign = _substitute(table, gaps, equalities)
    while (left := table[:, :gaps]).any():
        pairs = (left > 0).sum(axis=0) * (left < 0).sum(axis=0)
        gap = int(np.where(left.any(axis=0), pairs, np.inf).argmin())
        if pairs[gap] > _MOST_PAIRS:
            return None
        table = _eliminate(table, gap, gaps + equalities)
        if len(table) > _MOST_RAYS:
            return None
    rays = np.concatenate([table, either_sign, -either_sign])[:, gaps:]
    rays.flags.writeable = False
    return rays


def _combine(first: Array, second: Array) -> Array:
    total = first + second
    total[np.abs(total) <= _CANCELLED * np.abs(first)] = 0
    return total


def _substitute(table: Array, gaps: int, equalities: int) -> tuple[Array, Array]:
    """Solve each equality for a gap. Gives the other rows, and the equalities left with no gap."""
    spare = []
    units = np.abs(table[:, :gaps]).max(axis=0, initial=1e-300)
    for row in range(equalities):
        sizes = np.abs(table[row, :gaps]) / units
        if not sizes.any():
            spare.append(row)
            continue
        gap = sizes.argmax()
        later = row + 1 + np.flatnonzero(table[row + 1 :, gap])
        factors = -table[later, gap] / table[row, gap]
        table[later] = _combine(table[later], factors[:, None] * table[row])
    return table[equalities:], table[spare]


def _eliminate(table: Array, gap: int, first_force: int) -> Array:
    """Keep the rays that leave this gap alone, and join neighbours that push it opposite ways."""
    pushes = table[:, gap]
    up, down = np.nonzero(np.outer(pushes > 0, pushes < 0))
    in_contact = table[:, first_force:] > 0
    # Two rays are neighbours when no third one needs only their contacts.
    others_needed = (~(in_contact[up] | in_contact[down])).astype(float) @ in_contact.T
    neighbours = (others_needed == 0).sum(axis=1) == 2
    up, down = up[neighbours], down[neighbours]
    joined = _combine(table[up] / pushes[up, None], table[down] / -pushes[down, None])
    return np.concatenate([table[pushes == 0], joined])
