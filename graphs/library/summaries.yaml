# The usual measures of recovery.
functions:
  geometric_mean(x, dimension):
    doc: The geometric mean over a dimension or over time, in the unit of `x`. One zero makes it zero.
    value: highest(x, dimension) * exp(mean(log(ratio(x, highest(x, dimension), 0)), dimension))
  sum_so_far(x, restart=false):
    doc: The sum from the first step to this one, whether the model runs by year or by date. It starts again in each step where `restart` holds.
    value: x + if(restart, 0, previous(sum_so_far(x, restart), 0))
  running_geometric_mean(x, steps):
    doc: The geometric mean of the last `steps` counts or pure numbers. One zero among them makes it zero.
    value: >
      if(running_mean(x == 0, steps) > 0, 0,
      counted_as(exp(running_mean(if(x == 0, 0, log(counted_as(x, 1))), steps)), x))
