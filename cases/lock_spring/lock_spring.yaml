# The whole chain of Sohoin et al. (2021): solver → strain → Coffin-Manson-Morrow → decomposition
# → time transformation. The shorter spring is predicted from the tests of the old one.
# The springs and the tests are synthetic.
title: Lock spring, upgraded design
parameters: {length: 70, thickness: 1.8, preload: 4}
variables:                        # mm and MPa
  E: {distribution: lognormal, mean: 210e3, std: 2100}
  fatigue_strength: {distribution: lognormal, mean: 2340, std: 23}
  b: {distribution: lognormal, mean: 0.09, std: 0.0009}
  stroke: {distribution: lognormal, mean: 12.2, std: 0.12}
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
  reference: tested_spring.yaml
method: {name: decomposition, order: 1, points: 7}
target_ppm: 1000
