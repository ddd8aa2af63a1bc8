"""Plots. An analysis adds `<name>.py`, whose `plot_<name>(dataset, model)` returns a Figure.

`canvas` holds the shared style, and `marks` the usual kinds of panel.
"""

FORMATS = ("png", "svg", "pdf")
