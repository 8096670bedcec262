"""From an SBML model to a reaction network, and from that to probabilities or runs.

Start with `network`. `sbml/` reads one, `master/` solves its master equation, and `gillespie/`
simulates it. Rates are a `formula`, which `formula_compiler` turns into machine code.
"""
