"""Time and memory of whole processes on synthetic cases, at a usual size and at ten times that.

Constraints and span positions are in bench_gaps and bench_external.
"""

import math
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import CASES, TOLSTUDY, Figure, main, measure_process


def stacks(variables, requirements, *, each, bend=""):
    """Each requirement sums `each` variables at random, and allows about 4.5 stds."""
    generator = np.random.default_rng(0)
    lines = ["variables:", *(f"  x{index}: 0 ± 3" for index in range(variables)), "requirements:"]
    for _ in range(requirements):
        names = [f"x{index}" for index in generator.choice(variables, each, replace=False)]
        total = " + ".join(names) + bend.format(*names)
        lines.append(f"  - {total} <= {generator.uniform(4.2, 5) * math.sqrt(each):.4f}")
    return "\n".join(lines)


BEND = " + 0.05 * {} * {}"
FAMILIES = {
    "variables, linear": (100, lambda size: stacks(size, 5, each=size // 2)),
    "variables, nonlinear": (100, lambda size: stacks(size, 5, each=size // 2, bend=BEND)),
    "requirements, linear": (20, lambda size: stacks(40, size, each=8)),
    "requirements, nonlinear": (20, lambda size: stacks(40, size, each=8, bend=BEND)),
}


def growth(name, size, command_for, folder):
    (small, _), (large, megabytes) = (
        measure_process(command_for(each), folder) for each in (size, 10 * size)
    )
    note = f"{small:.2f} s to {large:.2f} s; {megabytes:,.0f} MB"
    return Figure(f"Time from {size:,} to {10 * size:,} {name}", large / small, unit="×", note=note)


def run(quick=False):
    with tempfile.TemporaryDirectory() as folder:

        def running(text):
            (Path(folder) / "case.yaml").write_text(text, encoding="utf-8")
            return [*TOLSTUDY, "run", "case.yaml"]

        def sweeping(points):
            return [*TOLSTUDY, "sweep", CASES / "connector.yaml", "--vary", f"s=-0.1:0:{points}"]

        shrink = 2 if quick else 1
        figures = [
            growth(name, size // shrink, lambda count, text=text: running(text(count)), folder)
            for name, (size, text) in FAMILIES.items()
        ]
        return [*figures, growth("sweep points", 100 // shrink, sweeping, folder)]


if __name__ == "__main__":
    main(run)
