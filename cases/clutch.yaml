# A one-way roller clutch (Fortini's): a nonlinear stack. Lengths in mm.
# Rollers wedge between the flats of a hub and a ring. The clutch slips if their contact angle is
# too large, and jams if it is too small. The tolerances and capabilities are synthetic.
title: One-way clutch

parameters:
  least_angle: 6.5
  most_angle: 7.5

variables:
  hub: {nominal: 55.29, plus_minus: 0.05, cp: 1.33, cpk: 1.1, cost: 2}   # across the flats
  ring: {nominal: 101.6, plus_minus: 0.05, cp: 1.33, cpk: 1.1, cost: 3}  # inner diameter
  roller_1: {nominal: 22.86, plus_minus: 0.01, distribution: uniform, fixed: true}  # bought sorted
  roller_2: {nominal: 22.86, plus_minus: 0.01, distribution: uniform, fixed: true}

define:
  roller: (roller_1 + roller_2) / 2
  angle: degrees(acos((hub + roller) / (ring - roller)))

requirements:
  releases: angle >= least_angle
  grips: angle <= most_angle

# Try `--set process=worst_shift`, which lets the hub and the ring run off centre.
target_ppm: 20
