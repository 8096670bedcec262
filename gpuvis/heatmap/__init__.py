"""The clustered heatmap with its uncertainty, after Holzhüter et al.

Values are transformed, genes classed by a pipeline of filters, the kept ones clustered and put in order, and that
order reduced to the overview's pixels.
"""
