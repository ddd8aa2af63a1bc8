format: 1
name: pond
time: {first: 2000, last: 2002}
parameters:
  survival: 0.5
stages:
  adults: {initial: 1000 fish}
edges:
  adults -> adults: {survival: survival, delay: 1 year}
