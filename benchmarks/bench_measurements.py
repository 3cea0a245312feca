"""How often `data_interval` holds the true ppm, and how fitting grows with a table's rows."""

import math
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import ndtr

import tolstudy
from benchmarks.harness import TOLSTUDY, Figure, main, measure_process
from tolstudy.cli import invoke

PARTS = 45
SAMPLES = 200
BETA = 3.5
COLUMNS = 50


@dataclass(frozen=True)
class Process:
    """`draw` makes parts with the dimensions d0, d1, …; `ppm` is the closed form for `keys`."""

    name: str
    draw: Callable[[np.random.Generator], np.ndarray]
    keys: str
    ppm: float


def correlation(count, neighbours):
    return neighbours ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))


def normal_parts(count, neighbours):
    root = np.linalg.cholesky(correlation(count, neighbours))
    return lambda generator: 10 + 0.01 * generator.standard_normal((PARTS, count)) @ root.T


def with_missing(draw):
    def draw_most(generator):
        parts = draw(generator)
        return np.where(generator.random(parts.shape) < 0.05, np.nan, parts)

    return draw_most


def stack(name, count, neighbours, *, sides=1, declared_std=0.0):
    signs = (-1.0) ** (np.arange(count) // 2)
    std = math.hypot(0.01 * math.sqrt(signs @ correlation(count, neighbours) @ signs), declared_std)
    terms = " ".join(f"{'+' if sign > 0 else '-'} d{index}" for index, sign in enumerate(signs))
    excess = f"shim {terms} - {10 * signs.sum()}"
    keys = f"variables: {{shim: {{mean: 0, std: {declared_std}}}}}\nrequirements:\n"
    keys += f"  play: {f'{-BETA * std} <= ' * (sides == 2)}{excess} <= {BETA * std}"
    return Process(name, normal_parts(count, neighbours), keys, 1e6 * sides * ndtr(-BETA))


def runout(name, log_std):
    def draw(generator):
        return generator.lognormal(0, log_std, (PARTS, 1))

    keys = f"requirements: [d0 <= {math.exp(BETA * log_std)}]\nmethod: {{precision: 0.3}}"
    return Process(name, draw, keys, 1e6 * ndtr(-BETA))


PROCESSES = (
    stack("one normal dimension", 1, 0),
    stack("a stack of 4 correlated normal dimensions, two-sided", 4, 0.6, sides=2),
    stack("a stack of 44 correlated normal dimensions", 44, 0.8),
    stack("4 normal dimensions and a declared one", 4, 0.6, declared_std=0.02),
    Process(
        "the radial offset of 2 normal dimensions",
        normal_parts(2, 0),
        "requirements: ['hypot(d0 - 10, d1 - 10) <= 0.04']\nmethod: {precision: 0.3}",
        1e6 * math.exp(-8),
    ),
    Process(
        "a difference of 2 dimensions with r = 0.999 and a reading in 20 missing",
        with_missing(normal_parts(2, 0.999)),
        f"requirements: [d0 - d1 <= {BETA * 0.01 * math.sqrt(0.002)}]",
        1e6 * ndtr(-BETA),
    ),
    runout("a clearly lognormal dimension", 0.6),
    runout("a mildly lognormal dimension, often taken as normal", 0.2),
)


def save_parts(path, parts):
    header = ",".join(f"d{index}" for index in range(parts.shape[1]))
    np.savetxt(path, parts, fmt="%.6f", delimiter=",", header=header, comments="")


def coverage(process, samples, folder):
    case = folder / "case.yaml"
    case.write_text(f"measurements: {{file: parts.csv}}\n{process.keys}\n")
    intervals = []
    for seed in range(samples):
        save_parts(folder / "parts.csv", process.draw(np.random.default_rng(seed)))
        intervals.append(tolstudy.run(tolstudy.load_case(case), jobs=1).details["data_interval"])
    low, high = np.array(intervals).T
    under, over = int((high < process.ppm).sum()), int((low > process.ppm).sum())
    decades = np.median(np.log10(high / np.maximum(low, 1e-300)))
    return Figure(
        f"data_interval holds the truth: {process.name}",
        100 * (1 - (under + over) / samples),
        at_least=90 if samples >= SAMPLES else None,
        unit="%",
        note=f"{samples} samples of {PARTS} parts; {under} too low, {over} too high; "
        f"median width {decades:.1f} powers of ten",
    )


def cpu_seconds(arguments):
    start = time.process_time()
    if invoke(arguments):
        raise RuntimeError(f"tolstudy {' '.join(arguments)} failed")
    return time.process_time() - start


def growth(small, folder):
    """Start-up is left out, since it would flatter the ratios."""
    root = np.linalg.cholesky(correlation(COLUMNS, 0.6))
    commands = []
    for rows in (100, small, 10 * small):
        scores = np.random.default_rng(rows).standard_normal((rows, COLUMNS)) @ root.T
        save_parts(folder / f"{rows}.csv", 10 + 0.01 * scores)
        commands.append(["fit", str(folder / f"{rows}.csv"), "--quiet"])
    start, few, many = (measure_process([*TOLSTUDY, *each])[1] for each in commands)
    cpu_seconds(commands[0])  # the imports
    seconds = [cpu_seconds(command) for command in commands[1:]]
    sizes = f"{10 * small:,} over {small:,} rows of {COLUMNS} columns"
    return [
        Figure(
            f"fit: time for {sizes}",
            seconds[1] / seconds[0],
            at_most=13,
            unit="×",
            note=f"{seconds[1]:.1f} and {seconds[0]:.2f} CPU seconds",
        ),
        Figure(
            f"fit: peak memory for {sizes}",
            (many - start) / max(few - start, 1),
            at_most=13,
            unit="×",
            note=f"{many:.0f} and {few:.0f} MB, less {start:.0f} MB for 100 rows",
        ),
    ]


def run(quick=False):
    with tempfile.TemporaryDirectory() as name:
        figures = growth(2_000 if quick else 10_000, Path(name))
        return figures + [coverage(each, 5 if quick else SAMPLES, Path(name)) for each in PROCESSES]


if __name__ == "__main__":
    main(run)
