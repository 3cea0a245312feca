"""The force and root stress of a cantilever whose tip is pushed aside by `travel`.

With the tip's slope t, the elastica's first integral gives the length and the deflection as
integrals over the slope a. Writing sin a = sin t (1 - u²) removes their singularity at the tip.
"""

import json
import math
from pathlib import Path

STEPS = 200


def integrals(tip_sine):
    """Length and deflection, both in units of sqrt(EI / 2F)."""
    length = deflection = 0.0
    for step in range(STEPS):
        sine = tip_sine * (1 - ((step + 0.5) / STEPS) ** 2)
        piece = 2 * math.sqrt(tip_sine / (1 - sine**2)) / STEPS
        length += piece
        deflection += piece * sine
    return length, deflection


def solve(length, width, thickness, travel, modulus):
    low, high = 0.0, 0.99
    for _ in range(50):
        tip_sine = (low + high) / 2
        along, across = integrals(tip_sine)
        low, high = (tip_sine, high) if across / along < travel / length else (low, tip_sine)
    stiffness = modulus * width * thickness**3 / 12
    force = stiffness / 2 * (along / length) ** 2
    moment = math.sqrt(2 * force * stiffness * tip_sine)
    return {"force": force, "stress": 6 * moment / (width * thickness**2)}


if __name__ == "__main__":
    inputs = json.loads(Path("inputs.json").read_text())
    Path("outputs.json").write_text(json.dumps(solve(**inputs)))
