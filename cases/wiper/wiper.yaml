# A wiper blade after Beaurepaire et al. (2015, 2018): measured dimensions, a hyperelastic
# cross-section with contact, and five limits that hold along the blade in both directions.
# It needs CalculiX (`ccx`). The parts, the material, the loads and the limits are synthetic.
title: Wiper blade, CalculiX
measurements:
  file: synthetic_parts.csv       # 45 parts, 11 correlated dimensions in mm
  uncertainty: ignore             # as in the papers; the report shows the data interval beside it
variables:
  modulus: {distribution: lognormal, mean: 5, std: 0.2}   # MPa
  poisson: {mean: 0.49, std: 0.001}
span:
  position: x                     # mm from the inner end
  range: [0, 600]
  step: 1
  passes:                         # load in N/m; friction falls as the speed grows outwards
    up:
      load: "interp(x, [0, 150, 300, 450, 600], [15, 14, 19, 14, 15])"
      friction: 0.75 - x/2000
    down:
      load: "interp(x, [0, 150, 300, 450, 600], [16, 15.5, 17.5, 15.5, 16])"
      friction: 0.75 - x/2000
  solver_points: 9
define:                           # for the deck, whose section is 1 mm long
  c10: modulus / (4 * (1 + poisson))
  d1: 6 * (1 - 2 * poisson) / modulus
  press: load / 1000
  drag: friction * press
  lift: clearance + 0.01
external:
  files: [mesh.py, angles.py]
  templates: [section.inp]
  command:
    - "{{ python }} -S mesh.py"   # -S starts faster; the scripts need no package
    - ccx -i section
    - "{{ python }} -S angles.py"
  outputs: [contact_angle, locking_angle, strain]
  timeout: 120
requirements:                     # angles in degrees
  strain_high: strain <= 0.087
  contact_low: contact_angle >= 36
  contact_high: contact_angle <= 59
  locking_low: locking_angle >= 16.7
  locking_high: locking_angle <= 20.6
method:
  name: auto
  max_evaluations: 72             # products, at 9 solver runs each
target_ppm: 500
