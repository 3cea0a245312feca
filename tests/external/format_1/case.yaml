# runs.sqlite holds this case's runs at x = 0, 0.5 and -1. Change none of these files.
parameters: {gain: 2}
variables:
  x: {mean: 0, std: 1}
external:
  files: [solver.sh]
  templates: [deck.txt]
  command: sh solver.sh {{ x }}
  outputs:
    y: {regex: 'y = (\S+)'}
requirements: [y <= 1]
