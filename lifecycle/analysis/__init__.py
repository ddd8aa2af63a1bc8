"""The analyses: a module or package for each, over `engine.prepare`.

They share `varying` (what may change, and its bounds), `goals` (what a search aims at), `factors` (what is moved one
at a time) and `evaluation` (expressions over finished results).
"""
