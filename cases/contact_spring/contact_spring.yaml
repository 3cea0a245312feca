# An external solver that needs only Python. The figures are synthetic.
# A pin pushes a flat contact spring aside so far that linear beam theory no longer holds.
title: Contact spring, by an external Python solver
parameters:
  least_force: 0.565              # N; stored runs still serve when a limit changes
variables:                        # mm and MPa
  length: 8 ± 0.1
  width: 1.2 ± 0.03
  thickness: 0.15 ± 0.008
  travel: 1.9 ± 0.15
  modulus: {distribution: lognormal, mean: 180e3, std: 4e3}
external:
  files: [elastica.py]            # reads inputs.json, writes outputs.json
  command: "{{ python }} elastica.py"
  outputs: [force, stress]
  timeout: 60
requirements:
  contact: force >= least_force
  no_set: stress <= 1420
target_ppm: 1000
