"""The solver: a steel leaf, clamped at one end and pushed to and fro at the other.

Reads inputs.json, and writes the strain amplitude and the mean stress at the clamp. The steel
follows a cyclic Ramberg-Osgood curve, with Masing's rule on unloading. Units: mm and MPa.
"""

import json
from pathlib import Path

HARDENING_STRENGTH = 2640.0
HARDENING_EXPONENT = 0.153
STEPS = 50

leaf = json.loads(Path("inputs.json").read_text())


def strain_at(stress):
    return stress / leaf["E"] + (stress / HARDENING_STRENGTH) ** (1 / HARDENING_EXPONENT)


def deflection(clamp_stress):
    """The tip's travel when the surface at the clamp has this stress.

    A section with the surface strain ε carries a moment M ∝ ∫ σ ε dε / ε². The moment grows
    evenly from the tip to the clamp, so the travel is (length / M)² ∫ curvature · M dM.
    """
    strain = work = moment = bending = 0.0
    for step in range(1, STEPS + 1):
        middle_stress = clamp_stress * (step - 0.5) / STEPS
        new_strain = strain_at(clamp_stress * step / STEPS)
        work += middle_stress * (new_strain**2 - strain**2) / 2
        new_moment = work / new_strain**2
        curvature = (strain + new_strain) / leaf["thickness"]
        bending += curvature * (new_moment**2 - moment**2) / 2
        strain, moment = new_strain, new_moment
    return bending * (leaf["length"] / moment) ** 2


def stress_for(travel):
    low, high = 0.0, HARDENING_STRENGTH
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if deflection(middle) < travel else (low, middle)
    return low


amplitude = stress_for(leaf["stroke"] / 2)
peak = stress_for(leaf["preload"] + leaf["stroke"])
outputs = {"strain_amplitude": strain_at(amplitude), "mean_stress": peak - amplitude}
Path("outputs.json").write_text(json.dumps(outputs))
