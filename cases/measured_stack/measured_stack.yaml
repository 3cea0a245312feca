# End play of a gearbox shaft, from 45 measured kits (synthetic data) and one bought-in washer.
# `tolstudy fit synthetic_parts.csv` shows the fits alone.
title: Gearbox end play from measured parts
measurements:
  file: synthetic_parts.csv
  columns:
    housing: Housing depth
    bearing: Bearing width
    gear: Gear width
    spacer: Spacer length
    runout: Face runout
variables:
  washer: 0.10 ± 0.015
define:
  play: housing - bearing - gear - spacer - washer
requirements:
  turns_freely: play - runout >= 0
  no_rattle: play <= 0.52
target_ppm: 200
