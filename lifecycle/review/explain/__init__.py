"""One number as a tree.

`marks` compiles the model again with a mark on each value that has a name. `tracing` follows some cells of
one mark back through the Plan to the marks that they were made from, so it needs no rule for any function or
kind of edge. `tree` repeats that to a depth, `captions` words each value, and `explanation` shows the tree.
"""
