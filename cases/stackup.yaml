# A first case: the end play of a shaft in its housing. Lengths in mm.
# Run it with `tolstudy run stackup.yaml`, then put in your own parts.
title: Shaft in housing

# Named numbers. Try another one with `--set least=0.3`.
parameters:
  least: 0.27

# What scatters. A tolerance is normal and six standard deviations wide, unless you say more.
variables:
  housing: 50.4 ± 0.15          # "+/-" works too
  bearing: 24 +0/-0.12          # the mean is the middle of the limits, 23.94
  spacer: {nominal: 26, plus_minus: 0.05, cp: 1.33}   # a more capable process

# Values computed from the variables.
define:
  play: housing - bearing - spacer

# What a good product satisfies.
requirements:
  end_play: least <= play <= 0.7

# The study passes when even the upper bound is at most this many defects in a million.
target_ppm: 500
