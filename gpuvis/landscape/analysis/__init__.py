"""From probabilities to marginals and peaks.

Start with `reduction`, which readers call as the steps arrive; `modes` follows peaks through time.
"""
