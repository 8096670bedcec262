"""From probabilities or samples to marginals and peaks.

Start with `reduction`, which readers call as the steps arrive, or with `sampled` for samples.
`modes` follows peaks through time, and `transitions` finds the ways between them.
"""
