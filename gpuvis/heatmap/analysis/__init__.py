"""From the file's values to the overview's pixels.

Values are transformed, genes classed by a pipeline of filters, the kept ones clustered and put in
order, and that order reduced to pixels. Start with `derived`, which names each of these steps.
"""
