"""Settles most products with a few matrix products, before any program is solved.

A situation with a negative margin proves that the slack is negative, and a position that clears
every bound proves that it is positive. So what a screen has learnt changes the speed, never the
answer.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tolstudy.models.gaps.slack.fit import Programs
from tolstudy.problem import Array, Flags

LEAST_TO_LEARN = 512
_SOLVED = 96
_TRIED = 2048
_MOST_SITUATIONS = 24
_MOST_STEPS = 24
_OVERSHOOT = 1.7


@dataclass(frozen=True)
class Screen:
    """`forces` is (aims, situations, rows). `centre` holds the rows of a typical good fit."""

    forces: Array
    centre: Array | None

    @classmethod
    def learn(cls, programs: Programs, aims: Array | None) -> Screen:
        count, directions = programs.offsets.shape[1], 1 if aims is None else aims.shape[1]
        each = max(24, _SOLVED // directions)
        sources = np.tile(np.linspace(0, count - 1, each).astype(np.intp), directions)
        aims = None if aims is None else np.repeat(aims, each, axis=1)
        solution = programs.solve(sources, aims, detailed=True, relative=1e-3)
        on_bounds = solution.forces[: programs.layout.bounds]
        is_proof = (np.abs(on_bounds.sum(axis=0) - 1) < 1e-9) & (on_bounds.min(axis=0) > -1e-13)
        candidates = (solution.forces * is_proof).T.reshape(directions, each, -1)
        tried = programs.offsets[:, :: 1 + count // _TRIED]
        chosen = [_most_useful(forces, tried) for forces in candidates]
        forces = np.zeros((directions, max(map(len, chosen)), programs.layout.rows))
        for table, rows in zip(forces, chosen, strict=True):
            table[: len(rows)] = rows
        fits = solution.lower > 0
        usually_fits = aims is None and fits.mean() > 0.25
        return cls(forces, solution.values[:, fits].mean(axis=1) if usually_fits else None)

    def rules_out(self, programs: Programs) -> Flags:
        """As (aims, products): where the slack is surely negative."""
        ruled_out = np.zeros((len(self.forces), programs.offsets.shape[1]), dtype=bool)
        if self.forces.size:
            for row, forces in zip(ruled_out, self.forces, strict=True):
                np.less((forces @ programs.offsets).min(axis=0), -10 * programs.tolerance, out=row)
        return ruled_out

    def fitting(self, programs: Programs, products: np.ndarray) -> np.ndarray:
        """Those of `products` for which alternating projections find a position that fits."""
        if self.centre is None or not len(products):
            return products[:0]
        layout, basis = programs.layout, programs.slopes[:, :, 0]
        # Within the inscribed circle is within the polygon.
        offsets = programs.offsets.take(products, axis=1)
        position = basis.T @ (self.centre[:, None] - offsets)
        found = []
        for step in range(_MOST_STEPS):
            values = basis @ position
            values += offsets
            x, y = layout.centres(values)
            distances = np.sqrt(x * x + y * y)
            values[layout.lines : layout.bounds] -= distances
            slacks = values[: layout.bounds]
            fits = slacks.min(axis=0) > 0
            found.append(products[fits])
            left = np.flatnonzero(~fits)
            if len(left) < 4 or (step > 3 and len(found[-1]) + len(found[-2]) < len(left) / 50):
                break
            products, offsets, position, values, distances = (
                table.take(left, axis=-1)
                for table in (products, offsets, position, values, distances)
            )
            # `values` becomes the slope of half the squared interference.
            shortfalls = np.maximum(-values[: layout.bounds], 0, out=values[: layout.bounds])
            pull = -shortfalls[layout.lines :] / np.maximum(distances, 1e-300)
            for axis in layout.centres(values):
                axis *= pull
            descent = basis.T @ values
            wanted = np.einsum("ib,ib->b", shortfalls, shortfalls)
            gained = np.einsum("ib,ib->b", descent, descent)
            position += descent * (_OVERSHOOT * wanted / (gained + 1e-4 * wanted + 1e-300))
        return np.concatenate(found)


def _most_useful(forces: Array, offsets: Array) -> Array:
    """Situations in turn, each the one that settles most of the products still open."""
    settles = forces @ offsets < 0
    chosen: list[int] = []
    while len(chosen) < _MOST_SITUATIONS and settles.any():
        chosen.append(int(settles.sum(axis=1).argmax()))
        settles = settles[:, ~settles[chosen[-1]]]
    return forces[chosen]
