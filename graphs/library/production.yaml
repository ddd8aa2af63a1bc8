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
  larkin(n, a, b, b1, b2=0, b3=0, initial=0):
    doc: >
      Ricker, with further losses `b1`, `b2` and `b3` per fish of one, two and three steps before.
      `initial` stands for `n` before the run.
    value: >
      a * n * exp(-b * n - b1 * previous(n, initial) - b2 * previous(n, initial, steps=2)
      - b3 * previous(n, initial, steps=3))
