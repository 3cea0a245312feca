"""The reference values of `tests/reference`, and what it means to agree with one."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

CASES = Path(__file__).parents[1] / "cases"


@dataclass(frozen=True)
class Row:
    path: Path
    overrides: dict
    ppm: float
    half_width: float

    def __str__(self):
        return " ".join(f"{key}={value}" for key, value in self.overrides.items()) or "plain"


def rows_of(case):
    with (Path(__file__).parent / "reference" / "expected.csv").open(newline="") as file:
        return [
            Row(
                CASES / case,
                dict(each.split("=") for each in row["set"].split()),
                float(row["ppm"]),
                float(row["half_width_95"]),
            )
            for row in csv.DictReader(file)
            if row["case"] == case
        ]


def agrees(report, ppm, half_width=0.0):
    """At most 1.8 times the root sum of squares of the two half-widths apart."""
    own = (report.ppm_upper - report.ppm_lower) / 2
    return abs(report.ppm - ppm) <= 1.8 * math.hypot(own, half_width)
