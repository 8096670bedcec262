"""Probability landscapes of gene networks, after PRODIGEN by Ma et al.

`read/` turns files into `data`, `analysis/` holds the science, and `panels/` draws it. Start with
`workspace`, which ties them to the `settings`.
"""
