# A snap-fit arm in CalculiX. It needs `ccx` on the PATH (Debian and Ubuntu: calculix-ccx).
# The figures are synthetic.
title: Snap-fit arm, by CalculiX
parameters:
  poisson: 0.35
  slice: 0.05                     # mm of the width; a thin slice is in plane stress
variables:                        # mm and MPa
  length: 20 ± 0.2
  thickness: 1.6 ± 0.08
  width: 6 ± 0.1
  undercut: 2 ± 0.15
  modulus: {distribution: lognormal, mean: 2400, std: 120}
define:
  force: reaction * width / slice
  strain: stretch / (length / 10) # a strain gauge on the first tenth of the arm
external:
  files: [arm_mesh.py]
  templates: [arm.inp]
  command:
    - "{{ python }} -S arm_mesh.py {{ length }} {{ thickness }}"
    - ccx -i arm
  outputs:                        # the second and the first number after each heading
    reaction: {file: arm.dat, regex: 'total force.*TIP.*\s+\S+\s+(\S+)'}
    stretch:  {file: arm.dat, regex: 'displacements.*GAUGE.*\s+\d+\s+(\S+)'}
  fail_on: '\*ERROR'              # ccx exits with 0 after some errors
  timeout: 60
requirements:
  holds: force >= 2.75            # N
  no_whitening: strain <= 0.0124
target_ppm: 1000
