"""Ensembles of runs on a grid of times, and their histograms.

Start with `ensemble`. `direct_step` writes Gillespie's method as formulas, `instructions` hands
those to the kernel, and `leaping` approximates what is too much for that.
"""
