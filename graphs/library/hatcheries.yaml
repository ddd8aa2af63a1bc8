# Hatchery influence. NOS and HOS are spawners of natural and hatchery origin; NOB and HOB are broodstock.
functions:
  phos(HOS, NOS, gamma=1):
    doc: The hatchery share of spawners, where `gamma` is their relative success. It is 0 with no spawners.
    value: ratio(gamma * HOS, NOS + gamma * HOS, 0)
  pnob(NOB, HOB):
    doc: The natural share of the broodstock. It is 0 with no broodstock.
    value: ratio(NOB, NOB + HOB, 0)
  pni(pNOB, pHOS):
    doc: Proportionate natural influence. It is 1 where both shares are 0, since no hatchery fish spawn.
    value: ratio(pNOB, pNOB + pHOS, 1)
  ford_fitness(z, theta, omega, sigma):
    doc: >
      Relative fitness of fish whose trait has mean `z` and SD `sigma`, under selection of width `omega`
      about the optimum `theta`.
    value: exp(-((z - theta)^2) / (2 * (omega^2 + sigma^2)))
  ford_response(z, theta, omega, sigma, h2):
    doc: The trait's mean in the next generation, at the heritability `h2`.
    value: z + h2 * (theta - z) * (sigma^2 / (omega^2 + sigma^2))
