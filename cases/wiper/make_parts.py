"""Write synthetic_parts.csv. No blade was measured: these 45 parts are drawn at random.

Three causes move the dimensions of an extrusion together: the die swell, the pull of the line,
and the sag before curing.
"""

from pathlib import Path

import numpy as np

PARTS = 45
# name: mean and std in mm, then the correlation with swell, pull and sag
DIMENSIONS = {
    "lip_length": (2.0, 0.020, 0.4, -0.3, 0.5),
    "lip_tip_width": (0.5, 0.008, 0.7, -0.4, 0.0),
    "lip_root_width": (0.62, 0.008, 0.8, -0.3, 0.0),
    "lip_offset": (0.0, 0.015, 0.0, 0.0, 0.4),
    "body_height": (3.0, 0.020, 0.6, -0.4, 0.3),
    "body_base_width": (1.3, 0.015, 0.7, -0.3, 0.0),
    "shoulder_height": (0.7, 0.015, 0.5, -0.2, 0.0),
    "shoulder_width": (4.4, 0.025, 0.7, -0.5, 0.0),
    "neck_width": (0.5, 0.008, 0.7, -0.2, -0.3),
    "neck_length": (1.0, 0.012, -0.3, 0.0, 0.7),
    "clearance": (0.7, 0.015, -0.5, 0.0, 0.6),
}

if __name__ == "__main__":
    table = np.array(list(DIMENSIONS.values()))
    means, stds, loadings = table[:, 0], table[:, 1], table[:, 2:]
    random = np.random.default_rng(45)
    shared = random.standard_normal((PARTS, 3)) @ loadings.T
    own = random.standard_normal(shared.shape) * np.sqrt(1 - (loadings**2).sum(axis=1))
    lines = ["# Synthetic data from make_parts.py. Lengths in mm.", ",".join(["part", *DIMENSIONS])]
    for number, sizes in enumerate(means + stds * (shared + own), 1):
        lines.append(",".join([str(number), *(f"{size:.4f}" for size in sizes)]))
    Path(__file__).with_name("synthetic_parts.csv").write_text("\n".join(lines) + "\n")
