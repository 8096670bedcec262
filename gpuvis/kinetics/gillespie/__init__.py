"""Exact stochastic runs of a reaction network.

Start with `runs`; `direct` is the inner loop.
"""
