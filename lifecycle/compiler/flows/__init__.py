"""All that stages and edges mean. Nothing after this pass knows of fish.

An edge takes and survives (`taking`), relabels (`routes`) and waits (`arrivals`); `stages` sums what arrives.
A rule named `edge.part` may be read by expressions; one named `edge:part` is internal.
"""
