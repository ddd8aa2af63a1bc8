time: {first: 2025, last: 2028}
parameters: {harvest_rate: 30 %}
stages: {returns: {initial: 800 fish}, catch: {}, spawners: {}}
edges:
  returns -> catch: {harvest: harvest_rate}
  returns -> spawners:                       # all the rest
  spawners -> returns:
    offspring: ricker(spawners, 4, 1 / 2000 fish)
    delay: 1 year
