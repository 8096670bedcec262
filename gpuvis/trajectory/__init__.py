"""Simulation trajectories at every scale, with guidance, after Luboschik et al.

`read/` turns files into `data`, `analysis/` holds the science, and `panels/` draws it. Start with
`workspace`, which ties them to the `settings`.
"""
