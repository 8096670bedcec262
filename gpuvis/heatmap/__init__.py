"""The clustered heatmap with its uncertainty, after Holzhüter et al.

`read/` turns files into `data`, `analysis/` holds the science, and `panels/` draws it. Start with
`workspace`, which ties them to the `settings`.
"""
