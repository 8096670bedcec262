"""Reading SBML into a reaction network.

Start with `document`, then `reactions`.
"""
