time: {first: 2000, last: 2000}
dimensions: {gate: [north, south]}
parameters:
  state: {dims: [gate], choices: [shut, open], value: shut}
  passed: {dims: [gate], unit: fish, value: [10, 30]}
  most: 1
formulas:
  gain: sum(passed * (state == open), gate)
