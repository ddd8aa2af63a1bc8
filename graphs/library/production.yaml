# Density dependence. `n` enters, and `total` is all that compete with it, such as `sum(taken, origin)`.
functions:
  beverton_holt(n, p, c, total=n):
    doc: What `n` yields at productivity `p`, levelling off towards the capacity `c`. It has the unit of `c`.
    value: if(p * n == 0, 0, counted_as(p * n, c) / (1 + counted_as(p * total, c) / c))
  hockey_stick(n, p, c, total=n):
    doc: What `n` yields at productivity `p`, up to its share of the capacity `c`. It has the unit of `c`.
    value: min(counted_as(p * n, c), c * ratio(n, total, 0))
  ricker(n, a, b, total=n):
    doc: What `n` yields at productivity `a`. The yield peaks at 1 / `b`, so `b` is per fish.
    value: a * n * exp(-b * total)
  fill(n, space, need, dimension, by=0):
    doc: Those of `n` that find room in `space`, each needing `need`, taken by rising `by`. A need of 0 always fits.
    value: if(need == 0, n, clip((space - cumulative(n * need, dimension, by=by, exclusive=true)) / need, 0, n))
  larkin(n, a, b, b1, b2=0, b3=0, initial=0):
    doc: >
      Ricker, with further losses `b1`, `b2` and `b3` per fish of one, two and three steps before.
      `initial` stands for `n` before the run.
    value: >
      a * n * exp(-b * n - b1 * previous(n, initial) - b2 * previous(n, initial, steps=2)
      - b3 * previous(n, initial, steps=3))
  ricker_umsy(a):
    doc: The harvest rate that gives the most catch on a Ricker curve. It is missing unless `a` is above 1.
    value: if(a > 1, 1 - lambert_w_of(exp(1) / a), missing)
  ricker_smsy(a, b):
    doc: The spawners that give the most catch on a Ricker curve. They are missing unless `a` is above 1 and `b` above 0.
    value: if(b > 0, ricker_umsy(a) / b, missing)
  ricker_sgen(a, b):
    doc: The spawners that grow to S_MSY in one generation with no fishing. They are missing where it is.
    value: if(a > 1 and b > 0, -lambert_w_of(-ricker_umsy(a) / a) / b, missing)
  lambert_w_of(x, l=log(1 + x)):
    doc: Lambert's W to the last digit, for `x` from -0.2 to 3. Three steps of Newton's method refine Winitzki's formula.
    value: newton_step_of(x, newton_step_of(x, newton_step_of(x, l * (1 - log(1 + l) / (2 + l)))))
  newton_step_of(x, w):
    doc: A better guess than `w` at the root of w + log(w / x).
    value: w * (1 + log(x / w)) / (1 + w)
