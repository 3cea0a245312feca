# The old design, which was both computed and tested. The tests are synthetic.
title: Lock spring, tested design
parameters: {length: 80, thickness: 2, preload: 4.15}
variables:                        # mm and MPa
  E: {distribution: lognormal, mean: 210e3, std: 2100}
  fatigue_strength: {distribution: lognormal, mean: 2340, std: 23}
  b: {distribution: lognormal, mean: 0.09, std: 0.0009}
  stroke: {distribution: lognormal, mean: 14.8, std: 0.15}
external:
  files: [bend.py]
  inputs: [E, stroke, preload, length, thickness]
  command: "{{ python }} -S bend.py"
  outputs: [strain_amplitude, mean_stress]
define:
  cycles: coffin_manson(strain_amplitude, mean_stress, E, fatigue_strength, -b, 0.45, -0.59)
life:
  mission: 27000
  output: cycles
  tests: {file: synthetic_tests.csv, life: cycles, stress: stroke, failed: result, use: 14.8}
