# The blade of blade_formulas.yaml, with its synthetic formulas behind an external command.
# The solver sees one load and one friction a run, never the position.
title: Wiper blade, by an external Python solver
variables:
  neck: 0.5 ± 0.03
  lip: 0.6 ± 0.04
  height: 4.2 ± 0.1
  clearance: 0.45 ± 0.05
  modulus: {distribution: lognormal, mean: 5, std: 0.25}
correlations:
  - [neck, lip, 0.5]
span:
  position: x
  range: [0, 600]
  step: 1
  passes:
    up:   {load: "interp(x, [0, 150, 300, 450, 600], [14, 11, 21, 11, 14])", friction: 0.9 - x/1000}
    down: {load: "interp(x, [0, 150, 300, 450, 600], [16, 14, 19, 14, 16])", friction: 0.9 - x/1000}
  tolerated_length: 0
  solver_points: 9                # runs a product; a quadratic gives all 1,202 positions
external:
  files: [blade.py]
  command: "{{ python }} -S blade.py"
  outputs: [contact_angle, locking_angle, strain]
requirements:
  strain_high: strain <= 0.159
  contact_low: contact_angle >= 28.3
  contact_high: contact_angle <= 50
  locking_low: locking_angle >= 17.9
  locking_high: locking_angle <= 26
