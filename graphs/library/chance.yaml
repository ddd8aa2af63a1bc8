# Good and bad years that come in runs. `over` names dimensions with draws of their own, and `correlation` ties them.
functions:
  ar1(sd, rho, over=false, correlation=0):
    doc: >
      An error with mean 0, whose SD is `sd` in every step, the first included, and whose correlation with the
      step before is `rho`. It is 0 without replicates.
    value: ar1_of(normal(0, sd, over=over, correlation=correlation), rho)
  ar1_multiplier(sd, rho, over=false, correlation=0):
    doc: A factor with mean 1 whose log is such an error, for a survival or a fecundity. It is 1 without replicates.
    value: exp(ar1(sd, rho, over, correlation) - if(by_chance, sd^2 / 2, 0))
  ar1_of(z, rho):
    doc: Gives independent errors `z` the correlation `rho` from step to step, and keeps their SD.
    value: rho * previous(ar1_of(z, rho), 0) + z * if(elapsed == 0, 1, sqrt(1 - rho^2))
  multiplier_of(error, sd):
    doc: The factor with mean 1 that a normal `error` with this `sd` gives. An error of exactly 0 means no chance, and gives 1.
    value: if(error == 0, 1, exp(error - sd^2 / 2))
