"""Writes synthetic_parts.csv: 45 synthetic gearbox kits, as a measuring machine might save them."""

from pathlib import Path

import numpy as np

PARTS = 45
HEADERS = ["Housing depth (mm)", "Bearing width (mm)", "Gear width (mm)", "Spacer length (mm)"]
NOMINALS = np.array([62.35, 16.0, 30.0, 16.0])
PLUS_MINUS = np.array([0.12, 0.05, 0.08, 0.06])
MEANS = np.array([62.36, 15.995, 30.01, 16.005])
STDS = np.array([0.028, 0.011, 0.02, 0.015])

generator = np.random.default_rng(0)
correlation = np.eye(4)
correlation[2, 3] = correlation[3, 2] = 0.7  # gear and spacer are faced on one lathe
lengths = MEANS + STDS * generator.multivariate_normal(
    np.zeros(4), correlation, PARTS, method="cholesky"
)
runouts = generator.lognormal(np.log(0.012), 0.5, PARTS)


def line(label, lengths, runout):
    return ",".join([label, *(f"{length:.3f}" for length in lengths), runout])


lines = [
    "Synthetic data from make_parts.py",
    "",
    ",".join(["Kit no.", *HEADERS, "Face runout (mm)"]),
    line("LSL", NOMINALS - PLUS_MINUS, ""),
    line("USL", NOMINALS + PLUS_MINUS, "0.060"),
    *(line(str(kit + 1), lengths[kit], f"{runouts[kit]:.4f}") for kit in range(PARTS)),
    line("Mean", lengths.mean(axis=0), f"{runouts.mean():.4f}"),
]
Path(__file__).with_name("synthetic_parts.csv").write_text("\n".join(lines) + "\n")
