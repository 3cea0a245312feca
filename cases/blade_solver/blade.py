"""The formulas of blade_formulas.yaml, standing in for a solver of one cross-section."""

import json


def section(neck, lip, height, clearance, modulus, load, friction):
    hinge = 5 / modulus * (0.5 / neck) ** 2
    bend = 5 / modulus * (0.6 / lip) ** 2
    play, force = clearance / 0.45, load / 17
    return {
        "contact_angle": 62 - 11 * play * 4.2 / height - 14 * bend * force * (0.4 + friction),
        "locking_angle": 20 * play * (0.5 / neck) ** 0.3 + 3 * hinge * force * friction,
        "strain": 0.1 * neck / 0.5 * play + 0.03 * hinge * force * (0.5 + friction),
    }


if __name__ == "__main__":
    with open("inputs.json") as inputs, open("outputs.json", "w") as outputs:  # noqa: PTH123
        json.dump(section(**json.load(inputs)), outputs)
