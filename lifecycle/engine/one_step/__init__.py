"""A model as a function from one step's state to the next, for `matrix` and `equilibrium`.

`transforms.one_step` cuts the Plan down to one step, `states` lays its stores out as a vector, and `stepping` runs it.
"""
