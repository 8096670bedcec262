"""Gene-set enrichment, for every workspace.

Start with `gene_sets`, which reads GMT files and tests lists of genes against them. `statistics`
has the hypergeometric test and the false discovery rate, `settings` the two settings, and `panels`
the list of results.
"""
