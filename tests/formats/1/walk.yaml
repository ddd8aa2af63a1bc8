time: {first: 2001, last: 2006}
parameters:
  counted: {dims: [year], gaps: missing, value: [1.2, 1.9, 3.3, 3.8]}
  drift: {value: 1, prior: "normal(0, 1)"}
formulas:
  level: normal(previous(level, 0) + drift, 0.3)
observations:
  counted: normal(level, 0.2)
