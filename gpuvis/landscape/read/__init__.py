"""Reading runs from solvers' output, tables of cells, models and reduced files.

Start with `sources`; `locate` sorts the user's paths into runs.
"""
